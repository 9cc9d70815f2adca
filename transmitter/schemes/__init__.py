"""The transmitter's part of each scheme, behind one interface. `choice` picks one for a session."""
