"""The interface between the channel's state machine and whatever spoils the symbols.

The state machine knows about packets: jobs, repeats, the pace and faults. A medium knows only about symbols. It is
handed each round's symbols exactly once, and it answers each round exactly once, in the order in which it got them.
Simulated noise answers at once. A modem answers when the symbols have come out at its far end.
"""

from typing import NamedTuple, Protocol

from common.code.soft.reliabilities import Reliabilities
from common.link.reporting.status import ChannelStatus


class Arrival(NamedTuple):
    """What came out of a medium for one round.

    Attributes:
        symbols: The hard decisions, packed eight to a byte with the first in the highest bit. Padding bits are zero.
        reliabilities: How sure the demodulator is of each symbol, from 0 (an erasure) to 15. It is None in a job of
            hard decisions, and may be for a round of no symbols.
    """

    symbols: bytes
    reliabilities: Reliabilities | None = None


class Medium(Protocol):
    """Something that symbols cross. Like the state machine, it never blocks, and it is told the time."""

    @property
    def deadline(self) -> float:
        """The clock reading at which `poll` must next be called, or `NEVER`."""

    @property
    def is_holding(self) -> bool:
        """Whether it has rounds that are on their way, however slowly. That is no stall, so no timeout should fire."""

    @property
    def soft_refusal(self) -> str | None:
        """Why it cannot give reliabilities from now on, in words for the user, or None if it can."""

    def take_pace(self, pace: float | None) -> bool:
        """Take note of the symbol rate. Return True to keep to it, or False to leave that to the state machine."""

    def begin_job(self, *, soft: bool = False) -> None:
        """Start the counts again for a new job. The rounds that have not been answered never will be.

        Args:
            soft: Whether the job wants a reliability with each symbol.
        """

    def end_job(self) -> None:
        """Take note that the job is over. Its counts stay as they are, to be shown."""

    def send(self, symbols: bytes, *, size: int, position: int, now: float) -> None:
        """Take a round's symbols.

        Args:
            symbols: The symbols, packed as in `Arrival`. The padding bits may hold anything.
            size: The number of symbols, which may be 0.
            position: The number of symbols that the job sent before these.
            now: The clock reading.
        """

    def probe(self, now: float) -> None:
        """Take a round of no symbols, and answer it only after as long as a short round would take."""

    def poll(self, now: float) -> list[Arrival]:
        """Do whatever is due, and return the answers to the oldest rounds that had none yet."""

    def status(self) -> ChannelStatus:
        """Return the fields of the channel's status that describe the noise."""
