"""What a scenario works with: the three processes, the relay between them, an input and an output.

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

INPUT_BYTES = 12_345
CHANNEL_P = 0.05
DEFAULT_TIMEOUT = 15.0
_START_TIMEOUTS, _SCENARIO_TIMEOUTS = 2, 10
_MOST_SYMBOLS = 4_000_000  # about thirty times what the input needs
_LOOK_EVERY = 0.02


class Asked(NamedTuple):
    """The flags that the transmitter is given only on request, since it need not know them."""

    feedback: Feedback | None
    window: int | None
    decisions: Decisions | None = None


@dataclass
class Setup:
    """What all scenarios of one check share."""

    transmitter: Sequence[str]
    receiver: Sequence[str]
    seed: int
    timeout: float
    workspace: Workspace
    asked: Asked
    clean_transcript: bytes | None = None
    stopping: threading.Event = field(default_factory=threading.Event)


class Rig(contextlib.ExitStack):
    def __init__(self, setup: Setup, name: str) -> None:
        super().__init__()
        self.setup, self._name = setup, name
        self.random = random.Random(f"{setup.seed} {name}")
        self.monitor = ProtocolMonitor()
        self.folder = setup.workspace.folder / name
        self.input, self.output = self.folder / "input", self.folder / "output"
        self.programs: dict[str, Program] = {}  # those that must not fail, by role
        self._let_go: list[Program] = []
        self._lives = itertools.count()
        self._began = self._looked = time.monotonic()
        self._starting_until, self._sessions_at_start = self._began, 0
        # A short timeout finds a standstill sooner. It does not make processes start, or scenarios run, any faster.
        patience = max(setup.timeout, DEFAULT_TIMEOUT)
        self._start_time, self._scenario_time = _START_TIMEOUTS * patience, _SCENARIO_TIMEOUTS * patience
        self._scenario_time *= setup.asked.window or 1  # a window spreads the input over more rounds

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
        """All three. The transmitter sends the input, unless it is told otherwise."""
        setup, ports = self.setup, self.ports
        channel_flags = ["--p", str(CHANNEL_P), "--seed", str(setup.seed), "--port", str(ports["channel"])]
        self._launch("receiver", [*setup.receiver, "-o", self.output, "--port", str(ports["receiver"])])
        self._launch("channel", [*command_for("channel", None), *channel_flags])
        self._launch("transmitter", self._transmitter_command(what_to_send or [self.input], ports["transmitter"]))

    def start_other_transmitter(self, file: Path) -> Program:
        """On ports of its own. How it ends is for the scenario to judge."""
        port = self._reserve_ports()
        self.relay.listen_for_transmitter(port)
        self._launch("second transmitter", self._transmitter_command([file], port))
        return self.let_go("second transmitter")

    def let_go(self, role: str) -> Program:
        """From now on this process may end as it likes."""
        self._let_go.append(self.programs.pop(role))
        return self._let_go[-1]

    def kill(self, role: str) -> Program:
        program = self.let_go(role)
        require(program.poll() is None, f"the {role} had ended before it could be killed")
        program.kill()
        return program

    def restart(self, program: Program) -> None:
        self._launch(program.name, program.command)

    def until(self, condition: Callable[[], object], awaited: str, in_a_start_time: bool = False) -> None:
        """Relay packets until the condition holds. It fails if a process does, or if the link stands still."""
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
        self.until(lambda: condition() or self.monitor.done, awaited)
        require(self.monitor.done is None, f"the job ended before {awaited}, so the fault could not strike")

    def finish(self, expected: Path | None) -> None:
        """Both ends must exit with 0, and the output must be this file's bytes."""
        self.until(lambda: self.monitor.done, "the end of the job")
        for role in ("transmitter", "receiver"):
            self._until_exit(self.programs[role])
        self._look_at_processes()
        if expected is not None:
            _compare(self.output, expected.read_bytes())

    def _until_exit(self, program: Program) -> None:
        self.until(lambda: program.poll() is not None, f"the {program.name} to exit")

    def _look_at_processes(self) -> None:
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
    return [word for name, value in values.items() if value is not None for word in (f"--{name}", str(value))]


def _compare(output: Path, expected: bytes) -> None:
    require(output.is_file(), "the receiver exited with 0, but wrote no output")
    size = output.stat().st_size
    require(size == len(expected), f"the output has {size:,} bytes, and the input {len(expected):,}")
    for position, (got, wanted) in enumerate(zip(output.read_bytes(), expected, strict=False)):
        require(got == wanted, f"the output differs from the input at byte {position:,}")
