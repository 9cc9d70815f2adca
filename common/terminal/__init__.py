"""This package holds what every command shares: its options, its errors, and text that is safe to print."""
