"""The receiver joins decoded frames into blocks, checks those, and writes their bytes out in order."""
