"""A frame under sparse feedback, increment by increment."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from common.code.bits import Bits, as_text
from common.code.parameters import Code
from common.code.pool import History, ListView
from common.code.sparse.frame import SparseFrame, phase_of, steps_of
from common.code.sparse.increment_pool import Increment, Piece
from common.code.sparse.pool import SparsePool
from common.link.inspection.answer import FrameAccount, IncrementAccount, Moment, PathPoint
from common.link.inspection.lists import describe_list, true_log_odds

_LONGEST_REBUILT = 10_000  # The link waits while a frame is rebuilt, so its symbols are limited.
_GROUPS_SHOWN, _COMING_SHOWN = 8, 36


def describe_open(pool: SparsePool, messages: Mapping[int, Bits] | None) -> FrameAccount | None:
    """Describe the pool's first frame, if it has one. Only the transmitter gives `messages`."""
    for history in pool.histories(most=1):
        if len(history.heard) <= _LONGEST_REBUILT:
            message = None if messages is None else messages[history.number]
            return _rebuilt(pool.code, history, message) | FrameAccount(replay=[])
        frame = FrameAccount(number=history.number, heard=as_text(history.heard[-_COMING_SHOWN:]))
        return frame.at(_moment(len(history.heard), *pool.view(history.number)))
    return None


def describe_ended(code: Code, history: History, message: Bits | None) -> FrameAccount | None:
    """Describe a frame that has ended, with a `replay` of its lists, unless it is too long to rebuild."""
    return _rebuilt(code, history, message) if len(history.heard) <= _LONGEST_REBUILT else None


def _rebuilt(code: Code, history: History, message: Bits | None) -> FrameAccount:
    known = None if message is None else message.tobytes()
    return _rebuild(code, history.number, history.heard.tobytes(), history.designs, history.wary_from, known)


@lru_cache(maxsize=3)  # A watcher asks again and again about the same frames.
def _rebuild(
    code: Code, number: int, heard: bytes, designs: tuple[tuple[int, float], ...], wary_from: int, message: bytes | None
) -> FrameAccount:
    """Lead a new frame through a history. The `replay` has the list before each increment, and the latest list."""
    history = History(number=number, heard=np.frombuffer(heard, np.uint8).copy(), designs=designs, wary_from=wary_from)
    frame = SparseFrame(code, None if message is None else np.frombuffer(message, np.uint8).copy(), number)
    moments, path, sent = [], [PathPoint(symbols=0, log_odds=-code.k)], ""
    for step in steps_of(frame, history):
        start, its_sent = len(frame.heard) - len(step.heard), "" if step.sent is None else as_text(step.sent)
        sent += its_sent
        if len(step.heard) == step.increment.length:
            moments.append(_moment(start, step.before, step.increment, its_sent))
            path.append(PathPoint(symbols=len(frame.heard), log_odds=_log_odds(replace(code, p=step.p), frame)))
    coming = "" if message is None or frame.ended else as_text(frame.increment())
    now = _moment(len(frame.heard), *frame.plan(), coming)
    account = FrameAccount(
        number=number,
        heard=as_text(history.heard),
        increments=[moment.increment for moment in moments if moment.increment],
        replay=[*moments, now],
    ).at(now)
    return account if message is None else account | FrameAccount(sent=sent, path=path)


def _log_odds(code: Code, frame: SparseFrame) -> float | None:
    view = frame.plan()[0]
    log_odds = true_log_odds(code, view)
    if log_odds is None and view.true_group is not None and frame.ended and 0 < frame.ended.residual < 1:
        return math.log2(1 / frame.ended.residual - 1)  # the list has dropped all others, but counts their mass
    return log_odds


def _moment(symbols: int, view: ListView, increment: Increment, coming: str = "") -> Moment:
    """Describe the list around its heaviest group, with the increment that it plans and what that has yet to send."""
    heaviest = max(range(len(view.groups)), key=lambda index: view.groups[index].posterior)
    moment = describe_list(view, symbols=symbols, middle=heaviest, shown=_GROUPS_SHOWN)
    moment.phase = phase_of(view, increment)
    if view.ended:
        return moment
    largest: dict[int, Piece] = {piece.group: piece for piece in sorted(increment.pieces, key=lambda each: each.size)}
    true = None if increment.true_piece is None else increment.pieces[increment.true_piece]
    for index, group in enumerate(moment.groups, moment.first_group):
        group.free = largest[index].free if index in largest else None
    moment.coming = coming[:_COMING_SHOWN]
    moment.increment = IncrementAccount(
        number=increment.number,
        start=symbols - increment.heard,
        length=increment.length,
        confirming=increment.confirming,
        true_free=None if true is None else true.free,
        true_leads=increment.confirming and increment.true_piece == 0,
        true_among=None if view.true_group is None else float(view.groups[view.true_group].size),
    )
    return moment
