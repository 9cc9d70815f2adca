"""Run trials on the lists that are written in plain Python."""

from collections.abc import Callable
from typing import Protocol

from channel.noise.flips import Flips
from common.code.ranges.range_list import RangeList
from pmlink.lab.frames.horstein import HorsteinFrame
from pmlink.lab.frames.messages import MessageFrame
from pmlink.lab.frames.own_rule import OwnRuleFrame
from pmlink.lab.frames.trial_rng import TrialRng
from pmlink.lab.point import INTERVALS, MESSAGES, Point
from pmlink.lab.tally import Outcomes


class Frame(Protocol):
    """This is a frame from its first fed-back symbol on, as the transmitter sees it."""

    symbols: int  # It has sent so many.
    splits: int
    sure: bool
    residual: float  # Once it is sure, this is 1 − the leader's posterior.

    def encode(self) -> int: ...

    def update(self, y: int) -> None: ...

    def sizes(self) -> tuple[int, int]:
        """Return how many groups the next symbol rewrites, and how many are held."""

    def leader_is_true(self) -> bool: ...


class RangeFrame:
    """This frame is the link's `ranges` list, with the true message beside it."""

    def __init__(self, point: Point, rng: TrialRng) -> None:
        d, index, coin = rng.start()
        self._list, self._place = RangeList(point.code, coin), (d, index)
        self._mirror()

    def encode(self) -> int:
        return self._list.encode(*self._place)

    def update(self, y: int) -> None:
        self._list.update(y)
        self._mirror()

    def sizes(self) -> tuple[int, int]:
        return len(self._list), len(self._list) + len(self._list.tail)

    def leader_is_true(self) -> bool:
        return self._list.leader.holds(*self._place)

    def _mirror(self) -> None:
        ranges = self._list
        self.symbols, self.splits = ranges.code.k + ranges.steps, ranges.splits
        self.sure, self.residual = ranges.sure, ranges.residual


_FRAMES: dict[str, Callable[[Point, TrialRng], Frame]] = {
    "levels": OwnRuleFrame,  # The built-in rules do not come here, since they are compiled.
    "ranges": RangeFrame,
    MESSAGES: MessageFrame,
    INTERVALS: HorsteinFrame,
}


def run_trials(point: Point, key: int, first: int, outcomes: Outcomes, flips: Flips | None = None) -> int:
    """Run the trials from number `first` on, as `batch.Runner` describes."""
    for i in range(len(outcomes)):
        if flips is not None and len(flips) < point.code.cap:
            return i
        rng = TrialRng(point, key, first + i, flips)
        frame = _FRAMES[point.lists](point, rng)
        fed_back = updated = held = 0
        while not frame.sure and frame.symbols < point.code.cap:
            to_update, in_all = frame.sizes()
            fed_back, updated, held = fed_back + 1, updated + to_update, held + in_all
            frame.update(frame.encode() ^ rng.flip())
        verdict = (not frame.leader_is_true(), False, frame.residual) if frame.sure else (True, True, 0.0)
        outcomes[i] = (frame.symbols, *verdict, fed_back, updated, held, frame.splits)
        flips = None if flips is None else flips[frame.symbols :]
    return len(outcomes)
