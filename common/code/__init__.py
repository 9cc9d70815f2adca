"""The scheme of Antonini, Yang and Wesel (ISIT 2020), with no I/O. See docs/scheme.md."""
