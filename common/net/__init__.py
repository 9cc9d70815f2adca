"""This package holds all that touches ZeroMQ: addresses, keys, sockets, and the shell that runs a state machine."""
