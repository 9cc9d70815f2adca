"""The schemes of the link, behind one interface. `choice` picks one from a job's Hello."""
