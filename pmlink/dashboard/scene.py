"""One frame at one moment, as each end tells it."""

import math
from typing import NamedTuple

from common.limits import MAX_K
from pmlink.dashboard.answers import Fields, Mirrors


class Side(NamedTuple):
    heard: str  # the last symbols, up to this moment
    groups: Fields  # false while the first k symbols arrive


class Increment(NamedTuple):
    """Sparse feedback: the symbols between two echoes."""

    number: int
    start: int
    length: int
    confirming: bool
    true_free: int | None  # how many of them are bits of the true message's rank
    true_leads: bool
    true_among: float | None  # the size of its group

    @classmethod
    def read(cls, given: Fields) -> "Increment | None":
        number, start, length = (given.count(key) for key in ("number", "start", "length"))
        if number is None or start is None or length is None:
            return None
        true = given.count("true_free"), given.flag("true_leads"), given.number("true_among")
        return cls(number, start, length, given.flag("confirming"), *true)


class Scene(NamedTuple):
    number: int
    k: int
    epsilon: float | None
    symbols: int  # so far
    sent: str  # empty if the frame is too long for the transmitter to rebuild
    transmitter: Side
    receiver: Side
    path: list[tuple[int, float]]  # so many symbols, and log₂ of the true message's odds after them
    is_replay: bool
    in_one_round: bool = True
    parted: bool = False
    is_sparse: bool = False
    increments: tuple[Increment, ...] = ()  # that have been echoed

    @property
    def increment(self) -> Increment | None:
        """The one that is next, or under way."""
        return Increment.read(self.transmitter.groups.part("increment"))


def replay_of(mirrors: Mirrors) -> list[Scene]:
    """The frame that ended last, moment by moment. Empty unless both ends tell of the same one."""
    ours, theirs = (end.part("ended") for end in mirrors)
    if ours.count("number") != theirs.count("number") or ours.bits("heard") != theirs.bits("heard"):
        return []
    return [
        _scene(mirrors, ours, theirs, moments, is_replay=True)
        for moments in zip(ours.parts("replay"), theirs.parts("replay"), strict=False)
    ]


def live_scene(mirrors: Mirrors, number: int) -> Scene:
    ours, theirs = (find_frame(end, number) for end in mirrors)
    scene = _scene(mirrors, ours, theirs, (ours, theirs), is_replay=False)
    return scene._replace(number=number, in_one_round=mirrors.round is not None, parted=mirrors.parted)


def arriving_scene(mirrors: Mirrors, design_p: float | None) -> Scene:
    """A frame whose first k symbols are on their way. They are the message itself, and there is no list yet."""
    ours, theirs = (end.part("arriving") for end in mirrors)
    k, heard = _k(mirrors), ours.bits("heard")
    sent = ours.bits("message")[: len(heard)]
    sides = Side(heard, Fields()), Side(theirs.bits("heard"), Fields())
    path = _first_symbols_path(k, design_p, sent, heard)
    epsilon = mirrors.transmitter.fraction("epsilon")
    return Scene(
        ours.count("number") or 0, k, epsilon, len(heard), sent, *sides, path, False, mirrors.round is not None
    )


def find_frame(end: Fields, number: int) -> Fields:
    return next((end.part(key) for key in ("open", "ended") if end.part(key).count("number") == number), Fields())


def _scene(mirrors: Mirrors, ours: Fields, theirs: Fields, moments: tuple[Fields, Fields], is_replay: bool) -> Scene:
    k, symbols = _k(mirrors), max(moment.count("symbols") or 0 for moment in moments)

    def so_far(frame: Fields, key: str) -> str:
        bits = frame.bits(key)
        return bits[: max(0, len(bits) - max(0, (frame.count("symbols") or 0) - symbols))]

    sent = so_far(ours, "sent")
    transmitter, receiver = Side(so_far(ours, "heard"), moments[0]), Side(so_far(theirs, "heard"), moments[1])
    is_sparse = mirrors.transmitter.text("feedback") == "sparse"
    path = [] if is_sparse else _first_symbols_path(k, ours.fraction("design_p"), sent, transmitter.heard)
    for point in ours.parts("path"):
        at, log_odds = point.count("symbols"), point.number("log_odds")
        if at is not None and log_odds is not None and at <= symbols:
            path.append((at, log_odds))
    epsilon = mirrors.transmitter.fraction("epsilon")
    scene = Scene(ours.count("number") or 0, k, epsilon, symbols, sent, transmitter, receiver, path, is_replay)
    increments = filter(None, map(Increment.read, ours.parts("increments")))
    echoed = tuple(each for each in increments if each.start + each.length <= symbols)
    return scene._replace(is_sparse=is_sparse, increments=echoed)


def _first_symbols_path(k: int, p: float | None, sent: str, heard: str) -> list[tuple[int, float]]:
    """Each of the first k symbols multiplies the true message's posterior by 2q, or by 2p if it was flipped."""
    if p is None or not 0 < p < 0.5 or not sent:
        return []
    log_posteriors = [float(-k)]
    for x, y in zip(sent[: k - 1], heard, strict=False):
        log_posteriors.append(log_posteriors[-1] + math.log2(2 * (1 - p if x == y else p)))
    return [(symbols, log - math.log2(1 - 2**log)) for symbols, log in enumerate(log_posteriors)]


def _k(mirrors: Mirrors) -> int:
    return min(mirrors.transmitter.count("k") or 1, MAX_K)
