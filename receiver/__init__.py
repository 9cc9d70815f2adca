"""The receiver: its state machine and its process."""
