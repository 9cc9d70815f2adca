"""This package is what all the compiled codecs share: the use of Numba, its cache, and wide integers."""
