"""This package holds what the three processes share: the code, the wire and the sockets. It is internal to pmlink."""
