"""What every command shares: options, errors, and text that is safe to print."""
