"""What the state machines of the link share: the schemes, their mirrors, faults, timeouts, statuses and events."""
