"""A scenario works with a rig, which has the three processes, the relay between them, an input and an output.

Packets move only while a scenario waits in `until`. So between two waits the link stands still.
"""

import contextlib
import itertools
import random
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from common.code.parameters import Decisions, Feedback
from common.net.endpoints import PROCESSES
from pmlink.control import Control
from pmlink.launcher.ports import reserve_spare
from pmlink.sync.check.failure import Failure, require
from pmlink.sync.check.monitor import ProtocolMonitor
from pmlink.sync.check.program import Program, command_for
from pmlink.sync.check.relay import Relay
from pmlink.sync.check.workspace import Workspace

INPUT_BYTES = 12_345  # The input has several blocks, and its size is no round number.
CHANNEL_P = 0.05
DEFAULT_TIMEOUT = 15.0
# A process may take the first number of timeouts to start, and a scenario the second.
_START_TIMEOUTS, _SCENARIO_TIMEOUTS = 2, 10
_MOST_SYMBOLS = 4_000_000  # This is about thirty times what the input needs.
_LOOK_EVERY = 0.02  # The processes and the progress are looked at this often, in seconds.


class Asked(NamedTuple):
    """The transmitter is given these flags only on request, since another implementation need not know them."""

    feedback: Feedback | None
    window: int | None
    decisions: Decisions | None = None


@dataclass
class Setup:
    """All the scenarios of one check share this."""

    transmitter: Sequence[str]
    receiver: Sequence[str]
    seed: int
    timeout: float
    workspace: Workspace
    asked: Asked
    clean_transcript: bytes | None = None
    stopping: threading.Event = field(default_factory=threading.Event)


