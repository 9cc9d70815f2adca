"""ZeroMQ: addresses, keys, sockets, and the asyncio shell that runs a state machine."""
