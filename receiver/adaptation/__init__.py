"""How the receiver measures the noise, and chooses the design p that both ends use."""
