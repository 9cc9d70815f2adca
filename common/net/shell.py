"""Run a core on real sockets and a real clock.

A core is a state machine that knows nothing of ZeroMQ. The shell gives it each packet that arrives, calls its `tick`
when its deadline passes, and after either sends the packets and passes on the events that it has queued. A few times
a second the shell also keeps house: it looks after the connections, and samples the status for the log.
"""

import asyncio
import itertools
import os
import time
from collections.abc import Callable
from typing import Any, Self, TypeVar

import zmq

from common.errors import InputError, LinkError
from common.link.core import NEVER, Core, Event, Waiting
from common.link.reporting.events import Dropped, Finished, Sampled, Stopped
from common.link.reporting.status import State, Status
from common.net import sockets
from common.net.authentication import Authenticator
from common.net.connection import Connection, PeerCount
from common.net.control_server import ControlServer
from common.net.endpoints import CONTROL, Endpoints, Place, Role
from common.net.pump import Pump
from common.net.sockets import Socket
from common.wire.control import MOST_REQUEST_BYTES
from common.wire.encoding import decode, encode
from common.wire.packets import Malformed

_NOBLOCK, _SNDMORE = int(zmq.NOBLOCK), int(zmq.SNDMORE)
_HOUSEKEEPING_SECONDS = 0.25
_SAMPLE_EVERY = 2  # The status is sampled on one turn of the housekeeping in so many.
_TURNS_BEFORE_SAYING_WAITING = 3  # Processes that start together find each other sooner than this.
_SILENCE_TO_REDIAL = 10.0  # These are seconds. A live link is heard several times a second.
_LAST_WORDS_MS = 500  # A last packet, such as a Bye or a Refuse, has this long to leave.

SomeStatus = TypeVar("SomeStatus", bound=Status)


