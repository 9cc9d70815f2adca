"""The one interface that every scheme stands behind, as far as both ends need it.

A scheme is a way to turn messages into symbols with the help of feedback. The link around it is the same for all:
rounds, echoes, cohorts, blocks and resyncs. Each end has one more small interface for its own part of a scheme:
`transmitter.schemes.base.Sender` and `receiver.adaptation.base.Adaptation`.
"""

from abc import ABC, abstractmethod
from typing import ClassVar

from common.code.bits import Bits
from common.code.parameters import SchemeName
from common.link.inspection.answer import FrameAnswer
from common.link.mirrors.base import LastEnded, Messages, Mirror
from common.wire.packets import Done, Echo, Hello, Round
from common.wire.versions import wire_for


class Scheme(ABC):
    """One job's scheme, with that job's parameters. It holds no state that changes."""

    name: ClassVar[SchemeName]
    most_block_bits: ClassVar[int]  # A receiver refuses a block whose frames hold more bits than this.
    # The flips are all that an end sees of the channel. They tell its capacity only if the scheme hears nothing else.
    hears_only_bits: ClassVar[bool] = True

    def __init__(self, hello: Hello) -> None:
        self.hello, self.wire = hello, wire_for(hello)

    def new_mirrors(self, messages: Messages | None = None, decode: bool = False) -> list[Mirror]:
        """Return an empty mirror for each cohort. The transmitter gives its `messages`, and the receiver decodes."""
        return [self._new_mirror(messages, decode, cohort) for cohort in range(self.hello.window)]

    def describe(self, mirror: Mirror, ended: LastEnded | None, its_message: Bits | None = None) -> FrameAnswer:
        """Return an end's answer to the control request `frame`: one open frame, and one that has ended."""
        hello = self.hello
        job = FrameAnswer(
            k=hello.k, epsilon=hello.epsilon, feedback=hello.feedback, scheme=self.name, window=hello.window
        )
        return job | FrameAnswer(digest=f"{mirror.digest():016x}") | mirror.describe(ended, its_message)

    @abstractmethod
    def in_crossing_order(self, symbols: Bits) -> Bits:
        """Put a round's steps, fresh symbols and pilots into the order in which they cross the channel."""

    @abstractmethod
    def as_heard(self, sent: Round, echo: Echo) -> Round:
        """Return a round as the receiver heard it, which is how both mirrors take it and how a capture stores it."""

    @abstractmethod
    def spare_bits(self) -> float:
        """Return about how many bits' worth of symbols a frame wastes at most, in order to save round trips."""

    @abstractmethod
    def round_trips_to_report(self, counted: int) -> int | None:
        """Return what `Done.round_trips` says, if the receiver's frames have taken `counted` round trips in all."""

    @abstractmethod
    def mean_round_trips(self, done: Done | None, mean_blocklength: float | None) -> float | None:
        """Return the mean number of round trips in a frame of a finished job, if that is known."""

    @abstractmethod
    def _new_mirror(self, messages: Messages | None, decode: bool, cohort: int) -> Mirror: ...
