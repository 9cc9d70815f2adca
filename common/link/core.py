"""What the three state machines have in common: packets and clock readings in, packets and events out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

from common.errors import InputError
from common.link.reporting.events import LinkEvent
from common.link.reporting.status import Status
from common.wire.packets import Packet

NEVER = math.inf


class Notice(NamedTuple):
    """Words for the user from outside the link: from the compiler, say, or from a child process."""

    text: str


class Waiting(NamedTuple):
    """A process is up, and says what it is waiting for."""

    text: str


class Recorded(NamedTuple):
    """A packet for the capture, as this end took it, and this end's digest after it."""

    packet: Packet
    digest: int = 0


class Traced(NamedTuple):
    """This is the story that `--trace` tells of one frame, and whether the frame reached the communication phase."""

    text: str
    communicated: bool = False


Event = LinkEvent | Notice | Waiting | Recorded | Traced


class Core(ABC):
    """After each call, the shell sends `outbox` and shows `events`. It calls `tick` at `deadline`.

    `receive` raises `Malformed` for a packet that it drops. Any call may raise `LinkError`, which ends
    the process once the outbox is sent.
    """

    def __init__(self, role: str) -> None:
        self.role, self.position = role, 0  # in the job's symbols
        self.outbox: list[Packet] = []
        self.events: list[Event] = []
        self.finished = False

    @property
    @abstractmethod
    def deadline(self) -> float: ...

    @abstractmethod
    def receive(self, packet: Packet, now: float) -> None: ...

    @abstractmethod
    def tick(self, now: float) -> None: ...

    @abstractmethod
    def status(self, now: float) -> Status: ...

    def command(self, operation: str, arguments: Mapping[str, Any], now: float) -> dict[str, Any]:
        """Answer a request on the control socket. `InputError` means that nothing has changed."""
        raise InputError(f"this process has no operation {operation[:40]!r}")

    def emit(self, event: LinkEvent) -> None:
        vars(event).setdefault("position", self.position)
        event.role = self.role
        self.events.append(event)
