"""How a frame with soft decisions ends, or plans its next increment, from the reliabilities that it has heard."""

import math

from common.code.compiled.jit import inlined
from common.code.compiled.records import CAPPED, Record, Records
from common.code.soft.layout import Workspace
from common.code.sparse.layout import MOST_LENGTH, MOST_PIECES, WHOLE
from common.code.sparse.planning import increment_length, surprise, useful_symbols
from common.code.sparse.weights import DROPS, judge_leader

_MOST_INFLATION = 2.0**64


@inlined
def plan(lane: Record, counts: Records, spec: Record, work: Workspace) -> None:
    """End the frame, or choose its next increment's length and the sizes of its pieces."""
    lane.capacity = (lane.information + 0.5) / (lane.symbols + 1)
    lane.heavy, lane.fine = WHOLE / 16, WHOLE * 2.0**-12 * lane.capacity
    if judge_leader(lane, counts, spec, work.masses):
        return
    lane.short += lane.length * lane.capacity < 8
    slack = spec.slack
    for _ in range(min(lane.short - 6, 28)):
        slack = min(slack * math.sqrt(2.0), 100.0)
    if lane.confirming:
        leader, drift = work.masses[0] / WHOLE, (lane.evidence + 2) / (lane.symbols + 1)
        needed = 0.7 * max(surprise((1 - DROPS) * spec.epsilon * work.masses[0] / lane.residual), 0.0)
        longest = 2 * useful_symbols(lane) * leader + 0.25 * slack / lane.residual
        lane.length = max(int(min((needed + math.sqrt(slack * needed)) / drift + 1, longest, MOST_LENGTH)), 1)
    else:
        lane.length = increment_length(lane, slack, useful_symbols(lane), work.masses, work.useful_lengths)
    if (
        lane.symbols + lane.length > spec.cap
        or lane.information > spec.information_cap
        or lane.pieces > MOST_PIECES
        or lane.inflation > _MOST_INFLATION
    ):
        lane.state = CAPPED
