"""The receiver's part of a scheme: what it makes of the noise, and what it advises the transmitter."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from common.code.bits import Bits
from common.code.pool import EndedFrame
from common.wire.packets import Round
from receiver.adaptation.estimate import Evidence


class Advice(NamedTuple):
    """The fields of an echo that the adaptation decides. `Echo` says what each means."""

    design_p: float | None
    pilots: int = 0
    outage: bool = False
    inverted: bool = False
    wary: bool = False
    void: bool = False


class Adaptation(ABC):
    """One job's knowledge of the channel, which outlasts the job's sessions.

    It learns only from what was received. It never asks the channel for its p.

    Attributes:
        design_p: The p that the code assumes now, or None if there is none.
        outage: Whether the channel carries too little to be used.
        inverts: Whether the channel flips most symbols, so that the receiver takes the opposite of each.
    """

    design_p: float | None = None
    outage = inverts = False

    @property
    @abstractmethod
    def measured_p(self) -> float | None:
        """The rate at which the channel has flipped symbols lately, or None if nothing tells it yet."""

    @property
    def is_measuring(self) -> bool:
        """Whether the frames are waiting until the noise is known."""
        return False

    @abstractmethod
    def advise(self, round_: Round, arrived: Bits, next_frame: int) -> Advice:
        """Learn from a round that has just arrived, and return what its echo says.

        Args:
            round_: The round, as it left the channel.
            arrived: Its symbols, unpacked.
            next_frame: The number that the next frame will get.
        """

    def begin_session(self) -> None:  # noqa: B027 - Not every adaptation has something to do here.
        """Note that frames are numbered from 0 again."""

    def hear_frames(self, ended: list[EndedFrame]) -> None:  # noqa: B027
        """Learn from frames that have just been decoded, and are not verified yet."""

    def hear_block(self, flips: Evidence | None, first_frame: int, next_frame: int) -> None:  # noqa: B027
        """Learn from a block's check. One that passed tells its `flips` exactly; for one that failed they are None."""

    def has_met_a_change(self, heard: Round) -> bool:
        """Return whether the frames begun so far met another channel than today's. Call it once after each round."""
        return False
