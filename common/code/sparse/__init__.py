"""Sparse feedback sends many symbols between two echoes. It is pmlink's own: see docs/scheme-sparse.md."""
