"""Run trials under full feedback: the link's own `levels` list, with the channel inside the compiled loop.

Only the transmitter's list is kept, since a frame is wrong exactly when the winner is not the true message.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from channel.noise.flips import Flips
from common.code.bits import Bits
from common.code.compiled.jit import inlined, kernel
from common.code.compiled.records import CAPPED, LIMB_BITS, Record, Records
from common.code.compiled.wide import bits_of, clear_rank, skip
from common.code.levels import layout
from common.code.levels.level_list import encode, follow, list_size, partition, reset, residual, update
from common.code.levels.ranking import binomial_table, rank
from common.code.parameters import NEVER_EARLY
from pmlink.lab.frames.compiled_rng import bits, start_trial, uniform
from pmlink.lab.frames.trial_rng import distance_distribution
from pmlink.lab.point import AS_WRITTEN, Point
from pmlink.lab.tally import Outcomes

_RUN = np.dtype([("key", "u8"), ("state", "u8"), ("p", "f8"), ("randomized", "?"), ("as_written", "?")], align=True)


class _GivenNoise(NamedTuple):
    flips: Flips
    packed: Bits  # This is room for the first k flips of a frame.
    binomials: Records


def run_trials(point: Point, key: int, first: int, outcomes: Outcomes, flips: Flips | None = None) -> int:
    """Run the trials from number `first` on, as `batch.Runner` describes."""
    code, given = point.code, None
    if flips is not None:
        # It needs a table of its own, since a table is filled as it is used, and other threads are at work.
        given = _GivenNoise(flips, np.zeros((code.k + 7) // 8, np.uint8), binomial_table.__wrapped__())
    return _run_trials(
        np.array([(key, 0, point.p, point.threshold != "fixed", point.rule == AS_WRITTEN)], _RUN),
        np.zeros(1, layout.LANE),
        np.zeros(layout.slots_for(code), layout.LEVEL),
        layout.spec_of(code),
        layout.first_list(code),
        np.array(distance_distribution(point.k, point.p)),
        first,
        outcomes,
        given,
    )


@inlined
def _rank_flips(lane: Record, given: _GivenNoise, position: int, k: int) -> None:
    for byte in range(len(given.packed)):
        given.packed[byte] = 0
    for i in range(k):
        given.packed[i >> 3] |= np.int64(given.flips[position + i]) << 7 - (i & 7)
    rank(lane, given.binomials, given.packed)


@inlined
def _place_message(run: Record, lane: Record, first_list: Records, distances: NDArray[np.float64]) -> None:
    """Draw what the first k symbols leave behind: a distance, and a rank among the messages there."""
    d, drawn = 0, uniform(run)
    while distances[d] <= drawn:
        d += 1
    coin = uniform(run)
    lane.level, lane.coin = d, coin if run.randomized else NEVER_EARLY
    size = first_list[len(first_list) - 1 - d].count
    width = (bits_of(size) >> 52) - 1022
    while True:
        clear_rank(lane)
        lane.top = (width - 1) // LIMB_BITS
        for limb in range(lane.top + 1):
            lane.rank[limb] = bits(run, min(LIMB_BITS, width - limb * LIMB_BITS))
        if not skip(lane, size):
            return


@inlined
def _round_cut_up(lane: Record, levels: Records, spec: Record) -> None:
    """Apply the paper's relaxed rule as written, in which S0 always takes the message that crosses one half."""
    median = levels[lane.tail]
    need = (median.count + levels[lane.tail - 1].mass * spec.r - levels[lane.head].mass * spec.inverse_r) / 2
    median.take = median.count - (median.count - min(median.count, np.ceil(max(need, 0.0))))


@kernel
def _run_trials(
    runs: Records,
    lanes: Records,
    levels: Records,
    specs: Records,
    first_list: Records,
    distances: NDArray[np.float64],
    first: int,
    outcomes: Outcomes,
    given: _GivenNoise | None,
) -> int:
    """Run the trials. Numba compiles this once with given noise and once without, each with only its branches."""
    run, lane, spec, position = runs[0], lanes[0], specs[0], 0
    for i in range(len(outcomes)):
        start_trial(run, first + i)
        reset(lane, levels, first_list)
        _place_message(run, lane, first_list, distances)
        if given is not None:
            if position + spec.k + spec.most_steps > len(given.flips):
                return i
            _rank_flips(lane, given, position, spec.k)
        updated = held = splits = 0
        while True:
            partition(lane, levels, first_list, spec)
            if lane.state:
                break
            if run.as_written:
                _round_cut_up(lane, levels, spec)
            updated += lane.cuts + 1
            held += list_size(lane, levels)
            for slot in range(lane.tail - lane.cuts + 1, lane.tail + 1):
                splits += (levels[slot].take > 0) & (levels[slot].take < levels[slot].count)
            encode(lane, levels)
            flipped = uniform(run) < run.p if given is None else given.flips[position + spec.k + lane.steps]
            y = lane.symbol ^ flipped
            follow(lane, levels, y)
            update(lane, levels, spec, y)
        position += spec.k + lane.steps
        outcome, capped = outcomes[i], lane.state == CAPPED
        outcome.symbols, outcome.fed_back = spec.k + lane.steps, lane.steps
        # A frame that is sure has one message on the cursor's level.
        outcome.wrong, outcome.capped = capped or lane.level != lane.cursor, capped
        outcome.residual = 0.0 if capped else residual(lane, levels, spec)
        outcome.updated, outcome.held, outcome.splits = updated, held, splits
    return len(outcomes)
