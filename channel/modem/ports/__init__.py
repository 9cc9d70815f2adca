"""The three ways to reach a modem: a flowgraph's sockets, a command's pipes, and a Python function."""