class Rig(contextlib.ExitStack):
    """A rig runs one scenario's link. Leaving it kills every process that it started."""

    def __init__(self, setup: Setup, name: str) -> None:
        super().__init__()
        self.setup, self._name = setup, name
        self.random = random.Random(f"{setup.seed} {name}")
        self.monitor = ProtocolMonitor()
        self.folder = setup.workspace.folder / name
        self.input, self.output = self.folder / "input", self.folder / "output"
        self.programs: dict[str, Program] = {}  # These programs must not fail. The keys are their roles.
        self._let_go: list[Program] = []
        self._lives = itertools.count()
        self._began = self._looked = time.monotonic()
        self._starting_until, self._sessions_at_start = self._began, 0
        # A short timeout finds a standstill sooner. It does not make processes start, or scenarios run, any faster.
        patience = max(setup.timeout, DEFAULT_TIMEOUT)
        self._start_time, self._scenario_time = _START_TIMEOUTS * patience, _SCENARIO_TIMEOUTS * patience
        self._scenario_time *= setup.asked.window or 1  # A window spreads the input over more rounds.

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as undo:
            undo.push(self)
            self.folder.mkdir()
            self.input.write_bytes(random.Random(self.setup.seed).randbytes(INPUT_BYTES))
            self.ports = {role: self._reserve_ports() for role in PROCESSES}
            self.relay = Relay(self.ports["channel"], self.ports["receiver"], self.monitor.watch)
            self.callback(self.relay.close)
            self.relay.listen_for_transmitter(self.ports["transmitter"])
            self.control = self.enter_context(Control(self.ports["channel"], timeout=self._start_time))
            undo.pop_all()
        return self

    def start(self, *what_to_send: str) -> None:
        """Start all three processes. The transmitter sends the input, unless it is given other arguments."""
        setup, ports = self.setup, self.ports
        channel_flags = ["--p", str(CHANNEL_P), "--seed", str(setup.seed), "--port", str(ports["channel"])]
        self._launch("receiver", [*setup.receiver, "-o", self.output, "--port", str(ports["receiver"])])
        self._launch("channel", [*command_for("channel", None), *channel_flags])
        self._launch("transmitter", self._transmitter_command(what_to_send or [self.input], ports["transmitter"]))

    def start_other_transmitter(self, file: Path) -> Program:
        """Start a second transmitter on ports of its own. How it ends is for the scenario to judge."""
        port = self._reserve_ports()
        self.relay.listen_for_transmitter(port)
        self._launch("second transmitter", self._transmitter_command([file], port))
        return self.let_go("second transmitter")

    def let_go(self, role: str) -> Program:
        """Stop requiring that a process stays alive, and return it."""
        self._let_go.append(self.programs.pop(role))
        return self._let_go[-1]

    def kill(self, role: str) -> Program:
        """Kill a process, which must still be running, and return it so that it can be restarted."""
        program = self.let_go(role)
        require(program.poll() is None, f"the {role} had ended before it could be killed")
        program.kill()
        return program

    def restart(self, program: Program) -> None:
        """Run a program's command again."""
        self._launch(program.name, program.command)

    def until(self, condition: Callable[[], object], awaited: str, in_a_start_time: bool = False) -> None:
        """Relay packets until the condition holds. The scenario fails if a process does, or if the link stands still.

        Args:
            condition: This is asked after each turn of the relay.
            awaited: A failure's reason calls the condition by these words.
            in_a_start_time: Whether to wait no longer than a process may take to start, even if the link moves.
        """
        limit = self._start_time
        give_up_at = time.monotonic() + limit
        while not condition():
            self.relay.turn(_LOOK_EVERY)
            if (now := time.monotonic()) - self._looked >= _LOOK_EVERY:
                self._looked = now
                self._look_at_processes()
                self._look_at_progress(awaited, now)
                require(not in_a_start_time or now < give_up_at, f"waited {limit:g} s in vain for {awaited}")

    def until_midway(self, condition: Callable[[], object], awaited: str) -> None:
        """Relay packets until the condition holds, and fail if the job has ended by then."""
        self.until(lambda: condition() or self.monitor.done, awaited)
        require(self.monitor.done is None, f"the job ended before {awaited}, so the fault could not strike")

    def finish(self, expected: Path | None) -> None:
        """Relay packets to the job's end. Both ends must exit with 0, and the output must equal the `expected` file."""
        self.until(lambda: self.monitor.done, "the end of the job")
        for role in ("transmitter", "receiver"):
            self._until_exit(self.programs[role])
        self._look_at_processes()
        if expected is not None:
            _compare(self.output, expected.read_bytes())

    def _until_exit(self, program: Program) -> None:
        self.until(lambda: program.poll() is not None, f"the {program.name} to exit")

    def _look_at_processes(self) -> None:
        """Fail if a process has ended too soon or with an error, or if the check is being stopped."""
        if self.setup.stopping.is_set():
            raise Failure("interrupted")
        for program in self._let_go:
            program.poll()
        for program in self.programs.values():
            code = program.poll()
            if code is not None and (code != 0 or self.monitor.done is None):
                early = " before the job was done" if self.monitor.done is None else ""
                raise Failure(program.how_it_ended() + early + program.last_words())

    def _look_at_progress(self, awaited: str, now: float) -> None:
        """Fail if the link has stood still for the timeout, or has gone on for far too long."""
        monitor = self.monitor
        is_starting = now < self._starting_until and len(monitor.sessions) == self._sessions_at_start
        if not is_starting and now > monitor.last_progress + self.setup.timeout:
            waited = now - monitor.last_progress
            raise Failure(f"stood still for {waited:.0f} s, waiting for {awaited}: {monitor.standstill()}")
        require(
            monitor.symbols < _MOST_SYMBOLS and now - self._began < self._scenario_time,
            f"gave up waiting for {awaited}, after {now - self._began:.0f} s and {monitor.symbols:,} symbols",
        )

    def _transmitter_command(self, what_to_send: Sequence[str | Path], port: int) -> list[str | Path]:
        flags = as_flags({"seed": self.setup.seed, "port": port, **self.setup.asked._asdict()})
        return [*self.setup.transmitter, *what_to_send, *flags]

    def _launch(self, role: str, command: Sequence[str | Path]) -> None:
        mark = f"{self.setup.workspace.mark}/{self._name}/{next(self._lives)}/"
        self.programs[role] = Program(role, command, mark)
        self.callback(self.programs[role].kill)
        self._starting_until = time.monotonic() + self._start_time
        self._sessions_at_start = len(self.monitor.sessions)

    def _reserve_ports(self) -> int:
        port, reservation = reserve_spare()
        self.enter_context(reservation)
        return port


def as_flags(values: Mapping[str, object]) -> list[str]:
    """Turn the values that are not None into the words of a command line."""
    return [word for name, value in values.items() if value is not None for word in (f"--{name}", str(value))]


def _compare(output: Path, expected: bytes) -> None:
    """Fail unless the output has just these bytes, and say where it differs."""
    require(output.is_file(), "the receiver exited with 0, but wrote no output")
    size = output.stat().st_size
    require(size == len(expected), f"the output has {size:,} bytes, and the input {len(expected):,}")
    for position, (got, wanted) in enumerate(zip(output.read_bytes(), expected, strict=False)):
        require(got == wanted, f"the output differs from the input at byte {position:,}")
