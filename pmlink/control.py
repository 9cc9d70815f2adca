"""Watch and steer a running link, through the control sockets of its three processes."""

import contextlib
import itertools
import os
import threading
import time
import weakref
from collections.abc import Callable, Iterable
from typing import Any, Self, Unpack

import zmq

from channel.control import remote
from channel.control.messages import Applied, ChangeNoise, ChannelRequest, SetPace, SetPaused, Step
from channel.control.saving import write_schedule
from channel.files.layout import ColumnChoice
from channel.files.schedule import read_schedule
from channel.noise.models import BinarySymmetric, Flipped, GilbertElliott, Pattern, PatternFormat, PatternSource
from channel.noise.timeline import Change
from channel.settings import check_pace
from common import limits
from common.errors import InputError, LinkError
from common.information import p_from_snr_db
from common.link.faults import parse_fault
from common.net.connection import Connection
from common.net.endpoints import CONTROL, DEFAULT_PORT, PROCESSES, AddressOptions, Endpoints, Role
from common.net.sockets import new_socket
from common.wire.control import MOST_REPLY_BYTES, Reply, Request
from common.wire.packets import Malformed

Answer = dict[str, Any]
"""A result as the public API gives it, with the keys of docs/wire.md."""

_POLL_MS = 50  # Between polls, the connections are checked for a refusal.
_LONGEST_POLL = 0.25  # A poll of more seconds was cut into by Ctrl-Z, which is no fault of the peer.


