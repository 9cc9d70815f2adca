"""Sparse feedback: many symbols between two echoes. It is pmlink's own construction: see docs/scheme.md."""
