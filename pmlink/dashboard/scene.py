"""One frame at one moment, as each end tells it."""

from typing import NamedTuple

from common.limits import MAX_K
from common.link.inspection.answer import ArrivingFrame, FrameAccount, IncrementAccount, Moment
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.schemes.base import SchemeView
from pmlink.dashboard.schemes.choice import view_for


class Side(NamedTuple):
    """One end's part of a scene."""

    heard: str  # These are the last symbols, up to this moment.
    moment: Moment  # It is empty while the first k symbols arrive, and if this end does not hold the frame.


class Scene(NamedTuple):
    """All that the page needs to draw a frame."""

    view: SchemeView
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


def replay_of(mirrors: Mirrors) -> list[Scene]:
    """Return a frame that has just ended, moment by moment, or nothing unless both ends tell of the same one."""
    ours, theirs = (end.ended for end in mirrors)
    if not ours or not theirs or (ours.number, ours.heard) != (theirs.number, theirs.heard):
        return []
    return [
        _scene(mirrors, ours, theirs, moments)._replace(is_replay=True)
        for moments in zip(ours.replay, theirs.replay, strict=False)
    ]


def live_scene(mirrors: Mirrors, number: int) -> Scene:
    """Return the frame of this number as it is now."""
    ours, theirs = (end.frame(number) for end in mirrors)
    scene = _scene(mirrors, ours, theirs, (ours, theirs))
    return scene._replace(number=number, in_one_round=mirrors.round is not None, parted=mirrors.parted)


def arriving_scene(mirrors: Mirrors, design_p: float | None) -> Scene:
    """Return the frame whose first k symbols are on their way. They are the message itself, and it has no list yet."""
    ours, theirs = (end.arriving or ArrivingFrame() for end in mirrors)
    view, k, sent = view_for(mirrors.transmitter), _k(mirrors), ours.message[: len(ours.heard)]
    return Scene(
        view=view,
        number=ours.number,
        k=k,
        epsilon=mirrors.transmitter.epsilon,
        symbols=len(ours.heard),
        sent=sent,
        transmitter=Side(ours.heard, Moment()),
        receiver=Side(theirs.heard, Moment()),
        path=view.path_before_list(k=k, design_p=design_p, sent=sent, heard=ours.heard),
        in_one_round=mirrors.round is not None,
    )


def _scene(mirrors: Mirrors, ours: FrameAccount, theirs: FrameAccount, moments: tuple[Moment, Moment]) -> Scene:
    view, k, symbols = view_for(mirrors.transmitter), _k(mirrors), max(moment.symbols for moment in moments)

    def so_far(frame: FrameAccount, bits: str) -> str:
        return bits[: max(0, len(bits) - max(0, frame.symbols - symbols))]

    sent, echoed = so_far(ours, ours.sent), so_far(ours, ours.heard)
    path = view.path_before_list(k=k, design_p=ours.design_p, sent=sent, heard=echoed)
    path += [(at.symbols, at.log_odds) for at in ours.path if at.log_odds is not None and at.symbols <= symbols]
    return Scene(
        view=view,
        number=ours.number or 0,
        k=k,
        epsilon=mirrors.transmitter.epsilon,
        symbols=symbols,
        sent=sent,
        transmitter=Side(echoed, moments[0]),
        receiver=Side(so_far(theirs, theirs.heard), moments[1]),
        path=path,
        increments=tuple(each for each in ours.increments if each.start + each.length <= symbols),
        reliabilities=ours.reliabilities[: len(echoed)],
    )


def _k(mirrors: Mirrors) -> int:
    return min(mirrors.transmitter.k or 1, MAX_K)
