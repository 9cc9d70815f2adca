"""The three state machines share one interface: they take packets and clock readings, and give packets and events."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, NamedTuple

from common.errors import InputError
from common.link.reporting.events import LinkEvent
from common.link.reporting.status import Status
from common.wire.packets import Packet

NEVER = math.inf  # As a deadline this never comes, and its negative is a time before all others.


class Notice(NamedTuple):
    """A notice holds words for the user that come from outside the link, such as from the compiler or a child."""

    text: str


class Waiting(NamedTuple):
    """This event says that a process is up, and what it is waiting for."""

    text: str


class Recorded(NamedTuple):
    """This event holds a packet for the capture, as this end took it, and this end's digest afterwards."""

    packet: Packet
    digest: int = 0


class Traced(NamedTuple):
    """This is the story that `--trace` tells of one frame.

    Attributes:
        text: The story.
        communicated: Whether the frame reached the communication phase.
        flipped: Whether the channel flipped any of the frame's symbols.
    """

    text: str
    communicated: bool = False
    flipped: bool = False


Event = LinkEvent | Notice | Waiting | Recorded | Traced


class Core(ABC):
    """A core is one process's state machine, which touches no socket and reads no clock.

    After each call the shell sends the `outbox` and shows the `events`. Any call may raise a `LinkError`, which ends
    the process once the outbox has been sent.

    Attributes:
        role: The name of the process.
        position: How many of the job's symbols have gone by.
        outbox: The packets that are ready to be sent.
        events: What has happened since the shell last looked.
        finished: Whether the job is over for this process.
    """

    def __init__(self, role: str) -> None:
        self.role, self.position = role, 0
        self.outbox: list[Packet] = []
        self.events: list[Event] = []
        self.finished = False

    @property
    @abstractmethod
    def deadline(self) -> float:
        """The time at which the shell must call `tick`, or `NEVER`."""

    @abstractmethod
    def receive(self, packet: Packet, now: float) -> None:
        """Take a packet that has arrived. Raise `Malformed` if it is dropped for breaking the protocol."""

    @abstractmethod
    def tick(self, now: float) -> None:
        """Do whatever has become due by now."""

    @abstractmethod
    def status(self, now: float) -> Status:
        """Return the figures that `pmlink status` and the log show."""

    def command(self, operation: str, arguments: Mapping[str, Any], now: float) -> dict[str, Any]:
        """Answer a request on the control socket. `InputError` means that nothing has changed."""
        raise InputError(f"this process has no operation {operation[:40]!r}")

    def emit(self, event: LinkEvent) -> None:
        """Queue an event, with this core's role and, unless it has one already, the present position."""
        vars(event).setdefault("position", self.position)
        event.role = self.role
        self.events.append(event)
