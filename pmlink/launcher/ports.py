"""Find a free range of loopback ports, and keep other launchers off it."""

import os
import random
import socket

from common.errors import InputError
from common.net.endpoints import DEFAULT_PORT, PLACES, PORTS

# A launcher holds the port at this offset while its link runs. Otherwise two launchers could both find a range free,
# and their processes would mix.
_RESERVATION = 8
_SPARE_BASES = range(10_000, 32_000, PORTS)  # These lie below the ports that systems hand out themselves.
_TRIES = 50  # If so many random ranges are all busy, then something other than chance is wrong.


def reserve(port: int | None) -> tuple[int, socket.socket]:
    """Return a base port, and the socket that reserves its range. None asks for the default, or else any free range.

    Raises:
        InputError: The range that was asked for is busy.
    """
    reserved = _try(DEFAULT_PORT if port is None else port)
    if not isinstance(reserved, int):
        return DEFAULT_PORT if port is None else port, reserved
    if port is not None:
        raise InputError(f"port {reserved} is already in use; choose another --port, or give none")
    return reserve_spare()


def reserve_spare() -> tuple[int, socket.socket]:
    """Return a random free base port, and the socket that reserves its range."""
    for base in random.SystemRandom().sample(_SPARE_BASES, _TRIES):
        if not isinstance(reserved := _try(base), int):
            return base, reserved
    raise InputError("found no free ports on loopback; give --port")


def _try(base: int) -> socket.socket | int:
    """Return the socket that reserves this range, or else the first port in it that is busy."""
    if (reservation := _listen(base + _RESERVATION)) is None:
        return base + _RESERVATION
    for port in (base + place.offset for place in PLACES):
        if (probe := _listen(port)) is None:
            reservation.close()
            return port
        probe.close()
    return reservation


def _listen(port: int) -> socket.socket | None:
    """Return a socket that listens on this loopback port, or None if the port is busy."""
    listener = socket.socket()
    try:
        if os.name == "posix":  # ZeroMQ sets this too, so connections that have just closed do not count as busy.
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("127.0.0.1", port))
        listener.listen()
    except OSError:
        listener.close()
        return None
    return listener
