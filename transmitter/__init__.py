"""The transmitter: its state machine and its process."""
