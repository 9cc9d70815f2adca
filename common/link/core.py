"""What the three state machines have in common: packets and clock readings in, packets and events out."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

from common.errors import InputError
from common.wire.packets import Packet

NEVER = math.inf


class Notice(NamedTuple):
    """Something that the user should read."""

    text: str


class Waiting(NamedTuple):
    """A process is up, and says what it is waiting for."""

    text: str


class Recorded(NamedTuple):
    """A packet for the capture, as this end took it, and this end's digest after it."""

    packet: Packet
    digest: int = 0


class Traced(NamedTuple):
    """Lines of `--trace`."""

    text: str


Event = Notice | Waiting | Recorded | Traced


class Core(ABC):
    """After each call, the shell sends `outbox` and shows `events`. It calls `tick` at `deadline`.

    `receive` raises `Malformed` for a packet that it drops. Any call may raise `LinkError`, which ends
    the process once the outbox is sent.
    """

    def __init__(self) -> None:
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
    def status(self, now: float) -> dict[str, Any]: ...

    def command(self, operation: str, arguments: Mapping[str, Any], now: float) -> dict[str, Any]:
        """Answer a request on the control socket. `InputError` means that nothing has changed."""
        raise InputError(f"this process has no operation {operation[:40]!r}")

    def notice(self, text: str) -> None:
        self.events.append(Notice(text))
