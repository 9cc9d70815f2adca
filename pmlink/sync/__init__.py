"""`pmlink replay` and `pmlink check` test that the two ends stay in step. This package does their work."""