class Shell:
    """The sockets and timers of one process. In a `with` block, open them with `listen` and `dial`, and then `run`.

    Leaving the block reports how the job ended, and closes everything.

    Args:
        role: The role of this process.
        endpoints: The link's addresses and keys.
        on_event: It is called with each event, of the core or of the shell.
    """

    def __init__(self, role: Role, endpoints: Endpoints, on_event: Callable[[Event], None]) -> None:
        self._role, self._endpoints, self._on_event = role, endpoints, on_event
        self._context: zmq.Context[Any] = zmq.Context()
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[None] = self._loop.create_future()
        self._sockets: list[Socket] = []
        self._pumps: list[Pump] = []
        self._connections: list[Connection] = []
        self._peers: PeerCount | None = None
        self._authenticator: Authenticator | None = None
        self._control: ControlServer | None = None
        self._silence = 0.0  # The housekeeping counts these seconds, so time spent suspended is not in them.
        self._core: Core | None = None
        self._out: Socket | None = None
        self._routed = False
        self._timer: asyncio.TimerHandle | None = None
        self._timer_at = NEVER
        self._waiting_for: dict[Place, int] = {}
        self.dropped = 0
        self.chores: list[Callable[[], None]] = []  # Each is called on every turn of the housekeeping.

    def __enter__(self) -> Self:
        if self._endpoints.keys is not None:
            try:
                socket = self._new_socket(zmq.REP, 0)
                self._authenticator = Authenticator(socket, self._endpoints.keys, self._role)
                self._pump(socket, self._authenticator.answer)
            except BaseException:
                self._close([])
                raise
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        lingering = [self._out]
        try:
            stopped = self._last_word(error)
            if self._control is not None and self._control.tell_outcome(stopped):
                lingering.append(self._control.socket)
            self._on_event(stopped)
        finally:
            self._close(lingering)

    def _last_word(self, error: BaseException | None) -> Stopped:
        """Return the event that tells how the job ended."""
        status = self.status()
        if isinstance(error, Exception):
            return Stopped(**self._whence(), outcome="failed", error=str(error), status=status.as_dict())
        is_done = status.state is State.DONE
        return Stopped(**self._whence(), outcome="done" if is_done else "stopped", error=None, status=status.as_dict())

    def _close(self, lingering: list[Socket | None]) -> None:
        """Close all sockets. Those in `lingering` get a moment to send what they still hold."""
        self._stop()
        for monitored in filter(None, (*self._connections, self._peers)):
            monitored.close()
        for socket in self._sockets:
            socket.close(linger=_LAST_WORDS_MS if socket in lingering else 0)
        self._context.term()

    def listen(self, place: Place, kind: int, most_bytes: int) -> Socket:
        """Open a socket of ZeroMQ's type `kind` that listens at `place`, for messages of up to `most_bytes`.

        Raises:
            InputError: The address is in use or cannot be listened on, or the keys cannot be read.
        """
        socket = self._new_socket(kind, most_bytes)
        if kind == zmq.ROUTER:
            socket.router_handover = True  # A peer that comes back takes its name from the dead connection.
        elif kind == zmq.PUSH:
            self._peers = PeerCount(socket)
            self._pump(self._peers.monitor, self._peers.take)
        try:
            sockets.listen(socket, self._endpoints, place)
        except InputError:
            if kind == zmq.ROUTER:  # A control port may be tried again and again.
                self._sockets.pop().close()
            raise
        return socket

    def dial(self, place: Place, kind: int, most_bytes: int, name: bytes | None = None) -> Socket:
        """Open a socket of ZeroMQ's type `kind` that dials `place`, for messages of up to `most_bytes`.

        A ROUTER at the other end knows the socket by `name`.

        Raises:
            InputError: The address or the keys cannot be used.
        """
        socket = self._new_socket(kind, most_bytes)
        if name is not None:
            socket.routing_id = name
        self._connections.append(Connection(socket, self._endpoints, place))
        return socket

    def serve_control(self) -> None:
        """Start to answer on the process's control socket. Raises `InputError` if its address is in use."""
        socket = self.listen(CONTROL[self._role], zmq.ROUTER, MOST_REQUEST_BYTES)
        self._control = server = ControlServer(socket, self._role, self.status)
        self._pump(socket, lambda parts: self._on_request(server, parts))

    async def run(self, core: Core, incoming: Socket, most_bytes: int, outgoing: Socket) -> None:
        """Run a core until it has finished.

        Args:
            core: The process's state machine.
            incoming: The socket whose packets the core receives.
            most_bytes: A larger packet than this is dropped.
            outgoing: The socket on which the core's packets leave.

        Raises:
            LinkError: A peer refuses our keys. Whatever the core raises comes out here too.
        """
        self._core, self._out, self._routed = core, outgoing, outgoing.type == zmq.ROUTER
        self._pump(incoming, lambda parts: self._on_packet(core, parts, most_bytes))
        if self._routed:
            self._pump(outgoing, lambda _: self._drop("feedback goes one way only"))
        self._on_timer()
        turns = itertools.cycle(range(_SAMPLE_EVERY))
        while not self._ended.done():
            self._keep_house()
            if next(turns) == 0 and not self._ended.done():
                self._on_event(Sampled(**self._whence(), status=self.status().as_dict()))
            await asyncio.wait([self._ended], timeout=_HOUSEKEEPING_SECONDS)
        self._ended.result()

    def flush(self) -> None:
        """Send the packets that the core has queued, and pass on its events."""
        core, socket = self._core, self._out
        if core is None or socket is None:
            return
        # PUSH deals its messages out in turn, also to a connection that is dead. So each gets a copy.
        copies = max(self._peers.count, 1) if self._peers else 1
        for packet in core.outbox:
            try:
                if self._routed:
                    socket.send(packet.job, _NOBLOCK | _SNDMORE)
                for data in [encode(packet)] * copies:
                    socket.send(data, _NOBLOCK)
            except zmq.Again:
                pass  # There is no peer, or the queue is full. The packet is lost, as any may be.
        core.outbox.clear()
        if core.events:
            events, core.events = core.events, []
            for event in events:
                if isinstance(event, Finished):
                    event.status = self.status().as_dict()
                self._on_event(event)

    def wake(self) -> None:
        """Let the core act, because something other than a packet has brought its deadline forward."""
        try:
            if self._core is not None and not self._ended.done():
                self._advance(self._core)
        except Exception as error:
            self._fail(error)

    def is_there(self, place: Place) -> bool:
        """Tell whether a peer holds the socket that we dial at `place`, even if that peer is suspended."""
        return any(connection.is_there for connection in self._connections if connection.place == place)

    def status(self) -> Status:
        """Return the process's status as it is now."""
        return self.completed(self._core.status(time.monotonic()) if self._core else Status(state=State.STARTING))

    def completed(self, status: SomeStatus) -> SomeStatus:
        """Add to a core's status what only the shell knows, and return it."""
        status.dropped_packets = self.dropped
        status.refused_keys = self._authenticator.refused if self._authenticator else 0
        status.pid, status.connected = os.getpid(), {each.place.server: each.is_up for each in self._connections}
        return status

    def _new_socket(self, kind: int, most_bytes: int) -> Socket:
        self._sockets.append(sockets.new_socket(self._context, kind, most_bytes))
        return self._sockets[-1]

    def _pump(self, socket: Socket, handler: Callable[[list[bytes]], None]) -> None:
        self._pumps.append(Pump(socket, handler, self._fail))

    def _drop(self, reason: object) -> None:
        self.dropped += 1
        self._on_event(Dropped(**self._whence(), reason=str(reason)))

    def _whence(self) -> dict[str, Any]:
        """Return the fields that say where an event comes from."""
        return {"role": self._role, "position": self._core.position if self._core else None}

    def _on_packet(self, core: Core, parts: list[bytes], most_bytes: int) -> None:
        self._silence = 0.0
        try:
            if len(parts) > 1:
                raise Malformed("more than one part")
            core.receive(decode(parts[0], most_bytes), time.monotonic())
        except Malformed as error:
            self._drop(error)
        self._advance(core)

    def _on_request(self, server: ControlServer, parts: list[bytes]) -> None:
        try:
            server.answer(parts, self._core)
        except Malformed as error:
            self._drop(error)
        if self._core is not None:
            self._advance(self._core)

    def _advance(self, core: Core) -> None:
        """Send what the core has queued, tick it if that is due, and set the timer for its next deadline.

        Sending comes first, so that the peer works while we do.
        """
        self.flush()
        deadline = core.deadline
        if not core.finished and deadline <= (now := time.monotonic()):
            core.tick(now)
            self.flush()
            deadline = core.deadline
        if core.finished:
            self._stop()
            if not self._ended.done():
                self._ended.set_result(None)
        elif deadline < self._timer_at:
            # A timer that is set too early is left to fire, which is cheaper than moving it every round.
            if self._timer is not None:
                self._timer.cancel()
            self._timer, self._timer_at = (self._loop.call_later(deadline - time.monotonic(), self._on_timer), deadline)

    def _on_timer(self) -> None:
        self._timer, self._timer_at = None, NEVER
        # After a stall, an answer that is waiting must be seen before its absence is acted on.
        for pump in self._pumps:
            pump.drain()
        self.wake()

    def _keep_house(self) -> None:
        """Look after the connections, read any socket whose signal was missed, and do the chores."""
        self._silence += _HOUSEKEEPING_SECONDS
        is_silent = self._silence >= _SILENCE_TO_REDIAL
        self._silence %= _SILENCE_TO_REDIAL
        for connection in self._connections:
            connection.update()
            if connection.is_refused:
                raise LinkError(connection.refusal)
            if is_silent and connection.is_up:  # A relay or the network may have lost it without a word.
                connection.redial()
            place = connection.place
            self._waiting_for[place] = 0 if connection.is_up else self._waiting_for.get(place, 0) + 1
            if self._waiting_for[place] == _TURNS_BEFORE_SAYING_WAITING:
                self._on_event(Waiting(f"Waiting for the {place.server} at {connection.address}."))
        for pump in self._pumps:
            pump.drain()
        for chore in self.chores:
            chore()

    def _fail(self, error: Exception) -> None:
        self._stop()
        if not self._ended.done():
            self._ended.set_exception(error)

    def _stop(self) -> None:
        for pump in self._pumps:
            pump.stop()
        if self._timer is not None:
            self._timer.cancel()
