"""A socket that dials out, and knows whether it has got through."""

import contextlib
import struct

import zmq

from common.net import sockets
from common.net.endpoints import Endpoints, Place
from common.net.sockets import Socket

_REFUSALS = zmq.EVENT_HANDSHAKE_FAILED_AUTH | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
_WATCHED = _REFUSALS | zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
_REFUSALS_TO_BE_SURE = 3  # a peer that dies in mid-handshake looks the same once


class Connection:
    def __init__(self, socket: Socket, endpoints: Endpoints, place: Place) -> None:
        self.socket, self.place, self.address = socket, place, endpoints.dial_address(place)
        self._monitor: Socket = socket.get_monitor_socket(_WATCHED)
        self._monitor.linger = 0
        self.is_up = self._has_been_up = False
        self._refusals = 0
        self._was_cut_off = False
        try:
            sockets.dial(socket, endpoints, place)
        except BaseException:
            self.close()  # or the context would wait for the monitor for ever
            raise

    @property
    def is_refused(self) -> bool:
        """Once the keys have worked, a refusal is the peer's trouble, and worth waiting out."""
        return self._refusals >= _REFUSALS_TO_BE_SURE and not self._has_been_up

    @property
    def refusal(self) -> str:
        return f"the {self.place.server} at {self.address} refuses the connection: do both use the same --keys?"

    def update(self) -> None:
        """Call this every so often."""
        was_cut_off, self._was_cut_off = self._was_cut_off, False
        while self._monitor.poll(0):
            event, detail = struct.unpack("=HI", self._monitor.recv_multipart()[0])
            self.is_up = event == zmq.EVENT_HANDSHAKE_SUCCEEDED
            self._was_cut_off = not self.is_up
            if self.is_up:
                self._has_been_up, self._refusals = True, 0
            elif event & _REFUSALS:
                self._refusals += _REFUSALS_TO_BE_SURE if _is_certain(event, detail) else 1
        if was_cut_off and not self.is_up:
            # ZeroMQ does not dial again after a protocol error, such as an oversized message.
            with contextlib.suppress(zmq.ZMQError):
                self.socket.disconnect(self.address)
            self.socket.connect(self.address)

    def close(self) -> None:
        # Once unread events fill the queue, ZeroMQ's thread waits for room, with the lock that the next call needs.
        while self._monitor.poll(0):
            self._monitor.recv_multipart()
        self.socket.disable_monitor()
        self._monitor.close()


def _is_certain(event: int, detail: int) -> bool:
    """Our key is not allowed, or only one side has keys. A server that is not the one we expect just hangs up."""
    if event == zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL:
        return detail == zmq.PROTOCOL_ERROR_ZMTP_MECHANISM_MISMATCH
    return event == zmq.EVENT_HANDSHAKE_FAILED_AUTH
