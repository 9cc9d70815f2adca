"""A frame under full feedback, symbol by symbol."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from common.code.bits import Bits, as_text, unpack
from common.code.frame import Frame
from common.code.parameters import Code
from common.code.pool import EndedFrame, FramePool, ListView
from common.link.inspection.answer import ArrivingFrame, FrameAccount, Moment, PathPoint
from common.link.inspection.lists import describe_list, true_log_odds

_GROUPS_SHOWN = 24
_SYMBOLS_SHOWN = 3000  # Of a longer frame, the last ones are shown.

# A frame's past is rebuilt from its symbols while the link waits, so these bound the work.
_MOST_RANGES_WORK = 20_000  # steps × symbols
_MOST_MOMENTS, _MOST_LEVELS_VIEWED = 48, 20_000


class _Past(NamedTuple):
    sent: str
    views: list[tuple[int, ListView]]  # after so many symbols


def describe_arriving(number: int, heard: Bits, messages: Mapping[int, Bits] | None) -> ArrivingFrame:
    """Describe the frame whose first k symbols are on their way."""
    arriving = ArrivingFrame(number=number, heard=as_text(heard))
    if messages and number in messages:
        arriving.message = as_text(messages[number])
    return arriving


def describe_open(pool: FramePool, coin_seed: int, messages: Mapping[int, Bits] | None) -> FrameAccount:
    """Describe the first frame of a pool."""
    ((number, heard, *_),) = pool.histories(most=1)
    message = None if messages is None else messages[number]
    return _describe(pool.code, coin_seed, number, heard, message, pool.view(number))


def describe_ended(code: Code, coin_seed: int, frame: EndedFrame, message: Bits | None) -> FrameAccount:
    """Describe a frame that has ended, with a `replay` of its lists."""
    return _describe(code, coin_seed, frame.number, unpack(frame.heard, frame.symbols), message, None)


def _describe(
    code: Code, coin_seed: int, number: int, heard: Bits, message: Bits | None, view: ListView | None
) -> FrameAccount:
    """Describe one frame. `view` is its present list, or None if it has ended."""
    frame = FrameAccount(number=number, design_p=code.p, symbols=len(heard), heard=as_text(heard[-_SYMBOLS_SHOWN:]))
    views = [] if view is None else [(len(heard), view)]
    if _can_rebuild(code, len(heard)) and (message is not None or view is None):
        known = None if message is None else message.tobytes()
        sent, views = _rebuild(code, coin_seed, number, heard.tobytes(), known)
        if message is not None:
            frame.sent = sent
        if view is None:
            frame.replay = [_moment(symbols, then) for symbols, then in views]
            view = views[-1][1]
    if message is not None:
        frame.path = [PathPoint(symbols=symbols, log_odds=true_log_odds(code, then)) for symbols, then in views]
    return frame if view is None else frame.at(_moment(len(heard), view))


def _can_rebuild(code: Code, symbols: int) -> bool:
    if code.lists == "ranges":
        return (symbols - code.k + 1) * symbols <= _MOST_RANGES_WORK
    return symbols <= _SYMBOLS_SHOWN


@lru_cache(maxsize=3)  # a watcher asks again and again about the same open frame and the same ended one
def _rebuild(code: Code, coin_seed: int, number: int, heard: bytes, message: bytes | None) -> _Past:
    """A long frame is viewed at a few moments, evenly spaced and the same at both ends."""
    count = min(_MOST_MOMENTS, max(2, _MOST_LEVELS_VIEWED // code.span))
    moments = set(np.linspace(code.k, len(heard), count).round().astype(int).tolist())
    frame = Frame(code, None if message is None else np.frombuffer(message, np.uint8).copy(), coin_seed, number)
    sent, views = [], []
    for symbols, y in enumerate(heard, 1):
        if message is not None:
            sent.append(str(frame.symbol()))
        frame.hear(y)
        if symbols in moments and (view := frame.view()):
            views.append((symbols, view))
    return _Past("".join(sent), views)


def _moment(symbols: int, view: ListView) -> Moment:
    """Describe the list around its cut into S0 and S1."""
    cut = next((i for i, group in enumerate(view.groups) if group.in_s0 < group.size), 0)
    return describe_list(view, symbols=symbols, middle=cut, shown=_GROUPS_SHOWN)
