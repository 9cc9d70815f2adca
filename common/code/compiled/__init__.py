"""What all the compiled codecs share: the use of Numba, its cache, and arithmetic on wide integers."""
