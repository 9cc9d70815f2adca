"""Where the transmitter's messages come from: sources of bytes, and the feeds that cut them into frames."""
