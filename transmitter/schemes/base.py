"""The transmitter's part of a scheme: how it follows the receiver's advice, and what it lets into a round."""

from abc import ABC, abstractmethod
from typing import ClassVar

from common.code.bits import Bits
from common.link.core import Traced
from common.link.mirrors.base import Mirror
from common.wire.packets import Echo, Hello, Round
from transmitter.input.feed import Feed
from transmitter.rounds.lanes import LaneScheduler
from transmitter.rounds.pilots import Pilots


class Sender(ABC):
    """One session's policy for lanes and pilots.

    Attributes:
        design_p: The design p to show to the user, or None while there is none.
        advised_p: The design p to write into the next round.
        outage: Whether the receiver has said that the channel carries nothing.
        pilots_only: Whether the frames must wait, because the receiver is measuring the noise.
        pilots: How many pilots each round gets.
        hurried_until: If this is not None, the round being made must begin no frame from this number on.
    """

    allows_long_blocks: ClassVar[bool]  # Long blocks spend less on checks, but not every receiver takes them.
    pilots: Pilots

    def __init__(self, hello: Hello) -> None:
        self.design_p = self.advised_p = hello.design_p
        self.outage = self.pilots_only = False
        self.hurried_until: int | None = None

    def steps(self, mirror: Mirror, feed: Feed, *, room: int, budget: int, position: int) -> Bits:
        """Return up to `room` symbols for a cohort's open frames, for the round at this position of the job."""
        return mirror.symbols(room)

    @abstractmethod
    def follow(self, sent: Round, echo: Echo) -> None:
        """Take the advice in the echo of a round."""

    @abstractmethod
    def new_scheduler(self, mirror: Mirror) -> LaneScheduler:
        """Return the object that decides how many frames this mirror's cohort opens."""

    @abstractmethod
    def fresh_left_over(self, unsent: Bits) -> Bits:
        """Return which of a frame's first k symbols that did not fit in a round go into the next one's `fresh`."""

    @abstractmethod
    def trace(self, mirror: Mirror, message: Bits) -> Traced:
        """Tell the story of the mirror's last frame to end, which carried this message."""
