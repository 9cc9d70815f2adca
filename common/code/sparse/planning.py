"""What both ends work out from a list before an increment: its length, and the pieces that the levels are cut into."""

import math

import numpy as np

from common.code.compiled.jit import inlined
from common.code.compiled.records import Record, Records
from common.code.compiled.wide import bits_of
from common.code.sparse.layout import DIGITS, MOST_LENGTH, WHOLE
from common.code.sparse.ranks import exponent_of, power_of_two

DROPS = 1 / 16  # the share of ε that dropping levels may cost
LEADING = 0.4  # the posterior from which a lone leader is confirmed

# These two are shares of the mass, for each bit of capacity.
_HEAVY = 1 / 16  # a heavier piece is halved, so that no signature has much of the mass
_FINE = 2.0**-9  # a lighter remainder is rounded up, which adds spare ranks but saves pieces
_LEAST_HEAVY = 1 / 256
_LEAST_SIGNED_BITS = 4.0
_NEGLIGIBLE = 2.0**-20  # a level with less of the mass has no say in the length


@inlined
def rough_capacity(p: float) -> float:
    """From a series, since a logarithm may round differently at the other end."""
    square, power, total = (1 - 2 * p) * (1 - 2 * p), 1.0, 0.0
    for n in range(2, 66, 2):
        power *= square
        total += power / (n * (n - 1))
    return total * 1.4426950408889634


@inlined
def surprise(weight: float) -> float:
    """−log₂ of a weight's share of the whole, to within 0.09."""
    return (bits_of(WHOLE) - bits_of(weight)) * 2.0**-52


@inlined
def _useful(lane: Record) -> float:
    """How many symbols of a signature are counted on, for each bit that it has to tell."""
    return float(min(0.6, 0.25 + 3 * lane.capacity) / lane.capacity)


@inlined
def confirmation_length(lane: Record, spec: Record, leader: float) -> int:
    """As many symbols as are likely to end the frame, but few while the leader may well be wrong."""
    longest = int(min(2 * _useful(lane) * leader + 0.25 * spec.slack / lane.residual, MOST_LENGTH))
    needed, rest = 1, lane.residual * lane.r
    while rest > (1 - DROPS) * spec.epsilon * leader and needed < longest:
        needed, rest = needed + 1, rest * lane.r
    # Each flip takes two symbols to undo. Allow for as many as come in five frames of six.
    length, drift = needed, 1 - 2 * lane.p
    while length < longest and (length + 2) * drift + math.sqrt((length + 2) * (1 - drift * drift)) <= needed:
        length += 2
    return max(min(length, longest), 1)


@inlined
def increment_length(lane: Record, spec: Record, masses: Records, useful_lengths: Records) -> int:
    """The longest whose expected excess, over what the message's level can use, is at most the slack.

    A level can use the bits of its rank, and then a signature while that still tells it from the other levels.
    """
    useful, each, count = _useful(lane), lane.each, 0
    for i in range(lane.levels):
        if masses[i] >= WHOLE * _NEGLIGIBLE:
            unknown = surprise(each)
            signed = min(unknown, max(surprise(masses[i]), _LEAST_SIGNED_BITS))
            masses[count], useful_lengths[count] = masses[i], unknown - signed + useful * signed
            count += 1
        each *= lane.r
    # Newton's method, from above: the excess is convex in the length.
    length = MOST_LENGTH + 1
    while True:
        mass, moment = 0.0, spec.slack * WHOLE
        for i in range(count):
            if useful_lengths[i] < length:
                mass += masses[i]
                moment += masses[i] * useful_lengths[i]
        if moment >= mass * length:
            return max(min(length, MOST_LENGTH), 1)
        length = min(int(moment / mass), length - 1)


@inlined
def cut(lane: Record, counts: Records, levels: int, pieces: Records) -> int:
    """Cut the list's first levels. Returns the number of pieces."""
    number, each, length, r, base, confirming = 0, lane.each, lane.length, lane.r, lane.base, lane.confirming
    heavy, fine = WHOLE * max(_HEAVY * lane.capacity, _LEAST_HEAVY), WHOLE * _FINE * lane.capacity
    for i in range(levels):
        count = counts[i]
        while count > 0:
            free, copies = 0, count
            if not confirming:
                free = min(exponent_of(count), length)
                while 0 < free < length and each * power_of_two(free) > heavy:
                    free -= 1
                copies, is_light = count * power_of_two(-free), each * power_of_two(free) < fine
                if free < length:
                    free, copies = free + (is_light and copies > 1), 1.0
                elif is_light:
                    zeros = max(exponent_of(copies) + 1 - DIGITS, 0)
                    copies = np.ceil(copies * power_of_two(-zeros)) * power_of_two(zeros)
                else:
                    copies = np.floor(copies)
            piece = pieces[np.uint64(number)]
            piece.level, piece.copies, piece.free = base + i, copies, free
            number += 1
            count -= copies * power_of_two(free)
        each *= r
    return number
