"""Make the link's sockets, each bounded in what it queues and in how long it lingers."""

import contextlib
import os
import socket as system
from pathlib import Path
from typing import Any

import zmq

from common.errors import InputError
from common.limits import MAX_WINDOW
from common.net import keys
from common.net.endpoints import Endpoints, Place

Socket = zmq.Socket[bytes]

_OPTIONS = {
    zmq.LINGER: 0,
    zmq.SNDHWM: 2 * MAX_WINDOW,  # There is room for the largest window, and for resending it.
    # These are milliseconds. A peer that starts late, or starts again, should be found almost at once.
    zmq.RECONNECT_IVL: 10,
    zmq.RECONNECT_IVL_MAX: 200,
    # A peer whose machine has gone sends no reset, and a socket that only receives would never notice.
    zmq.TCP_KEEPALIVE: 1,
    zmq.TCP_KEEPALIVE_IDLE: 5,
    zmq.TCP_KEEPALIVE_INTVL: 2,
    zmq.TCP_KEEPALIVE_CNT: 3,
    # TCP backs off for minutes while packets are lost, and would be slow to see the path come back.
    zmq.TCP_MAXRT: 10_000,
    zmq.CONNECT_TIMEOUT: 2000,
    zmq.BACKLOG: 1024,  # Redials pile up while a process is suspended.
}
# ZeroMQ cuts off a peer that sends more than this, unseen by us. Up to it, we can count what is oversized.
_LEAST_CUT_OFF = 2 << 20
_OVERSIZE_MARGIN = 1 << 20  # The cut-off lies at least this far above the largest message that we accept.
_QUEUE_BYTES = 64 << 20  # A socket's incoming queue takes at most this much memory for each peer.


class PortBusy(InputError):
    """Another process listens on the address already."""

    def __init__(self, address: str, place: Place) -> None:
        other = "--port" if address.startswith("tcp://") else "path"
        super().__init__(
            f"{address} is already in use; is another {place.server} running? Stop it, or choose another {other}"
        )


def new_socket(context: zmq.Context[Any], kind: int, most_bytes: int) -> Socket:
    """Make a socket of ZeroMQ's type `kind`, whose queues are sized for messages of up to `most_bytes`."""
    socket: Socket = context.socket(kind)
    cut_off = max(most_bytes + _OVERSIZE_MARGIN, _LEAST_CUT_OFF)
    for option, value in (_OPTIONS | {zmq.MAXMSGSIZE: cut_off, zmq.RCVHWM: _QUEUE_BYTES // cut_off}).items():
        socket.set(option, value)
    return socket


def listen(socket: Socket, endpoints: Endpoints, place: Place) -> None:
    """Bind a socket to the address of `place`, with that server's keys if there are any.

    Raises:
        PortBusy: The address is in use.
        InputError: The address cannot be listened on for another reason, or the keys cannot be read.
    """
    address = endpoints.address(place)
    if address.startswith("ipc://"):
        _spare_path(address, place)
    if endpoints.keys is not None:
        socket.curve_publickey, socket.curve_secretkey = keys.key_pair(endpoints.keys, place.server)
        socket.curve_server = True
        socket.zap_domain = place.client.encode()
        # Otherwise ZeroMQ admits any key while no `Authenticator` answers. Not every build has the option.
        with contextlib.suppress(zmq.ZMQError):
            socket.set(zmq.ZAP_ENFORCE_DOMAIN, 1)
    socket.ipv6 = "[" in address
    try:
        socket.bind(address)
    except zmq.ZMQError as error:
        if error.errno == zmq.EADDRINUSE:  # On Windows, ZeroMQ's number for it is not Python's.
            raise PortBusy(address, place) from None
        raise InputError(f"cannot listen on {address}: {zmq.strerror(error.errno or 0).lower()}") from None


def _spare_path(address: str, place: Place) -> None:
    """Refuse an ipc:// path that holds a file or a live socket, since ZeroMQ would delete that before it binds."""
    path = address.removeprefix("ipc://")
    if os.path.lexists(path) and not Path(path).is_socket():
        raise InputError(f"cannot listen on {address}: that would replace a file; choose another path")
    if hasattr(system, "AF_UNIX"):
        with system.socket(system.AF_UNIX) as probe, contextlib.suppress(OSError):  # Then nobody listens.
            probe.setblocking(False)
            with contextlib.suppress(BlockingIOError):
                probe.connect(path)
            raise PortBusy(address, place)


def dial(socket: Socket, endpoints: Endpoints, place: Place) -> None:
    """Connect a socket to the address of `place`, with that client's keys if there are any. It does not wait.

    Raises:
        InputError: The address cannot be dialled, or the keys cannot be read.
    """
    address = endpoints.dial_address(place)
    if endpoints.keys is not None:
        socket.curve_publickey, socket.curve_secretkey = keys.key_pair(endpoints.keys, place.client)
        socket.curve_serverkey = keys.public_key(endpoints.keys, place.server)
    socket.ipv6 = "[" in address
    socket.immediate = True  # Nothing is queued for a peer that is not there, since it would arrive stale.
    try:
        socket.connect(address)
    except zmq.ZMQError as error:
        raise InputError(f"cannot connect to {address}: {zmq.strerror(error.errno or 0).lower()}") from None
