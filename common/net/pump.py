"""Call a handler for each message on a ZeroMQ socket, from an asyncio loop.

zmq.asyncio makes a future for every send and receive, which costs about as much as a whole round of the
link. This watches the socket's descriptor instead. That descriptor signals only *changes*, and any call on
the socket may use a signal up, so a socket is always read until ZeroMQ says that it is empty.
"""

import asyncio
from collections.abc import Callable

import zmq

from common.net.sockets import Socket

_EVENTS, _POLLIN, _NOBLOCK = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.NOBLOCK)
_MESSAGES_AT_A_TIME = 16  # After so many, the other sockets get a turn.
_MOST_PARTS = 8  # Of a message with more parts, only these and the last are kept, so that it cannot fill the memory.


class Pump:
    """Hands each message of one socket to a handler, from now until `stop`. It must be made in a running event loop.

    Args:
        socket: The socket to read.
        handler: It is called with the parts of each message.
        on_error: It is called with whatever the socket or the handler raises.
    """

    def __init__(
        self, socket: Socket, handler: Callable[[list[bytes]], None], on_error: Callable[[Exception], None]
    ) -> None:
        self._socket, self._handler, self._on_error = socket, handler, on_error
        self._loop = asyncio.get_running_loop()
        self._descriptor = int(socket.fileno())
        self._stopped = self._resuming = False
        self._loop.add_reader(self._descriptor, self._on_signal)
        self._loop.call_soon(self.drain)

    def drain(self) -> None:
        """Handle the messages that are waiting. If there are many, the rest follow on the loop's next turn."""
        try:
            if not self._stopped and self._has_message():
                self._on_signal()
        except zmq.ZMQError as error:
            self._on_error(error)

    def _on_signal(self) -> None:
        """Drain a socket that most likely has a message. Asking first would delay every packet."""
        try:
            for _ in range(_MESSAGES_AT_A_TIME):
                if not self._stopped and (parts := self._receive()):
                    self._handler(parts)
                if self._stopped or not self._has_message():
                    return
            if not self._resuming:
                self._resuming = True
                self._loop.call_soon(self._resume)
        except Exception as error:
            self._on_error(error)

    def _has_message(self) -> bool:
        return bool(self._socket.get(_EVENTS) & _POLLIN)  # type: ignore[operator]

    def _receive(self) -> list[bytes]:
        """Return the parts of the next message, or none if the signal was about something else."""
        try:
            part = self._socket.recv(_NOBLOCK, copy=False)  # This gives a Frame, which tells cheaply if more follow.
        except zmq.Again:
            return []
        parts = [part.bytes]
        while part.more:
            part = self._socket.recv(copy=False)
            parts[_MOST_PARTS:] = [part.bytes]
        return parts

    def stop(self) -> None:
        """Stop reading the socket. It stays open."""
        if not self._stopped:
            self._stopped = True
            self._loop.remove_reader(self._descriptor)

    def _resume(self) -> None:
        self._resuming = False
        self.drain()
