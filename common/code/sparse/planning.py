"""How long the next increment is. Both ends work that out from the list alone, and so agree on it."""

import math

from common.code.compiled.jit import inlined
from common.code.compiled.records import Record, Records
from common.code.compiled.wide import bits_of
from common.code.sparse.layout import MOST_LENGTH, WHOLE
from common.code.sparse.weights import DROPS

NATS_PER_BIT = 0.7  # This is ln 2, rounded up, so that a bound in nats errs on the safe side.

_LEAST_SIGNED_BITS = 4.0  # Even the heaviest level is cut into pieces, whose signatures tell this many bits.
_NEGLIGIBLE = 2.0**-20  # A level with a smaller share of the mass has no say in the length.
_SERIES_TERMS = 32  # These give the capacity to within about 1%, and planning needs no more.
_BITS_PER_NAT = 1.4426950408889634

# A signature has no feedback inside it, so only a share of the symbols that its bits need is sent at once.
# The share was tuned by simulation. It starts at the least, and rises with the capacity up to the most.
_LEAST_USEFUL, _USEFUL_PER_CAPACITY, _MOST_USEFUL = 0.25, 3, 0.6
# A wrong leader is found out after about this many bits of signature, so a confirmation may always be that long.
_DOUBTFUL_BITS = 2
_DOUBTFUL_SLACK = 0.25  # Beyond that, it may waste this share of the slack on a leader that proves wrong.


@inlined
def rough_capacity(p: float) -> float:
    """Sum a series for the capacity, since a logarithm may round differently at the other end."""
    square, power, total = (1 - 2 * p) * (1 - 2 * p), 1.0, 0.0
    for n in range(2, 2 * _SERIES_TERMS + 2, 2):
        power *= square
        total += power / (n * (n - 1))
    return total * _BITS_PER_NAT


@inlined
def surprise(weight: float) -> float:
    """Return −log₂ of a weight's share of the whole, to within 0.09."""
    return (bits_of(WHOLE) - bits_of(weight)) * 2.0**-52


@inlined
def useful_symbols(lane: Record) -> float:
    """Tell how many symbols of a signature are counted on, for each bit that it has to tell."""
    return float(min(_MOST_USEFUL, _LEAST_USEFUL + _USEFUL_PER_CAPACITY * lane.capacity) / lane.capacity)


@inlined
def confirmation_length(lane: Record, spec: Record, leader: float) -> int:
    """Choose as many symbols as are likely to end the frame, but few while the leader may well be wrong."""
    affordable = _DOUBTFUL_BITS * useful_symbols(lane) * leader + _DOUBTFUL_SLACK * spec.slack / lane.residual
    longest = int(min(affordable, MOST_LENGTH))
    needed, rest = 1, lane.residual * lane.r
    while rest > (1 - DROPS) * spec.epsilon * leader and needed < longest:
        needed, rest = needed + 1, rest * lane.r
    # Each flip takes two symbols to undo. Allow for as many as come in five frames of six.
    length, drift = needed, 1 - 2 * lane.p
    while length < longest and (length + 2) * drift + math.sqrt((length + 2) * (1 - drift * drift)) <= needed:
        length += 2
    return max(min(length, longest), 1)


@inlined
def increment_length(lane: Record, slack: float, useful: float, masses: Records, useful_lengths: Records) -> int:
    """Choose the longest increment whose expected excess, over what the message's level can use, is at most the slack.

    A level can use the bits of its rank, and then a signature while that still tells it from the other levels.
    `useful` is the symbols of signature for each bit. Both arrays are overwritten.
    """
    each, count = lane.each, 0
    for i in range(lane.levels):
        if masses[i] >= WHOLE * _NEGLIGIBLE:
            unknown = surprise(each)
            signed = min(unknown, max(surprise(masses[i]), _LEAST_SIGNED_BITS))
            masses[count], useful_lengths[count] = masses[i], unknown - signed + useful * signed
            count += 1
        each *= lane.r
    # The excess is convex in the length, so Newton's method finds the answer from above.
    length = MOST_LENGTH + 1
    while True:
        mass, moment = 0.0, slack * WHOLE
        for i in range(count):
            if useful_lengths[i] < length:
                mass += masses[i]
                moment += masses[i] * useful_lengths[i]
        if moment >= mass * length:
            return max(min(length, MOST_LENGTH), 1)
        length = min(int(moment / mass), length - 1)
