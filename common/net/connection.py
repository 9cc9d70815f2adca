"""Follow what becomes of a socket's connections, through ZeroMQ's monitor.

ZeroMQ's heartbeats stay off: libzmq 4.3.5 aborts a process that meets a ping on a broken connection while its
queue is full, as after Ctrl-Z. Instead, a socket that dials does so again when it hears nothing, and one that listens
sends to all its peers.
"""

import contextlib
import struct
from collections.abc import Iterator

import zmq

from common.net import sockets
from common.net.endpoints import Endpoints, Place
from common.net.sockets import Socket

_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
_UP_OR_DOWN = zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
_REFUSALS_TO_BE_SURE = 3  # A peer that dies in mid-handshake looks like a refusal, but only once.
_EVENT = struct.Struct("=HI")  # A monitor's message starts with the kind of event, and a detail.


class _Monitored:
    """A socket, together with the monitor that reports the `watched` events of its connections."""

    def __init__(self, socket: Socket, watched: int) -> None:
        self.socket = socket
        self.monitor: Socket = socket.get_monitor_socket(watched)
        self.monitor.linger = 0

    def _events(self) -> Iterator[tuple[int, int]]:
        while self.monitor.poll(0):
            yield _EVENT.unpack(self.monitor.recv_multipart()[0])

    def close(self) -> None:
        """Close the monitor. The socket itself is its owner's to close."""
        # Once unread events fill the queue, ZeroMQ's thread waits for room, with the lock that the next call needs.
        list(self._events())
        self.socket.disable_monitor()
        self.monitor.close()


class PeerCount(_Monitored):
    """Counts the peers of a socket that listens.

    The `count` may be too high for a while, but is never too low. A peer whose key was refused is not in it.
    """

    def __init__(self, socket: Socket) -> None:
        super().__init__(socket, _UP_OR_DOWN | zmq.EVENT_ACCEPTED)
        self.count = self._open = 0

    def take(self, message: list[bytes]) -> None:
        """Update the count with one message from the monitor."""
        event, _ = _EVENT.unpack(message[0])
        self._open += (event == zmq.EVENT_ACCEPTED) - (event == zmq.EVENT_DISCONNECTED)
        self.count = min(self.count + (event == zmq.EVENT_HANDSHAKE_SUCCEEDED), self._open)


class Connection(_Monitored):
    """A socket that dials out, and knows whether it has got through.

    Attributes:
        is_up: The handshake has succeeded, and the connection has not broken since.
        is_there: The connection is up, or the system has accepted it for a peer that is suspended.

    Raises:
        InputError: The address or the keys cannot be used.
    """

    def __init__(self, socket: Socket, endpoints: Endpoints, place: Place) -> None:
        super().__init__(socket, _UP_OR_DOWN | _REFUSALS | zmq.EVENT_CONNECTED)
        self.place, self.address = place, endpoints.dial_address(place)
        self.is_up = self._has_been_up = False
        self.is_there = False
        self._refusals = self._last_event = 0
        try:
            sockets.dial(socket, endpoints, place)
        except BaseException:
            self.close()  # Otherwise the context would wait for the monitor for ever.
            raise

    @property
    def is_refused(self) -> bool:
        """Whether the peer refuses our keys. Once they have worked, a refusal is only worth waiting out."""
        return self._refusals >= _REFUSALS_TO_BE_SURE and not self._has_been_up

    @property
    def refusal(self) -> str:
        """The message that tells a user of the refusal."""
        return f"the {self.place.server} at {self.address} refuses the connection: do both use the same --keys?"

    def update(self) -> None:
        """Take in the monitor's events, and dial again if ZeroMQ has given up. Call this a few times a second."""
        events = list(self._events())
        for event, detail in events:
            self._last_event, self.is_up = event, event == zmq.EVENT_HANDSHAKE_SUCCEEDED
            if self.is_up:
                self._has_been_up, self._refusals = True, 0
            elif event & _REFUSALS:
                self._refusals += _REFUSALS_TO_BE_SURE if _is_certain(event, detail) else 1
        self.is_there = self.is_up or (not events and self._last_event == zmq.EVENT_CONNECTED)
        if not events and self._last_event & (_REFUSALS | zmq.EVENT_DISCONNECTED):
            self.redial()  # ZeroMQ does not dial again after a protocol error, such as an oversized message.

    def redial(self) -> None:
        """Drop the connection, with whatever is queued on it, and dial again."""
        self._last_event, self.is_up = 0, False
        with contextlib.suppress(zmq.ZMQError):
            self.socket.disconnect(self.address)
        self.socket.connect(self.address)


def _is_certain(event: int, detail: int) -> bool:
    """Tell whether a failed handshake proves that our key is not allowed, or that only one side has keys.

    A server that is not the one we expect just hangs up, which proves nothing.
    """
    if event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
        return detail == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH
    return event == zmq.EVENT_HANDSHAKE_FAILED_AUTH
