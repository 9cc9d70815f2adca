"""Tools for testing that the ends stay in step: `pmlink replay` and `pmlink check`."""
