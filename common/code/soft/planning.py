"""How a frame with soft decisions ends, or plans its next increment.

Nobody tells a frame how good the channel is. It goes by the mean of the reliabilities that it has heard itself.
The constants were tuned by simulation, for the fewest symbols plus slack × round trips.
"""

import math

from common.code.compiled.jit import inlined
from common.code.compiled.records import CAPPED, Record, Records
from common.code.soft.layout import Workspace
from common.code.sparse.layout import MOST_LENGTH, MOST_PIECES, WHOLE
from common.code.sparse.planning import NATS_PER_BIT, increment_length, surprise, useful_symbols
from common.code.sparse.weights import DROPS, judge_leader
from common.limits import MAX_SLACK

# The means begin with one imagined symbol of this capacity and drift, so that erasures alone never make them zero.
_FIRST_CAPACITY, _FIRST_DRIFT = 0.5, 2.0

# Small pieces let the signatures balance the mass. At k = 48 these save half a symbol over pieces of 1/16.
_HEAVY = 2.0**-7  # This share of the whole mass sets `lane.heavy`.
_FINE = 2.0**-11  # This share, for each bit of capacity, sets `lane.fine`.

# An increment that carries fewer bits than _SHORT_BITS is short. A frame that has had more than _PATIENCE of those
# is late, and would hold up the frames behind it. So each further one multiplies its slack by _HURRY.
_SHORT_BITS, _PATIENCE, _HURRY = 8, 6, math.sqrt(2)

# A wrong leader is found out after about this many bits of signature, so a confirmation may always be that long.
_DOUBTFUL_BITS = 2.5
_DOUBTFUL_SLACK = 0.5  # Beyond that, it may waste this share of the slack on a leader that proves wrong.
_LUCK = 0.25  # A confirmation allows for bad luck of this many times √(slack × the nats that it needs).

# Spare ranks add a few percent to an honest frame's mass. This bound keeps any frame's inflation finite.
_MOST_INFLATION = 2.0**64


@inlined
def plan(lane: Record, counts: Records, spec: Record, work: Workspace) -> None:
    """End the frame, or choose its next increment's length and the sizes of its pieces."""
    lane.capacity = (lane.information + _FIRST_CAPACITY) / (lane.symbols + 1)
    lane.heavy, lane.fine = WHOLE * _HEAVY, WHOLE * _FINE * lane.capacity
    if judge_leader(lane, counts, spec, work.masses):
        return
    if lane.length * lane.capacity < _SHORT_BITS:
        lane.short += 1
        if lane.short > _PATIENCE:
            lane.slack = min(lane.slack * _HURRY, MAX_SLACK)
    if lane.confirming:
        lane.length = _confirmation_length(lane, spec, work.masses[0])
    else:
        # The search rounds down, and one symbol more saves about as much in round trips as it costs.
        longest = increment_length(lane, lane.slack, useful_symbols(lane), work.masses, work.useful_lengths)
        lane.length = min(longest + 1, MOST_LENGTH)
    if (
        lane.symbols + lane.length > spec.cap
        or lane.information > spec.information_cap
        or lane.pieces > MOST_PIECES
        or lane.inflation > _MOST_INFLATION
    ):
        lane.state = CAPPED


@inlined
def _confirmation_length(lane: Record, spec: Record, leader: float) -> int:
    """Choose as many symbols as are likely to end the frame, but few while the leader, of this mass, may be wrong."""
    drift = (lane.evidence + _FIRST_DRIFT) / (lane.symbols + 1)
    nats = NATS_PER_BIT * surprise((1 - DROPS) * spec.epsilon * leader / lane.residual)
    likely = (nats + _LUCK * math.sqrt(lane.slack * nats)) / drift + 0.5
    affordable = _DOUBTFUL_BITS * useful_symbols(lane) * (leader / WHOLE) + _DOUBTFUL_SLACK * lane.slack / lane.residual
    return max(int(min(likely, affordable, MOST_LENGTH)), 1)
