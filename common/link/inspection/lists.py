"""A group list, as plain values."""

import math
from typing import Any

from common.code.frame import leader_posterior, phase_of
from common.code.parameters import Code
from common.code.pool import ListView


def true_log_odds(code: Code, view: ListView) -> float | None:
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


def describe_list(view: ListView, middle: int, shown: int) -> dict[str, Any]:
    """A long list is shown around one group. Sizes go as floats, since they can pass 2^64."""
    start = max(0, middle - shown // 2)
    stop = start + shown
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
