"""Every packet of a check crosses the relay, which looks to each process like that process's real peers.

    transmitter ──sent──▶ channel ──forward──▶ receiver ──feedback──▶ transmitter

Each process has a range of ports to itself, so `--port` is all that it needs to be told.
"""

import contextlib
import heapq
import itertools
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Literal, NamedTuple

import zmq

from common.net import sockets
from common.net.endpoints import FEEDBACK, FORWARD, NOISY, Endpoints, Place
from common.net.sockets import Socket
from common.wire.encoding import decode, encode
from common.wire.packets import MOST_FEEDBACK_BYTES, MOST_FORWARD_BYTES, Hello, Malformed, Packet, Round, Welcome
from common.wire.versions import version_of
from pmlink.sync.check.failure import Failure, require

Hop = Literal["sent", "forward", "feedback"]

# This budget is announced in place of the channel's. It spreads a small input over many rounds, so that a fault can
# strike midway.
_BUDGET = 4096
# Later wire versions fill their rounds, so a whole window gets only this many symbols.
_WINDOW_BUDGET = {"full": 1024, "sparse": 2048}
_SENDERS: dict[Hop, str] = {"sent": "transmitter", "forward": "channel", "feedback": "receiver"}
_MOST_JOBS = 16  # Each job costs a socket, and no scenario starts nearly so many.


class Raw(NamedTuple):
    """A rule returns this to send bytes that need not be a packet."""

    parts: Sequence[bytes]


class Late(NamedTuple):
    """A rule returns this to send a packet after a delay."""

    packet: Packet
    seconds: float


Outgoing = Packet | Raw | Late
Rule = Callable[[Packet], Sequence[Outgoing]]
"""Given a packet, it returns what to send in its place."""


class Relay:
    """The relay shows each packet to `watch`, and then passes it through the `rules` of its hop."""

    def __init__(self, channel_port: int, receiver_port: int, watch: Callable[[Hop, Packet], None]) -> None:
        self.rules: defaultdict[Hop, list[Rule]] = defaultdict(list)
        self._watch, self._receiver_port = watch, receiver_port
        self._context: zmq.Context[Socket] = zmq.Context()
        self._sockets: list[Socket] = []
        self._poller = zmq.Poller()
        self._inputs: dict[Socket, Hop] = {}
        self._jobs: set[bytes] = set()
        self._budgets: dict[bytes, int] = {}  # Only the jobs that speak version 2 or later are here.
        self._late: list[tuple[float, int, Hop, bytes, Packet]] = []
        self._order = itertools.count()
        self._from_transmitters = self._input("sent", zmq.PULL)
        self._outputs: dict[Hop, Socket] = {
            "sent": self.dial(zmq.PUSH, channel_port, FORWARD),
            "forward": self._socket(zmq.PUSH),
            "feedback": self._socket(zmq.ROUTER),
        }
        self._outputs["feedback"].router_handover = True
        sockets.dial(self._input("forward", zmq.PULL), Endpoints(channel_port), NOISY)
        sockets.listen(self._outputs["forward"], Endpoints(receiver_port), NOISY)

    def close(self) -> None:
        self._context.destroy(linger=0)

    def listen_for_transmitter(self, port: int) -> None:
        """Stand in for the channel and the receiver at the ports of one transmitter."""
        sockets.listen(self._from_transmitters, Endpoints(port), FORWARD)
        sockets.listen(self._outputs["feedback"], Endpoints(port), FEEDBACK)

    def dial(self, kind: int, port: int, place: Place) -> Socket:
        """Return a new socket that is connected to one place of the process at this base port."""
        socket = self._socket(kind)
        sockets.dial(socket, Endpoints(port), place)
        return socket

    def turn(self, longest_wait: float) -> None:
        """Pass on at most one packet from each socket, so that a scenario can act between any two rounds."""
        wait = min(longest_wait, self._late[0][0] - time.monotonic()) if self._late else longest_wait
        for socket, _ in self._poller.poll(max(0, int(1000 * wait) + 1)):
            self._take(self._inputs[socket], socket.recv_multipart())
        while self._late and self._late[0][0] <= time.monotonic():
            self._send(*heapq.heappop(self._late)[2:])

    def _take(self, hop: Hop, parts: list[bytes]) -> None:
        """Check a message that has come in, show it to the watcher, and send on whatever the rules make of it."""
        try:
            if len(parts) > 1:
                raise Malformed("more than one part")
            packet = decode(parts[0], MOST_FEEDBACK_BYTES if hop == "feedback" else MOST_FORWARD_BYTES)
            self._watch(hop, packet)
        except Malformed as error:
            raise Failure(f"the {_SENDERS[hop]} sent a packet that breaks the wire: {error}") from None
        if hop == "sent" and packet.job not in self._jobs:
            self._dial_feedback(packet.job)
        if hop == "sent" and isinstance(packet, Hello) and version_of(packet) > 1:
            self._budgets[packet.job] = _WINDOW_BUDGET[packet.feedback] // packet.window
        if hop == "forward" and isinstance(packet, Hello | Round):
            packet = packet._replace(budget=self._budgets.get(packet.job, _BUDGET))
        if isinstance(packet, Hello | Welcome) and packet.job not in self._budgets:
            # An end that was written for the first release does not know this field.
            packet = packet._replace(overdue=0.0)
        items: list[Outgoing] = [packet]
        for rule in self.rules[hop]:
            items = [made for item in items for made in ([item] if isinstance(item, Raw | Late) else rule(item))]
        for item in items:
            self._send(hop, packet.job, item)

    def _send(self, hop: Hop, job: bytes, item: Outgoing) -> None:
        if isinstance(item, Late):
            heapq.heappush(self._late, (time.monotonic() + item.seconds, next(self._order), hop, job, item.packet))
            return
        parts = item.parts if isinstance(item, Raw) else [encode(item)]
        with contextlib.suppress(zmq.Again):  # The message is lost if nobody is there yet, or any more.
            self._outputs[hop].send_multipart([job, *parts] if hop == "feedback" else parts, zmq.NOBLOCK)

    def _dial_feedback(self, job: bytes) -> None:
        """Connect to the receiver under a job's name, since the receiver addresses its feedback by job."""
        self._jobs.add(job)
        require(len(self._jobs) <= _MOST_JOBS, "the transmitter keeps changing the name of its job")
        socket = self._input("feedback", zmq.DEALER)
        socket.routing_id = job
        sockets.dial(socket, Endpoints(self._receiver_port), FEEDBACK)

    def _input(self, hop: Hop, kind: int) -> Socket:
        """Return a new socket whose messages are taken as those of this hop."""
        socket = self._socket(kind)
        self._inputs[socket] = hop
        self._poller.register(socket, zmq.POLLIN)
        return socket

    def _socket(self, kind: int) -> Socket:
        self._sockets.append(sockets.new_socket(self._context, kind, MOST_FEEDBACK_BYTES))
        return self._sockets[-1]
