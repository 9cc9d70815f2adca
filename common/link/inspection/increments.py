"""A frame that sends increments, told increment by increment.

A pool keeps only each frame's present list and the symbols that it has heard. The earlier lists are found by leading
a new frame through those symbols, which each scheme does with a `Rebuild` function of its own.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Protocol

import numpy as np

from common.code.bits import Bits, as_text
from common.code.parameters import Code
from common.code.pool import History, ListView
from common.code.sparse.frame import IncrementFrame, phase_of
from common.code.sparse.increment_pool import Increment, IncrementPool, Piece
from common.link.inspection.answer import FrameAccount, IncrementAccount, Moment, PathPoint
from common.link.inspection.lists import describe_list

_LONGEST_REBUILT = 10_000  # The link waits while a frame is rebuilt, so its symbols are limited.
_GROUPS_SHOWN, _SYMBOLS_SHOWN = 8, 36


class Step(Protocol):
    """One increment of a frame's past, with the list as it was before. Only the transmitter knows `sent`."""

    @property
    def before(self) -> ListView: ...
    @property
    def increment(self) -> Increment: ...
    @property
    def sent(self) -> Bits | None: ...
    @property
    def heard(self) -> Bits: ...


Rebuild = Callable[[Code, History, Bits | None], tuple[IncrementFrame[Any], Iterator[Step]]]


@dataclass(frozen=True)
class _Past:
    """All that a frame's story depends on. Arrays cannot be hashed, so `content` stands for them in a cache's key."""

    code: Code
    content: tuple[object, ...]
    history: History = field(compare=False)
    message: Bits | None = field(compare=False)


def describe_open(rebuild: Rebuild, pool: IncrementPool, messages: Mapping[int, Bits] | None) -> FrameAccount | None:
    """Describe the pool's first frame, if it has one. Only the transmitter gives `messages`."""
    for history in pool.histories(most=1):
        message = None if messages is None else messages[history.number]
        if (frame := describe_past(rebuild, pool.code, history, message)) is not None:
            return frame | FrameAccount(replay=[])
        return _symbols_of(history, _SYMBOLS_SHOWN).at(_moment(len(history.heard), *pool.view(history.number)))
    return None


def describe_past(rebuild: Rebuild, code: Code, history: History, message: Bits | None) -> FrameAccount | None:
    """Describe a frame with a `replay` of its lists, or return None if it is too long to rebuild."""
    if len(history.heard) > _LONGEST_REBUILT:
        return None
    content = tuple(part.tobytes() if isinstance(part, np.ndarray) else part for part in (*history, message))
    return _story_of(rebuild, _Past(code=code, content=content, history=history, message=message))


@lru_cache(maxsize=3)  # A watcher asks again and again about the same frames.
def _story_of(rebuild: Rebuild, past: _Past) -> FrameAccount:
    """The `replay` has the list before each increment, and then the latest list."""
    frame, steps = rebuild(past.code, past.history, past.message)
    moments, path, sent = [], [PathPoint(symbols=0, log_odds=-past.code.k)], ""
    for step in steps:
        start, its_sent = len(frame.heard) - len(step.heard), "" if step.sent is None else as_text(step.sent)
        sent += its_sent
        if len(step.heard) == step.increment.length:
            moments.append(_moment(start, step.before, step.increment, its_sent))
            path.append(PathPoint(symbols=len(frame.heard), log_odds=_log_odds(frame)))
    coming = "" if past.message is None or frame.ended else as_text(frame.increment())
    now = _moment(len(frame.heard), *frame.plan(), coming)
    account = _symbols_of(past.history, _LONGEST_REBUILT).at(now)
    account.increments = [moment.increment for moment in moments if moment.increment]
    account.replay = [*moments, now]
    return account if past.message is None else account | FrameAccount(sent=sent, path=path)


def _symbols_of(history: History, last: int) -> FrameAccount:
    heard, reliabilities = history.heard[-last:], history.reliabilities[-last:]
    return FrameAccount(number=history.number, heard=as_text(heard), reliabilities=reliabilities.tobytes())


def _log_odds(frame: IncrementFrame[Any]) -> float | None:
    """Return log₂ of the true message's odds. The others are summed, since 1 − its posterior could round to 0."""
    view = frame.plan()[0]
    if view.true_group is None or not (true := view.groups[view.true_group]).posterior:
        return None
    others = math.fsum(group.posterior * (1 - (group is true) / group.size) for group in view.groups)
    if others:
        return math.log2(true.posterior) - math.log2(true.size) - math.log2(others)
    if frame.ended and 0 < frame.ended.residual < 1:  # The list has dropped all others, but counts their mass.
        return math.log2(1 / frame.ended.residual - 1)
    return None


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
    moment.coming = coming[:_SYMBOLS_SHOWN]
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