class Control:
    """A client of a running link's control sockets. It may be shared between threads.

    Args:
        port: The link's first port.
        timeout: The seconds to wait for an answer.
        **addresses: Where the processes are, and their keys, as for `Link`.

    Raises:
        InputError: Any method raises this for a bad value, and then nothing has changed.
        LinkError: Any method raises this if a process that it needs does not answer in time.
    """

    def __init__(self, port: int = DEFAULT_PORT, *, timeout: float = 1.0, **addresses: Unpack[AddressOptions]) -> None:
        self.endpoints = Endpoints(port, **addresses)
        self._timeout = limits.check_number("the timeout", timeout, 0.01, limits.MAX_SECONDS)
        self._context: zmq.Context[Any] = zmq.Context()
        self._connections: dict[Role, Connection] = {}
        self._ids = itertools.count()
        self._lock = threading.Lock()
        self._closer = weakref.finalize(self, _close, self._context, self._connections)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the sockets. The link runs on."""
        with self._lock:
            self._closer()

    def status(self) -> dict[str, Answer | None]:
        """Ask all three processes how they are doing.

        Returns:
            The status of the "transmitter", the "channel" and the "receiver", or None for one that is silent.
        """
        return dict(self.ask(PROCESSES, "status").items())

    def frames(self) -> dict[str, Answer | None]:
        """Ask both ends for the frame in their first lane, with its group list.

        Returns:
            The answer of the "transmitter" and of the "receiver", or None for one that is silent.
        """
        return dict(self.ask(("transmitter", "receiver"), "frame", lenient=True).items())

    def set_noise(self, p: float | None = None, *, snr_db: float | None = None) -> int:
        """Flip symbols independently from now on. This ends any burst, schedule or pattern.

        Args:
            p: The probability that a symbol is flipped.
            snr_db: In place of `p`, the Es/N0 in dB at which BPSK has that bit error rate.

        Returns:
            The position of the first symbol that the change applies to.
        """
        if snr_db is not None and p is None:
            p = p_from_snr_db(snr_db)
        elif snr_db is not None or p is None:
            raise InputError("give p or the SNR in dB, one of the two")
        return self._change(ChangeNoise(model=BinarySymmetric(p)))

    def burst(self, p: float, *, symbols: int | None = None, seconds: float | None = None) -> int:
        """Change the noise for a while, and then go on as before.

        Args:
            p: The probability that a symbol is flipped meanwhile.
            symbols: How many symbols the burst lasts.
            seconds: In place of `symbols`, how long it lasts.

        Returns:
            The position of the first symbol that the change applies to.
        """
        if (symbols is None) == (seconds is None):
            raise InputError("give a burst's length in symbols or in seconds, one of the two")
        return self._change(ChangeNoise(model=BinarySymmetric(p), symbols=symbols, seconds=seconds))

    def flip(self, symbols: int) -> int:
        """Flip each of the next few symbols. Under soft decisions they arrive as sure as any, and yet wrong.

        Args:
            symbols: How many symbols to flip.

        Returns:
            The position of the first symbol that the change applies to.
        """
        if symbols is None:
            raise InputError("give the number of symbols to flip")
        return self._change(ChangeNoise(model=Flipped(), symbols=symbols))

    def gilbert(self, *, good: float, bad: float, enter: float, leave: float) -> int:
        """Apply Gilbert–Elliott noise from now on, starting in its good state.

        Args:
            good: The flip probability in the good state.
            bad: The flip probability in the bad state.
            enter: The probability that the good state turns bad after a symbol.
            leave: The probability that the bad state turns good.

        Returns:
            The position of the first symbol that the change applies to.
        """
        return self._change(ChangeNoise(model=GilbertElliott(good=good, bad=bad, enter=enter, leave=leave)))

    def play(
        self,
        schedule: str | os.PathLike[str],
        *,
        time_column: str | int | None = None,
        snr_column: str | int | None = None,
        p_column: str | int | None = None,
        on_notice: Callable[[str], None] | None = None,
    ) -> int:
        """Play a schedule or a log, with its positions counted from now. Times become positions at the present pace.

        Args:
            schedule: The CSV file.
            time_column: The column of times, by name or by number from 1. By default its name tells.
            snr_column: The column of SNRs, likewise.
            p_column: The column of flip probabilities, in place of `snr_column`.
            on_notice: Is given one line that says what was read.

        Returns:
            The position of the first symbol that the change applies to.
        """
        columns = ColumnChoice(time=time_column, snr=snr_column, p=p_column)
        changes = read_schedule(schedule, self._present_pace, columns=columns, on_read=on_notice)
        return remote.play(self._ask_channel, changes)

    def pattern(
        self,
        pattern: PatternSource,
        pattern_format: PatternFormat | None = None,
        *,
        on_notice: Callable[[str], None] | None = None,
    ) -> int:
        """Flip just the symbols that a recording of errors marks, from now on.

        Args:
            pattern: A file's name, or an array of 0 and 1.
            pattern_format: How the bits are stored. By default the content tells.
            on_notice: Is given one line that says how many bits and errors were read.

        Returns:
            The position of the first symbol that the change applies to.
        """
        from channel.files.pattern_files import read_pattern  # Only a pattern has to wait for NumPy.

        recording = read_pattern(pattern, pattern_format, remote.MOST_LIVE_BITS, on_read=on_notice)
        return remote.play(self._ask_channel, [Change(0, Pattern(recording))])

    def save_noise(self, schedule: str | os.PathLike[str]) -> None:
        """Write the present job's noise, with every change made by hand, as a schedule.

        Args:
            schedule: The CSV file to write, which `play` and `noise=` can read.
        """
        write_schedule(schedule, remote.fetch(self._ask_channel))

    def set_pace(self, pace: float | None) -> int:
        """Limit how fast symbols cross the channel.

        Args:
            pace: The most symbols in a second, or None to lift the limit.

        Returns:
            The position of the first symbol that the change applies to.
        """
        return self._change(SetPace(pace=pace))

    def pause(self) -> int:
        """Hold the next round in the channel. Neither end times out meanwhile.

        Returns:
            The position of the first symbol that the change applies to.
        """
        return self._change(SetPaused(paused=True))

    def step(self, rounds: int = 1) -> int:
        """Let some rounds through, and pause again.

        Args:
            rounds: How many rounds may pass.

        Returns:
            The position of the first symbol that the change applies to.
        """
        return self._change(Step(rounds=rounds))

    def resume(self) -> int:
        """End a pause.

        Returns:
            The position of the first symbol that the change applies to.
        """
        return self._change(SetPaused(paused=False))

    def fault(self, *specs: str) -> None:
        """Spoil packets on purpose. `pmlink fault --help` lists the kinds.

        Args:
            *specs: Faults such as "feedback:drop=0.05". A value of 0 ends that fault.
        """
        by_owner: dict[Role, list[str]] = {}
        for spec in specs:
            by_owner.setdefault("channel" if parse_fault(spec).path == "forward" else "receiver", []).append(spec)
        # An empty request goes first, so that one process is not changed while the other cannot be.
        for owner, answer in self.ask(by_owner, "fault").items():
            self._required(owner, answer)
        for owner, its_specs in by_owner.items():
            self.ask_one(owner, "fault", specs=its_specs)

    def clear_faults(self) -> None:
        """End all faults, at whichever of the channel and the receiver is running."""
        answers = self.ask(("channel", "receiver"), "fault", clear=True)
        self._required("channel", answers["channel"] or answers["receiver"])

    def ask_one(self, process: Role, operation: str, **arguments: Any) -> Answer:
        """Put one request of the control wire to one process, as `ask` does, and insist on an answer.

        Args:
            process: The process to ask.
            operation: One of the operations in docs/wire.md.
            **arguments: The operation's arguments.

        Returns:
            The process's result.
        """
        return self._required(process, self.ask((process,), operation, **arguments)[process])

    def ask(
        self,
        processes: Iterable[Role],
        operation: str,
        lenient: bool = False,
        extra_seconds: float = 0,
        **arguments: Any,
    ) -> dict[Role, Answer | None]:
        """Put one request of the control wire to several processes at once.

        Args:
            processes: The processes to ask.
            operation: One of the operations in docs/wire.md.
            lenient: Whether to take an error as no answer, and not to raise it.
            extra_seconds: How much longer than usual to wait.
            **arguments: The operation's arguments.

        Returns:
            Each process's result, or None for one that did not answer.
        """
        with self._lock:
            if not self._closer.alive:
                raise LinkError("this Control has been closed")
            request = Request(id=next(self._ids), operation=operation, arguments=arguments)
            asked = {process: self._connection(process) for process in processes}
            replies = self._exchange(asked, request, self._timeout + extra_seconds)
        answers: dict[Role, Answer | None] = {}
        for process, reply in replies.items():
            if reply is not None and reply.error is not None and not lenient:
                raise InputError(reply.error)
            answers[process] = None if reply is None else reply.result
        return answers

    def _present_pace(self) -> float | None:
        return check_pace(self.ask_one("channel", "status")["pace"])

    def _ask_channel(self, request: ChannelRequest, *, extra_seconds: float = 0) -> Answer:
        return self.ask_one("channel", request.operation, extra_seconds=extra_seconds, **request.arguments())

    def _change(self, request: ChannelRequest) -> int:
        return Applied.read(self._ask_channel(request)).symbol

    def _required(self, process: Role, answer: Answer | None) -> Answer:
        if answer is None:
            address = self.endpoints.dial_address(CONTROL[process])
            raise LinkError(f"no {process} answers at {address}; start one, or give the link's --port")
        return answer

    def _connection(self, process: Role) -> Connection:
        if process not in self._connections:
            socket = new_socket(self._context, zmq.DEALER, MOST_REPLY_BYTES)
            self._connections[process] = Connection(socket, self.endpoints, CONTROL[process])
        return self._connections[process]

    def _exchange(self, asked: dict[Role, Connection], request: Request, timeout: float) -> dict[Role, Reply | None]:
        """Send a request on each connection, and collect the replies that come within `timeout` seconds."""
        replies: dict[Role, Reply | None] = dict.fromkeys(asked)
        encoded = request.encode()
        poller = zmq.Poller()
        for connection in asked.values():
            poller.register(connection.socket, zmq.POLLOUT)
        left, last = timeout, time.monotonic()
        while poller.sockets and left > 0:
            ready = dict(poller.poll(min(int(1000 * left) + 1, _POLL_MS)))
            now = time.monotonic()
            left, last = left - min(now - last, _LONGEST_POLL), now
            for process, connection in asked.items():
                socket = connection.socket
                with contextlib.suppress(zmq.Again, Malformed):
                    if ready.get(socket) == zmq.POLLOUT:
                        socket.send(encoded, zmq.NOBLOCK)
                        poller.modify(socket, zmq.POLLIN)
                    elif socket in ready:
                        reply = Reply.decode(socket.recv_multipart(zmq.NOBLOCK)[-1])
                        if reply.id == request.id:  # Any other answers a request that has timed out.
                            replies[process] = reply
                            poller.unregister(socket)
                connection.update()
                if connection.is_refused:
                    raise LinkError(connection.refusal)
        for process, connection in asked.items():
            if replies[process] is None and connection.is_up:  # A relay or the network may have lost it.
                connection.redial()
        return replies


def _close(context: zmq.Context[Any], connections: dict[Role, Connection]) -> None:
    for connection in connections.values():
        connection.close()
    context.destroy(linger=0)
