"""A frame under full feedback, symbol by symbol."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from common.code.bits import Bits, as_text, unpack
from common.code.frame import Frame
from common.code.parameters import Code
from common.code.pool import EndedFrame, FramePool, ListView
from common.link.inspection.lists import describe_list, true_log_odds

_GROUPS_SHOWN = 24
_SYMBOLS_SHOWN = 3000  # the last ones

# A frame's past is rebuilt from its symbols while the link waits, so these bound the work.
_MOST_RANGES_WORK = 20_000  # steps × symbols
_MOST_MOMENTS, _MOST_LEVELS_VIEWED = 48, 20_000


class _Past(NamedTuple):
    sent: str
    views: list[tuple[int, ListView]]  # after so many symbols


def describe_arriving(number: int, heard: Bits, messages: Mapping[int, Bits] | None) -> dict[str, Any]:
    """Describe the frame whose first k symbols are on their way."""
    described: dict[str, Any] = {"number": number, "heard": as_text(heard)}
    if messages and number in messages:
        described["message"] = as_text(messages[number])
    return described


def describe_open(pool: FramePool, coin_seed: int, messages: Mapping[int, Bits] | None) -> dict[str, Any]:
    """Describe the first frame of a pool."""
    ((number, heard, *_),) = pool.histories(most=1)
    message = None if messages is None else messages[number]
    return _describe(pool.code, coin_seed, number, heard, message, pool.view(number))


def describe_ended(code: Code, coin_seed: int, frame: EndedFrame, message: Bits | None) -> dict[str, Any]:
    """Describe a frame that has ended, with a `replay` of its lists."""
    return _describe(code, coin_seed, frame.number, unpack(frame.heard, frame.symbols), message, None)


def _describe(
    code: Code, coin_seed: int, number: int, heard: Bits, message: Bits | None, view: ListView | None
) -> dict[str, Any]:
    """Describe one frame. `view` is its present list, or None if it has ended."""
    described: dict[str, Any] = {"number": number, "design_p": code.p, "symbols": len(heard)}
    described["heard"] = as_text(heard[-_SYMBOLS_SHOWN:])
    views = [] if view is None else [(len(heard), view)]
    if _can_rebuild(code, len(heard)) and (message is not None or view is None):
        known = None if message is None else message.tobytes()
        sent, views = _rebuild(code, coin_seed, number, heard.tobytes(), known)
        if message is not None:
            described["sent"] = sent
        if view is None:
            described["replay"] = [{"symbols": symbols} | _describe_list(then) for symbols, then in views]
            view = views[-1][1]
    if message is not None:
        described["path"] = [{"symbols": symbols, "log_odds": true_log_odds(code, then)} for symbols, then in views]
    return described | ({} if view is None else _describe_list(view))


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


def _describe_list(view: ListView) -> dict[str, Any]:
    cut = next((i for i, group in enumerate(view.groups) if group.in_s0 < group.size), 0)
    return describe_list(view, cut, _GROUPS_SHOWN)
