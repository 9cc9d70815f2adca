"""The results file: reading it in any shape, and keeping it up to date during a sweep."""
