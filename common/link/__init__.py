"""What the state machines of the link share. Nothing here does I/O or reads a clock."""
