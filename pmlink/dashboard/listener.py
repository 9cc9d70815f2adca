"""The page's port. It is taken before anything slow is imported or started, so that a busy one fails at once."""

import re
import socket

from common.errors import InputError, cause
from common.limits import check_whole

PORT_OFFSET = 9  # from the link's base port

HOST = re.compile(r"([a-z0-9._-]{1,253}|\[[0-9a-f:.]{2,45}\])(:\d{1,5})?", re.ASCII)


def check_host(given: str) -> str:
    """As a browser sends it in `Host`.

    >>> check_host("http://LocalHost:8000/"), check_host("https://lab.example:443")
    ('localhost:8000', 'lab.example')
    """
    host = re.sub("^https?://", "", given.strip().lower()).removesuffix("/")
    if not HOST.fullmatch(host) or host.isdigit():
        raise InputError(f"--allow-host takes what the browser's address has, like localhost:8000, not {given[:60]!r}")
    return re.sub(":(80|443)$", "", host)


def listen(port: int) -> socket.socket:
    """On loopback only. Port 0 is any that is free."""
    check_whole("--http-port", port, 0, 65535)
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        reason = cause(error).partition(" (")[0]
        raise InputError(f"cannot serve the page on port {port}: {reason}; choose another --http-port") from None
