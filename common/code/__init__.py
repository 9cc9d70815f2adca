"""This package is the coding scheme, with no I/O: that of Antonini, Yang and Wesel (ISIT 2020), and its variants.

The page docs/scheme.md explains it.
"""
