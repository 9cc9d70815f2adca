"""Trials on `levels`: the link's own list, with the channel inside the compiled loop.

Only the transmitter's list is kept, since a frame is wrong exactly when the winner is not the true message.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from common.code.jit import inlined, kernel
from common.code.kernel_cache import load_kernels
from common.code.levels import layout
from common.code.levels.layout import CAPPED, LIMB_BITS, Record, Records
from common.code.levels.level_list import encode, follow, list_size, partition, reset, residual, update
from common.code.levels.wide import bits_of, clear_rank, skip
from common.code.parameters import NEVER_EARLY
from pmlink.lab.frames import trial_rng
from pmlink.lab.point import AS_WRITTEN, Point
from pmlink.lab.tally import OUTCOME, Outcomes

_STRIDE = np.uint64(trial_rng.STRIDE)
_FIRST_MIXER, _SECOND_MIXER = np.uint64(trial_rng.FIRST_MIXER), np.uint64(trial_rng.SECOND_MIXER)

_RUN = np.dtype([("key", "u8"), ("state", "u8"), ("p", "f8"), ("randomized", "?"), ("as_written", "?")], align=True)


def run_trials(point: Point, key: int, first: int, outcomes: Outcomes) -> None:
    code = point.code
    _run_trials(
        np.array([(key, 0, point.p, point.threshold != "fixed", point.rule == AS_WRITTEN)], _RUN),
        np.zeros(1, layout.LANE),
        np.zeros(layout.slots_for(code), layout.LEVEL),
        layout.spec_of(code),
        layout.first_list(code),
        np.array(trial_rng.distance_distribution(point.k, point.p)),
        first,
        outcomes,
    )


def warm_up(say: Callable[[str], None]) -> None:
    if not _run_trials.signatures:  # type: ignore[attr-defined]
        load_kernels("simulator", say, lambda: run_trials(Point(1, 0.05, 0.05, 1e-3), 0, 0, np.zeros(1, OUTCOME)))


@inlined
def _mix(z: np.uint64) -> np.uint64:
    z = (z ^ z >> np.uint64(30)) * _FIRST_MIXER
    z = (z ^ z >> np.uint64(27)) * _SECOND_MIXER
    return z ^ z >> np.uint64(31)


@inlined
def _bits(run: Record, count: int) -> int:
    run.state += _STRIDE
    return int(np.int64(_mix(run.state) >> np.uint64(64 - count)))


@inlined
def _uniform(run: Record) -> float:
    return _bits(run, 53) * 2.0**-53


@inlined
def _place_message(run: Record, lane: Record, first_list: Records, distances: NDArray[np.float64]) -> None:
    """Draw what the first k symbols leave behind: a distance, and a rank among the messages there."""
    d, drawn = 0, _uniform(run)
    while distances[d] <= drawn:
        d += 1
    coin = _uniform(run)
    lane.level, lane.coin = d, coin if run.randomized else NEVER_EARLY
    size = first_list[len(first_list) - 1 - d].count
    width = (bits_of(size) >> 52) - 1022
    while True:
        clear_rank(lane)
        lane.top = (width - 1) // LIMB_BITS
        for limb in range(lane.top + 1):
            lane.rank[limb] = _bits(run, min(LIMB_BITS, width - limb * LIMB_BITS))
        if not skip(lane, size):
            return


@inlined
def _round_cut_up(lane: Record, levels: Records, spec: Record) -> None:
    """The paper's relaxed rule as written: S0 always takes the message that crosses one half."""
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
) -> None:
    run, lane, spec = runs[0], lanes[0], specs[0]
    for i in range(len(outcomes)):
        run.state = _mix(run.key + np.uint64(first + i) * _STRIDE)
        reset(lane, levels, first_list)
        _place_message(run, lane, first_list, distances)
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
            y = lane.symbol ^ (_uniform(run) < run.p)
            follow(lane, levels, y)
            update(lane, levels, spec, y)
        outcome, capped = outcomes[i], lane.state == CAPPED
        outcome.symbols, outcome.fed_back = spec.k + lane.steps, lane.steps
        # A frame that is sure has one message on the cursor's level.
        outcome.wrong, outcome.capped = capped or lane.level != lane.cursor, capped
        outcome.residual = 0.0 if capped else residual(lane, levels, spec)
        outcome.updated, outcome.held, outcome.splits = updated, held, splits
