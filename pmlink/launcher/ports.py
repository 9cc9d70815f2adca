"""Find a free range of loopback ports, and keep other launchers off it."""

import os
import random
import socket

from common.errors import InputError
from common.net.endpoints import DEFAULT_PORT, PLACES, PORTS

# Held while a link runs. Without it, two launchers could both find a range free, and their processes mix.
_RESERVATION = 8
_SPARE_BASES = range(10_000, 32_000, PORTS)  # under the ports that systems hand out themselves
_TRIES = 50


def reserve(port: int | None) -> tuple[int, socket.socket]:
    """The base port and its reservation. With no port given: the default, or else any that is free."""
    reserved = _try(DEFAULT_PORT if port is None else port)
    if not isinstance(reserved, int):
        return DEFAULT_PORT if port is None else port, reserved
    if port is not None:
        raise InputError(f"port {reserved} is already in use; choose another --port, or give none")
    return reserve_spare()


def reserve_spare() -> tuple[int, socket.socket]:
    for base in random.SystemRandom().sample(_SPARE_BASES, _TRIES):
        if not isinstance(reserved := _try(base), int):
            return base, reserved
    raise InputError("found no free ports on loopback; give --port")


def _try(base: int) -> socket.socket | int:
    """The reservation, or the first busy port."""
    if (reservation := _listen(base + _RESERVATION)) is None:
        return base + _RESERVATION
    for port in (base + place.offset for place in PLACES):
        if (probe := _listen(port)) is None:
            reservation.close()
            return port
        probe.close()
    return reservation


def _listen(port: int) -> socket.socket | None:
    listener = socket.socket()
    try:
        if os.name == "posix":  # as ZeroMQ does, so that connections that have just closed do not count
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(("127.0.0.1", port))
        listener.listen()
    except OSError:
        listener.close()
        return None
    return listener
