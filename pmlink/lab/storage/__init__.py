"""This package reads the results file in any shape, and keeps it up to date during a sweep."""
