"""What an end says about one of its frames, when asked on its control socket."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from common.code.bits import Bits, as_text, unpack
from common.code.frame import Frame, leader_posterior, phase_of
from common.code.parameters import Code
from common.code.pool import History, ListView
from common.link.cohorts import AnyMirror
from common.link.mirror import Mirror

if TYPE_CHECKING:
    from common.link.sparse_mirror import SparseMirror

_GROUPS_SHOWN = 24
_SYMBOLS_SHOWN = 3000  # the last ones

# A frame's past is rebuilt from its symbols while the link waits, so these bound the work.
_MOST_RANGES_WORK = 20_000  # steps × symbols
_MOST_MOMENTS, _MOST_LEVELS_VIEWED = 48, 20_000


class _Past(NamedTuple):
    sent: str
    views: list[tuple[int, ListView]]  # after so many symbols


def describe_mirror(mirror: AnyMirror, messages: dict[int, Bits] | None, last_message: Bits | None) -> dict[str, Any]:
    """The first lane, the frame whose first k symbols are arriving, and the frame that ended last."""
    described: dict[str, Any] = {"k": mirror.parameters.k, "epsilon": mirror.parameters.epsilon}
    described |= {"digest": f"{mirror.digest():016x}", "open": None, "ended": None}
    if not isinstance(mirror, Mirror):
        return described | _describe_sparse(mirror, messages, last_message)
    described["arriving"] = {"number": mirror.arriving, "heard": as_text(mirror.partial)}
    if messages and mirror.arriving in messages:
        described["arriving"]["message"] = as_text(messages[mirror.arriving])
    for pool in list(mirror.pools.values())[:1]:
        ((number, heard, *_),) = pool.histories(most=1)
        message = None if messages is None else messages[number]
        described["open"] = _describe(mirror, pool.code, number, heard, message, pool.view(number))
    if mirror.last_ended:
        code, frame = mirror.last_ended
        heard = unpack(frame.heard, frame.symbols)
        described["ended"] = _describe(mirror, code, frame.number, heard, last_message, None)
    return described


def _describe_sparse(
    mirror: "SparseMirror", messages: dict[int, Bits] | None, last_message: Bits | None
) -> dict[str, Any]:
    described: dict[str, Any] = {"feedback": "sparse"}
    for history in mirror.pool.histories(most=1):
        message = None if messages is None else messages[history.number]
        described["open"] = _describe_increments(mirror.pool.code, history, message)
    if mirror.pool.last_ended is not None:
        described["ended"] = _describe_increments(mirror.pool.code, mirror.pool.last_ended, last_message)
    return described


def _describe_increments(code: Code, history: History, message: Bits | None) -> dict[str, Any] | None:
    from common.code.sparse.frame import SparseFrame, steps_of

    if not 0 < len(history.heard) <= _SYMBOLS_SHOWN:
        return None
    code, frame = replace(code, p=history.designs[-1][1]), SparseFrame(code, message, history.number)
    past = [(step, len(frame.heard), frame.plan()[0]) for step in steps_of(frame, history)]
    described: dict[str, Any] = {"number": history.number, "design_p": code.p, "symbols": len(history.heard)}
    described["heard"] = as_text(history.heard)
    if message is not None:
        described["sent"] = "".join(as_text(step.sent) for step, _, _ in past if step.sent is not None)
        described["path"] = [{"symbols": symbols, "log_odds": _true_log_odds(code, view)} for _, symbols, view in past]
    if frame.ended:
        described["replay"] = [{"symbols": symbols} | _describe_list(view) for _, symbols, view in past]
    return described | _describe_list(past[-1][2])


def _describe(
    mirror: Mirror, code: Code, number: int, heard: Bits, message: Bits | None, view: ListView | None
) -> dict[str, Any]:
    """`view` is the list of an open frame. One that has ended comes with a `replay` of its lists instead."""
    described: dict[str, Any] = {"number": number, "design_p": code.p, "symbols": len(heard)}
    described["heard"] = as_text(heard[-_SYMBOLS_SHOWN:])
    views = [] if view is None else [(len(heard), view)]
    if _can_rebuild(code, len(heard)) and (message is not None or view is None):
        known = None if message is None else message.tobytes()
        sent, views = _rebuild(code, mirror.parameters.coin_seed, number, heard.tobytes(), known)
        if message is not None:
            described["sent"] = sent
        if view is None:
            described["replay"] = [{"symbols": symbols} | _describe_list(then) for symbols, then in views]
            view = views[-1][1]
    if message is not None:
        described["path"] = [{"symbols": symbols, "log_odds": _true_log_odds(code, then)} for symbols, then in views]
    return described | ({} if view is None else _describe_list(view))


def _can_rebuild(code: Code, symbols: int) -> bool:
    if code.lists == "ranges":
        return (symbols - code.k + 1) * symbols <= _MOST_RANGES_WORK
    return symbols <= _SYMBOLS_SHOWN


@lru_cache(maxsize=2)  # a watcher asks again and again about the same open frame and the same ended one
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


def _true_log_odds(code: Code, view: ListView) -> float | None:
    """log₂ of P/(1 − P), for the true message's posterior P, which as a float can round to 0 or to 1."""
    if view.true_group is None:
        return None
    true, log_r = view.groups[view.true_group], math.log2(code.r)
    others = [
        math.log2(size) + (group.disagreements - true.disagreements) * log_r
        for group in view.groups
        if (size := group.size - (group is true))
    ]
    if not others:  # a sparse list has dropped them all
        return None
    heaviest = max(others)
    return -heaviest - math.log2(math.fsum(2 ** (other - heaviest) for other in others))


def _describe_list(view: ListView) -> dict[str, Any]:
    """A long list is shown around its cut. Sizes go as floats, since they can pass 2^64."""
    cut = next((i for i, group in enumerate(view.groups) if group.in_s0 < group.size), 0)
    start = max(0, cut - _GROUPS_SHOWN // 2)
    stop = start + _GROUPS_SHOWN
    return {
        "phase": phase_of(view),
        "capped": view.capped,
        "leader_posterior": leader_posterior(view),
        "group_count": len(view.groups),
        "first_group": start,
        "true_group": view.true_group,
        "posterior_before": math.fsum(group.posterior for group in view.groups[:start]),
        "posterior_after": math.fsum(group.posterior for group in view.groups[stop:]),
        "groups": [
            {
                "disagreements": group.disagreements,
                "size": float(group.size),
                "in_s0": float(group.in_s0),
                "posterior": group.posterior,
            }
            for group in view.groups[start:stop]
        ],
    }
