"""The parts of a compiled trial that all schemes share which send increments, whatever their decisions."""

from common.code.compiled.jit import inlined
from common.code.compiled.records import CAPPED, LIMB_BITS, Record, Records
from common.code.sparse import interleaving
from common.code.sparse.words import mask_below, words_for
from pmlink.lab.frames.compiled_rng import bits

stride_for = inlined(interleaving.stride_for)


@inlined
def draw_message(run: Record, lane: Record, k: int) -> None:
    """Give a frame that was just reset a random message, which is also its first increment."""
    lane.level = 0
    for word in range(words_for(k)):
        lane.sent[word] = bits(run, LIMB_BITS) & mask_below(k, word)


@inlined
def count_splits(pieces: Records, number: int) -> int:
    """Tell how many cuts inside a level it took to make the first `number` pieces."""
    splits = 0
    for n in range(1, number):
        splits += pieces[n].level == pieces[n - 1].level
    return splits


@inlined
def record_outcome(outcome: Record, lane: Record, held: int, splits: int) -> None:
    """Write down how a frame ended. `held` and `splits` are its sums of levels and of cuts over the increments."""
    capped = lane.state == CAPPED
    outcome.symbols, outcome.fed_back = lane.symbols, lane.increments - 1
    # A frame that is sure has one message on its first level.
    outcome.wrong, outcome.capped = capped or lane.level != lane.base, capped
    outcome.residual = 0.0 if capped else lane.residual
    outcome.updated, outcome.held, outcome.splits = held, held, splits
