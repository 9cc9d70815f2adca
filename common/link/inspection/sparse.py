"""A frame under sparse feedback, increment by increment."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from common.code.bits import Bits, as_text
from common.code.parameters import Code
from common.code.pool import History, ListView
from common.code.sparse.frame import SparseFrame, phase_of, steps_of
from common.code.sparse.increment_pool import Increment, Piece
from common.code.sparse.pool import SparsePool
from common.link.inspection.lists import describe_list, true_log_odds

_LONGEST_REBUILT = 10_000  # symbols, since the link waits meanwhile
_GROUPS_SHOWN, _COMING_SHOWN = 8, 36


def describe_open(pool: SparsePool, messages: Mapping[int, Bits] | None) -> dict[str, Any] | None:
    for history in pool.histories(most=1):
        if len(history.heard) <= _LONGEST_REBUILT:
            described = _rebuilt(pool.code, history, None if messages is None else messages[history.number])
            return {key: value for key, value in described.items() if key != "replay"}
        heard = as_text(history.heard[-_COMING_SHOWN:])
        return {"number": history.number, "heard": heard} | _moment(len(history.heard), *pool.view(history.number))
    return None


def describe_ended(code: Code, history: History, message: Bits | None) -> dict[str, Any] | None:
    return _rebuilt(code, history, message) if len(history.heard) <= _LONGEST_REBUILT else None


def _rebuilt(code: Code, history: History, message: Bits | None) -> dict[str, Any]:
    known = None if message is None else message.tobytes()
    rest = (history.tally, history.designs, history.wary_from)
    return _rebuild(code, history.number, history.heard.tobytes(), rest, known)


@lru_cache(maxsize=3)  # a watcher asks again and again about the same frames
def _rebuild(code: Code, number: int, heard: bytes, rest: tuple[Any, ...], message: bytes | None) -> dict[str, Any]:
    """`replay` has the list before each increment, and the last. The frame's own keys are those of the last."""
    history = History(number, np.frombuffer(heard, np.uint8).copy(), *rest)
    frame = SparseFrame(code, None if message is None else np.frombuffer(message, np.uint8).copy(), number)
    moments, increments, sent = [], [], ""
    path: list[dict[str, float | None]] = [{"symbols": 0, "log_odds": -code.k}]
    for step in steps_of(frame, history):
        start, its_sent = len(frame.heard) - len(step.heard), "" if step.sent is None else as_text(step.sent)
        sent += its_sent
        if len(step.heard) == step.increment.length:
            moments.append(_moment(start, step.before, step.increment, its_sent))
            increments.append(moments[-1]["increment"])
            path.append({"symbols": len(frame.heard), "log_odds": _log_odds(replace(code, p=step.p), frame)})
    coming = "" if message is None or frame.ended else as_text(frame.increment())
    moments.append(now := _moment(len(frame.heard), *frame.plan(), coming))
    described = {"number": number, "heard": as_text(history.heard), "increments": increments, "replay": moments} | now
    return described | ({} if message is None else {"sent": sent, "path": path})


def _log_odds(code: Code, frame: SparseFrame) -> float | None:
    view = frame.plan()[0]
    log_odds = true_log_odds(code, view)
    if log_odds is None and view.true_group is not None and frame.ended and 0 < frame.ended.residual < 1:
        return math.log2(1 / frame.ended.residual - 1)  # the list has dropped all others, but counts their mass
    return log_odds


def _moment(symbols: int, view: ListView, increment: Increment, coming: str = "") -> dict[str, Any]:
    """The list around its heaviest group, and the increment that it plans. `coming` is what that has yet to send."""
    heaviest = max(range(len(view.groups)), key=lambda index: view.groups[index].posterior)
    described = describe_list(view, heaviest, _GROUPS_SHOWN)
    described.update(symbols=symbols, phase=phase_of(view, increment))
    if view.ended:
        return described
    largest: dict[int, Piece] = {piece.group: piece for piece in sorted(increment.pieces, key=lambda each: each.size)}
    true = None if increment.true_piece is None else increment.pieces[increment.true_piece]
    for index, group in enumerate(described["groups"], described["first_group"]):
        group["free"] = largest[index].free if index in largest else None
    return described | {
        "coming": coming[:_COMING_SHOWN],
        "increment": {
            "number": increment.number,
            "start": symbols - increment.heard,
            "length": increment.length,
            "confirming": increment.confirming,
            "true_free": None if true is None else true.free,
            "true_leads": increment.confirming and increment.true_piece == 0,
            "true_among": None if view.true_group is None else float(view.groups[view.true_group].size),
        },
    }
