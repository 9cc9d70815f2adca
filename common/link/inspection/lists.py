"""A group list, as plain values."""

import math

from common.code.frame import leader_posterior, phase_of
from common.code.parameters import Code
from common.code.pool import ListView
from common.link.inspection.answer import GroupAccount, Moment


def true_log_odds(code: Code, view: ListView) -> float | None:
    """Return log₂ of P/(1 − P), for the true message's posterior P, which as a float can round to 0 or to 1."""
    if view.true_group is None:
        return None
    own, log_r = view.groups[view.true_group], math.log2(code.r)
    others = [
        math.log2(size) + (group.disagreements - own.disagreements) * log_r
        for group in view.groups
        if (size := group.size - (1 if group is own else 0))
    ]
    if not others:
        return None
    heaviest = max(others)
    return -heaviest - math.log2(math.fsum(2 ** (other - heaviest) for other in others))


def describe_list(view: ListView, *, symbols: int, middle: int, shown: int) -> Moment:
    """Describe a frame's list after so many `symbols`. Only `shown` groups are given, around the group `middle`."""
    start = max(0, middle - shown // 2)
    stop = start + shown
    return Moment(
        symbols=symbols,
        phase=phase_of(view),
        capped=view.capped,
        leader_posterior=leader_posterior(view),
        group_count=len(view.groups),
        first_group=start,
        true_group=view.true_group,
        posterior_before=math.fsum(group.posterior for group in view.groups[:start]),
        posterior_after=math.fsum(group.posterior for group in view.groups[stop:]),
        groups=[
            GroupAccount(
                disagreements=group.disagreements,
                size=float(group.size),
                in_s0=float(group.in_s0),
                posterior=group.posterior,
            )
            for group in view.groups[start:stop]
        ],
    )
