"""This package works out what theory says a code can and cannot do. Logarithms are to base 2."""
