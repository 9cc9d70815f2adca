"""A modem behind GNU Radio's ZeroMQ stream blocks, which carry bare items with no header unless they pass tags."""

import asyncio
import contextlib
from collections.abc import Callable
from typing import Any

import zmq

from channel.modem_settings import Addresses, OutputFormat
from common.errors import InputError
from common.net import sockets
from common.net.connection import Connection
from common.net.endpoints import FORWARD, NOISY, Endpoints

_EVENTS, _POLLIN, _POLLOUT, _NOBLOCK = int(zmq.EVENTS), int(zmq.POLLIN), int(zmq.POLLOUT), int(zmq.NOBLOCK)
_MOST_MESSAGE_BYTES = 8 << 20  # A peer may return the most that we ever write at once, as floats, in one message.
_MESSAGES_AT_A_TIME = 64  # Then the link's own sockets get a turn.
_BYTES_AT_A_TIME = 1 << 20


class FlowgraphPort:
    """A `Port` that binds a PUSH socket and connects a PULL socket. The flowgraph may come and go at any time.

    Raises:
        InputError: An address cannot be bound or dialled.
    """

    name = "a flowgraph"

    def __init__(self, addresses: Addresses, output_format: OutputFormat, wake: Callable[[], None]) -> None:
        self.output_format, self.has_news = output_format, False
        self.returns_only_bits = False
        self._addresses, self._wake = addresses, wake
        # The addresses have been checked already. They stand in for two of the link's own, with no keys.
        places = Endpoints(forward_address=addresses.input, noisy_address=addresses.output, insecure=True)
        loop = asyncio.get_running_loop()
        with contextlib.ExitStack() as resources:
            context: zmq.Context[Any] = resources.enter_context(zmq.Context())
            self._push = resources.enter_context(sockets.new_socket(context, zmq.PUSH, 0))
            self._pull = resources.enter_context(sockets.new_socket(context, zmq.PULL, _MOST_MESSAGE_BYTES))
            try:
                sockets.listen(self._push, places, FORWARD)
            except sockets.PortBusy:
                raise InputError(
                    f"{addresses.input} is already in use; the modem's first address is where pmlink binds, "
                    "and where the flowgraph's PULL source connects"
                ) from None
            self._connection = resources.enter_context(contextlib.closing(Connection(self._pull, places, NOISY)))
            for socket in (self._push, self._pull):
                loop.add_reader(socket.fileno(), self._on_signal, socket)
                resources.callback(loop.remove_reader, socket.fileno())
            self._resources = resources.pop_all()

    def can_write(self) -> bool:
        return _is_ready(self._push, _POLLOUT)

    def has_taken_all(self) -> bool:
        return self.can_write()  # ZeroMQ does not tell what waits in the flowgraph's queue.

    def write(self, data: bytes) -> None:
        with contextlib.suppress(zmq.Again):  # The flowgraph has just gone, so these symbols are lost like any others.
            self._push.send(data, _NOBLOCK)

    def read(self) -> bytes:
        messages: list[bytes] = []
        size = 0
        # A socket's descriptor signals only changes, so `has_news` stays set until the socket is known to be empty.
        while (has_more := _is_ready(self._pull, _POLLIN)) and len(messages) < _MESSAGES_AT_A_TIME:
            if size >= _BYTES_AT_A_TIME:
                break
            messages.append(self._pull.recv())
            size += len(messages[-1])
        self.has_news = has_more
        return b"".join(messages)

    def cause_of_silence(self) -> str:
        has_source, has_sink = self.can_write(), self._connection.is_up
        if not has_source and not has_sink:
            return (
                f"Is the flowgraph running? Its PULL source must connect to {self._addresses.input}, "
                f"and its PUSH sink must bind {self._addresses.output}."
            )
        if not has_source:
            return f"No PULL source takes symbols from {self._addresses.input}. It must connect there, not bind."
        if not has_sink:
            return f"No PUSH sink answers at {self._addresses.output}. It must bind there, not connect."
        return "The flowgraph is connected at both ends. Has it stalled, or is the format of --modem-input wrong?"

    def check(self) -> None:
        self._connection.update()
        self._on_signal(self._pull)  # A redial may have used up a signal.

    def close(self) -> None:
        self._resources.close()

    def _on_signal(self, socket: sockets.Socket) -> None:
        if _is_ready(socket, _POLLIN | _POLLOUT):
            self.has_news = True
            self._wake()


def _is_ready(socket: sockets.Socket, events: int) -> bool:
    return bool(socket.get(_EVENTS) & events)  # type: ignore[operator]
