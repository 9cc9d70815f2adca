"""Make scenes from the two ends' answers. A scene is one frame at one moment, as each end tells it."""

from common.limits import MAX_K
from common.link.inspection.answer import ArrivingFrame, FrameAccount, Moment
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.schemes.base import Scene, Side
from pmlink.dashboard.schemes.choice import view_for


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
