"""Run trials with soft decisions: the link's own list at the transmitter, with the channel inside the compiled loop."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.code.bits import Bits
from common.code.compiled.jit import inlined, kernel
from common.code.compiled.records import LIMB_BITS, Record, Records
from common.code.soft import layout
from common.code.soft.layout import RELIABILITY_BITS, Workspace
from common.code.soft.level_list import reset, update
from common.code.sparse.layout import MOST_LENGTH
from common.code.sparse.pieces import encode
from common.code.sparse.words import words_for
from common.gaussian import reliability_law
from pmlink.lab.decisions import SOFT, Noise
from pmlink.lab.frames.compiled_rng import start_trial, uniform
from pmlink.lab.frames.increments import count_splits, draw_message, record_outcome, stride_for
from pmlink.lab.point import Point
from pmlink.lab.tally import Outcomes

_RUN = np.dtype([("key", "u8"), ("state", "u8")])
# With this many starting places, a search of the law's 32 entries seldom takes more than one step.
_GUIDES = 1024


class _Law(NamedTuple):
    """The law of one symbol's noise on a steady Gaussian channel, in a form that is quick to draw from.

    Attributes:
        cumulative: For each value of the noise, the probability of that value or a lower one.
        guides: For each of `_GUIDES` equal parts of [0, 1), the lowest value that a uniform draw there can give.
    """

    cumulative: NDArray[np.float64]
    guides: NDArray[np.int64]


def run_trials(point: Point, key: int, first: int, outcomes: Outcomes, noise: Noise | None = None) -> int:
    """Run the trials from number `first` on, as `batch.Runner` describes."""
    return _run_trials(
        runs=np.array([(key, 0)], _RUN),
        lanes=np.zeros(1, layout.LANE),
        counts=np.zeros(layout.MOST_LEVELS),
        specs=layout.spec_of(point.code),
        work=layout.new_workspace(),
        heard=np.zeros(MOST_LENGTH, np.uint8),
        law=_law_of(point.p),
        first=first,
        outcomes=outcomes,
        noise=SOFT.no_noise() if noise is None else noise,
        is_given=noise is not None,
    )


def _law_of(p: float) -> _Law:
    cumulative = np.cumsum(reliability_law(p).ravel())
    cumulative /= cumulative[-1]  # It must end on 1 exactly, so that every search ends.
    return _Law(cumulative, np.searchsorted(cumulative, np.arange(_GUIDES) / _GUIDES, "right"))


@inlined
def _draw_noise(run: Record, law: _Law, heard: Bits, length: int) -> None:
    for i in range(length):
        drawn = uniform(run)
        value = law.guides[int(drawn * _GUIDES)]
        while law.cumulative[value] <= drawn:
            value += 1
        heard[i] = value


@inlined
def _take_noise(noise: Noise, heard: Bits, length: int) -> None:
    """Give an increment the first entries of this noise, interleaved as on a link with one lane."""
    stride, place = stride_for(length), 0
    for i in range(length):
        heard[i] = noise[place]
        place = (place + stride) % length


@inlined
def _add_sent_bits(lane: Record, heard: Bits) -> None:
    """Turn an increment's noise into the soft symbols that arrive."""
    for word in range(words_for(lane.length)):
        start, sent = word * LIMB_BITS, lane.sent[word]
        for bit in range(min(LIMB_BITS, lane.length - start)):
            heard[start + bit] ^= (sent >> bit & 1) << RELIABILITY_BITS


@kernel
def _run_trials(
    runs: Records,
    lanes: Records,
    counts: Records,
    specs: Records,
    work: Workspace,
    heard: Bits,
    law: _Law,
    first: int,
    outcomes: Outcomes,
    noise: Noise,
    is_given: bool,
) -> int:
    run, lane, spec, position = runs[0], lanes[0], specs[0], 0
    for i in range(len(outcomes)):
        if is_given and position + spec.cap > len(noise):
            return i
        start_trial(run, first + i)
        reset(lane, counts, spec)
        draw_message(run, lane, spec.k)
        held = splits = 0
        while True:
            if is_given:
                _take_noise(noise[position + lane.symbols :], heard, lane.length)
            else:
                _draw_noise(run, law, heard, lane.length)
            _add_sent_bits(lane, heard)
            splits += count_splits(work.pieces, update(lane, counts, spec, work, work.pieces, heard, work.ends))
            if lane.state:
                break
            held += lane.levels
            encode(lane, counts, work.pieces)
        position += lane.symbols
        record_outcome(outcomes[i], lane, held, splits)
    return len(outcomes)
