"""What an end says about one of its frames, when asked on its control socket."""

import math
from typing import Any

from common.code.bits import Bits, as_text, unpack
from common.code.frame import Frame, each_posterior, leader_posterior, phase_of
from common.code.parameters import Code
from common.code.pool import ListView
from common.link.mirror import Mirror

_GROUPS_SHOWN = 24
_SYMBOLS_SHOWN = 1200
# The path is rebuilt from the frame's history, which is too slow to do for long frames on a live link.
_MOST_PATH_WORK = 20_000


def describe_mirror(mirror: Mirror, messages: dict[int, Bits] | None, last_message: Bits | None) -> dict[str, Any]:
    """The first lane, the frame whose first k symbols are arriving, and the frame that ended last."""
    arriving = {"number": mirror.opened, "heard": as_text(mirror.partial)}
    if messages and mirror.opened in messages:
        arriving["message"] = as_text(messages[mirror.opened])
    described: dict[str, Any] = {"k": mirror.terms.k, "epsilon": mirror.terms.epsilon, "arriving": arriving}
    described |= {"digest": f"{mirror.digest():016x}", "open": None, "ended": None}
    for pool in list(mirror.pools.values())[:1]:
        ((number, heard, _),) = pool.histories(most=1)
        message = None if messages is None else messages[number]
        described["open"] = _describe(mirror, pool.code, number, heard, message, pool.view(number))
    if mirror.last_ended:
        code, frame = mirror.last_ended
        heard = unpack(frame.heard, frame.symbols)
        described["ended"] = _describe(mirror, code, frame.number, heard, last_message, None)
    return described


def _describe(
    mirror: Mirror, code: Code, number: int, heard: Bits, message: Bits | None, view: ListView | None
) -> dict[str, Any]:
    described: dict[str, Any] = {"number": number, "design_p": code.p, "symbols": len(heard)}
    described["heard"] = as_text(heard[:_SYMBOLS_SHOWN])
    affordable = (len(heard) - code.k + 1) * len(heard) <= _MOST_PATH_WORK
    if affordable and (message is not None or view is None):
        frame, sent, path = Frame(code, message, mirror.terms.coin_seed, number), "", []
        for y in heard.tolist():
            sent += "" if message is None else str(frame.symbol())
            frame.hear(y)
            if (now := frame.view()) and now.true_group is not None:
                path.append(each_posterior(now.groups[now.true_group]))
        view = view or frame.view()
        if message is not None:
            described |= {"sent": sent, "true_posteriors": path}
    return described | ({} if view is None else _describe_list(view))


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
