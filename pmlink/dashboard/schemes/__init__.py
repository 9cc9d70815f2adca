"""How the page shows each scheme, behind one interface. `choice` picks a view from what the transmitter says."""
