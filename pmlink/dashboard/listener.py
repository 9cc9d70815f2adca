"""The page's port. It is taken before anything slow is imported or started, so that a busy one fails at once."""

import socket

from common.errors import InputError, cause
from common.limits import check_whole

PORT_OFFSET = 9  # from the link's base port


def listen(port: int) -> socket.socket:
    """On loopback only. Port 0 is any that is free."""
    check_whole("--http-port", port, 0, 65535)
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = cause(error).partition(" (")[0]
        raise InputError(f"cannot serve the page on port {port}: {reason}; choose another --http-port") from None
