"""What becomes of decoded frames: they are joined into blocks, checked, and written out in order."""
