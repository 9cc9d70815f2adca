"""The one interface between the page and the schemes.

Every scheme has frames, lists of groups, symbols, and a true message that climbs to a threshold, so the page draws
those itself. It asks the scheme's view for the rest. To show a new scheme, write a view and add it to `choice`.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar, NamedTuple

from common.link.inspection.answer import IncrementAccount, Moment


class Row(NamedTuple):
    """One group of a list, with values that have been checked for drawing."""

    place: int  # This is the group's index in the whole list.
    size: float
    posterior: float  # This is the posterior of the whole group.
    share_in_s0: float
    free: int | None  # In an increment, most of the group's messages send this many bits of their rank.


class Side(NamedTuple):
    """One end's part of a scene."""

    heard: str  # These are the last symbols, up to this moment.
    moment: Moment  # It is empty while the first k symbols arrive, and if this end does not hold the frame.


class Scene(NamedTuple):
    """All that the page needs to draw a frame."""

    view: "SchemeView"
    number: int
    k: int
    epsilon: float | None
    symbols: int  # The frame has had this many so far.
    sent: str  # This is empty if the frame is too long for the transmitter to rebuild.
    transmitter: Side
    receiver: Side
    path: list[tuple[int, float]]  # Each point is a count of symbols, and log₂ of the true message's odds after them.
    is_replay: bool = False
    in_one_round: bool = True
    parted: bool = False
    increments: tuple[IncrementAccount, ...] = ()  # These have been echoed.
    reliabilities: bytes = b""  # With soft decisions, each of the last symbols has one.

    @property
    def increment(self) -> IncrementAccount | None:
        """The increment that is next, or under way."""
        return self.transmitter.moment.increment


class SchemeView(ABC):
    """One scheme's part of the frame panel. It holds no state. Methods named `draw_…` return HTML."""

    key: ClassVar[str]  # This HTML explains the colours.
    seconds_per_moment: ClassVar[float]  # A replay shows each list for this long.
    extra_columns: ClassVar[tuple[str, ...]] = ()  # These are the headings of the cells of `draw_extra_cells`.
    # True puts a dot on the climb at the end of each increment. False centres each point under its one symbol.
    climbs_by_increments: ClassVar[bool]

    @abstractmethod
    def path_before_list(self, *, k: int, design_p: float | None, sent: str, heard: str) -> list[tuple[int, float]]:
        """Return the points of the true message's climb that come before those which the transmitter reports."""

    @abstractmethod
    def draw_next_step(self, moment: Moment, rows: Sequence[Row]) -> str:
        """Draw the bar above an open frame's list, which tells what the next symbols will be."""

    @abstractmethod
    def focus(self, rows: Sequence[Row]) -> int:
        """Return the index of the row around which a long list is shown."""

    @abstractmethod
    def bar_parts(self, row: Row) -> dict[str, float]:
        """Split an open frame's group into the parts of its bar: a posterior for each CSS class."""

    @abstractmethod
    def symbol_style(self, scene: Scene, position: int, bit: str) -> str:
        """Return the CSS classes of one symbol in the strip."""

    def received_style(self, scene: Scene, position: int) -> str:
        """Return further CSS classes for one symbol as it was received."""
        return ""

    def draw_extra_cells(self, moment: Moment, row: Row) -> str:
        """Draw a `<span>` for each of the `extra_columns`."""
        return ""

    def draw_story(self, scene: Scene) -> str:
        """Tell in words what has just happened, and what comes next."""
        return ""
