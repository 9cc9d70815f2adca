"""Run trials under sparse feedback: the link's own list at the transmitter, with the channel in the compiled loop."""

import numpy as np

from channel.noise.flips import Flips
from common.code.compiled.jit import inlined, kernel
from common.code.compiled.records import LIMB_BITS, Record, Records
from common.code.sparse import layout
from common.code.sparse.layout import Workspace
from common.code.sparse.level_list import reset, update
from common.code.sparse.pieces import encode
from common.code.sparse.words import words_for
from pmlink.lab.frames.compiled_rng import start_trial, uniform
from pmlink.lab.frames.increments import count_splits, draw_message, record_outcome, stride_for
from pmlink.lab.point import Point
from pmlink.lab.tally import Outcomes

_RUN = np.dtype([("key", "u8"), ("state", "u8"), ("p", "f8"), ("design_p", "f8"), ("cap", "i8")])


def run_trials(point: Point, key: int, first: int, outcomes: Outcomes, flips: Flips | None = None) -> int:
    """Run the trials from number `first` on, as `batch.Runner` describes."""
    code = point.code
    return _run_trials(
        np.array([(key, 0, point.p, code.p, 0 if flips is None else code.cap)], _RUN),
        np.zeros(1, layout.LANE),
        np.zeros(layout.most_levels(code.p)),
        layout.spec_of(code),
        layout.new_workspace(),
        first,
        outcomes,
        np.zeros(0, bool) if flips is None else flips,
    )


@inlined
def _cross(run: Record, lane: Record, flips: Flips) -> None:
    """Send an increment through the channel. It meets given flips interleaved, as on a link with one lane."""
    stride, place = stride_for(lane.length) if len(flips) else 0, 0
    for word in range(words_for(lane.length)):
        heard = lane.sent[word]
        for bit in range(min(LIMB_BITS, lane.length - word * LIMB_BITS)):
            if len(flips):
                heard ^= np.int64(flips[place]) << bit
                place = (place + stride) % lane.length
            else:
                heard ^= np.int64(uniform(run) < run.p) << bit
        lane.heard[word] = heard


@kernel
def _run_trials(
    runs: Records,
    lanes: Records,
    counts: Records,
    specs: Records,
    work: Workspace,
    first: int,
    outcomes: Outcomes,
    flips: Flips,
) -> int:
    run, lane, spec, position = runs[0], lanes[0], specs[0], 0
    for i in range(len(outcomes)):
        if run.cap and position + run.cap > len(flips):
            return i
        start_trial(run, first + i)
        reset(lane, counts, spec)
        draw_message(run, lane, spec.k)
        held = splits = 0
        while True:
            _cross(run, lane, flips[position + lane.symbols :])
            splits += count_splits(work.pieces, update(lane, counts, spec, work, work.pieces, run.design_p))
            if lane.state:
                break
            held += lane.levels
            encode(lane, counts, work.pieces)
        position += lane.symbols
        record_outcome(outcomes[i], lane, held, splits)
    return len(outcomes)
