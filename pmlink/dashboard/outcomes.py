"""Hear how each process ends. To a poll, one that has finished looks just like one that was killed."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any

import zmq

from common.link.reporting.events import Stopped
from common.net.connection import Connection
from common.net.endpoints import CONTROL, PROCESSES, Endpoints
from common.net.sockets import new_socket
from common.wire.control import MOST_REPLY_BYTES, Reply, Request
from common.wire.packets import Malformed

_POLL_MS = 100
_REQUEST = Request(id=0, operation="outcome").encode()
_POLLS_TO_ASK_AGAIN = 20  # a process may have been replaced between two polls


class Outcomes:
    """`told` has, by role, the last word of each process that has left. A new process begins a new story."""

    def __init__(self, endpoints: Endpoints, on_change: Callable[[], None]) -> None:
        self.told: dict[str, Stopped] = {}
        self.seen: frozenset[str] = frozenset()  # the roles that have ever been up
        self._on_change, self._closed = on_change, False
        self._context: zmq.Context[Any] = zmq.Context()
        self._connections = [
            Connection(new_socket(self._context, zmq.DEALER, MOST_REPLY_BYTES), endpoints, CONTROL[role])
            for role in PROCESSES
        ]
        for connection in self._connections:
            connection.socket.immediate = False  # or ZeroMQ drops what is unread when the peer hangs up
            connection.redial()
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closed = True
        self._thread.join()

    def _run(self) -> None:
        poller, polls = zmq.Poller(), 0
        for connection in self._connections:
            poller.register(connection.socket, zmq.POLLIN)
        try:
            while poller.poll(_POLL_MS) or not self._closed:
                polls += 1
                for connection in self._connections:
                    self._listen(connection)
                    self._ask(connection, again=polls % _POLLS_TO_ASK_AGAIN == 0)
        finally:
            for connection in self._connections:
                connection.close()
            self._context.destroy(linger=0)

    def _listen(self, connection: Connection) -> None:
        with contextlib.suppress(zmq.Again, Malformed):
            reply = Reply.decode(connection.socket.recv_multipart(zmq.NOBLOCK)[-1])
            if {"outcome", "error", "status"} <= vars(stopped := Stopped.read(reply.result)).keys():
                self.told = self.told | {connection.place.server: stopped}
                self._on_change()

    def _ask(self, connection: Connection, again: bool) -> None:
        was_up, role = connection.is_up, connection.place.server
        connection.update()
        if connection.is_up and not was_up:
            self.told, self.seen = {}, self.seen - self.told.keys() | {role}
        if connection.is_up and (again or not was_up) and not self._closed:
            with contextlib.suppress(zmq.Again):
                connection.socket.send(_REQUEST, zmq.NOBLOCK)
