"""`--design-p auto` under sparse feedback.

A round's pilots are spread evenly among its symbols, and the echo says with which p both ends hear *that same* round.
Frames in flight move to a new p, so a change in the noise holds nothing up. A round is void only if its p may be too
high to use.

A sparse list drops its unlikely levels, so one that takes the channel for better than it is can lose the true message.
The receiver therefore leans towards a high p. When in doubt it also makes the lists *wary*: they then keep far more
levels, at a few times the work.
"""

import math

import numpy as np

from common.code.bits import Bits
from common.code.pool import EndedFrame
from common.code.sparse.interleaving import places
from common.information import capacity, cross_entropy
from common.wire.packets import Round
from receiver.adaptation.base import Advice
from receiver.adaptation.ceiling import Ceiling
from receiver.adaptation.estimate import BATCH, Evidence
from receiver.adaptation.piloted import HIGHEST_USABLE_P, PilotedAdaptation, is_inverse, on_grid, probe_bits

# A round gets one pilot for this many symbols: the first while the estimate is rough, and up to the second afterwards.
# Within those bounds a full round gets four, so that a slow channel reacts soon.
_DENSE_SPACING, _CALM_SPACING, _PILOTS_IN_A_BUDGET = 32, 640, 4
_MOST_BATCHES = 32  # One round's pilots are tested for a change at most this many times.
# A round's own pilots count as soon as they hint at a rise, with this many bits of evidence. A false alarm costs work
# if it makes the lists wary, and symbols if it moves their p, so the second needs more.
_BITS_TO_BE_WARY, _BITS_TO_MOVE = 6, 9
# The p that is shown is counted over this many of the largest rounds, once there are `_LEAST_COUNTED` symbols.
_ROUNDS_COUNTED, _LEAST_COUNTED = 128, 1 << 17
_CAUTION = 0.7  # The design p lies this many standard errors above the estimate, since too high does less harm.
# A p that is off by one leeway costs 0.02% of capacity. One that is too low also costs many round trips.
_LEEWAY = 0.0002 * 2 * math.log(2)
_SMALL_ROUND = 16_384  # One burst could fill a round with fewer symbols than this, so its frames are wary.
_TROUBLED_SYMBOLS = 400_000  # All frames are wary for this long after a change or a failed check.
# A job ends with its unluckiest frames, in rounds this many times smaller than its largest. They are heard as if 1 − 2p
# were less: that takes fewer round trips, lets no burst confirm a wrong leader, and costs a few of those few symbols.
_LAST_ROUNDS, _LAST_ROUNDS_BIAS = 16, 0.85


class SparseAdaptation(PilotedAdaptation):
    """Chooses the p that each round is heard with, and whether its frames become wary."""

    def __init__(self, *, k: int, epsilon: float) -> None:
        super().__init__()
        self._ceiling = Ceiling(k=k, epsilon=epsilon)
        self._troubled_for = 0  # The frames stay wary for this many more symbols.
        self._largest_round = 0
        self._decoded = Evidence()  # These are the flips in the frames that have ended since the last change.

    @property
    def measured_p(self) -> float | None:
        # Once no more frames begin, the latest to end are the unlucky ones. So this looks much further back.
        if self._decoded.symbols < _LEAST_COUNTED:
            return super().measured_p
        return self._channels_own(self._decoded).flip_rate

    def advise(self, round_: Round, arrived: Bits, next_frame: int) -> Advice:
        size, budget = round_.size, round_.budget
        pilots = arrived[np.sort(places(size, round_.steps + round_.fresh))] ^ np.uint8(self.inverts)
        pilots = self._the_right_way_up(pilots, next_frame)
        own = Evidence(flips=int(np.count_nonzero(pilots)), symbols=len(pilots))
        surprise = _surprise(own, self._estimate.evidence.p) if self.design_p and own.p > self.design_p else 0.0
        if has_changed := self._add_pilots(pilots):
            self._note_change(next_frame)
            self._distrust_before(next_frame)
        self._settle(budget)
        wary = size < _SMALL_ROUND or self._troubled_for > 0 or self._estimate.rise_bits > _BITS_TO_BE_WARY
        self._troubled_for -= size
        self._largest_round = min(max(self._largest_round, size), budget)
        p = self._p_for_round(own, size, has_changed, surprise)
        wanted = self._probe_size(budget) if p is None else self._spacing(budget)
        return Advice(design_p=p, pilots=wanted, outage=self.outage, inverted=self.inverts, wary=wary)

    def hear_frames(self, ended: list[EndedFrame]) -> None:
        # A block is verified only with its slowest frame, which is too late to learn from. A frame is seldom wrong.
        trusted = [frame for frame in ended if frame.message is not None and frame.number >= self._first_trusted_frame]
        known = Evidence(flips=sum(frame.flips for frame in trusted), symbols=sum(frame.symbols for frame in trusted))
        remembered = max(_ROUNDS_COUNTED * self._largest_round, 2 * _LEAST_COUNTED)
        self._decoded = self._decoded.plus(known).faded_to(remembered)
        if trusted and self._troubled_for <= 0:
            self._estimate.add_known(known)

    def hear_block(self, flips: Evidence | None, first_frame: int, next_frame: int) -> None:
        if flips is None:
            self._troubled_for = _TROUBLED_SYMBOLS

    def _the_right_way_up(self, pilots: Bits, next_frame: int) -> Bits:
        """Invert from this round on if its pilots or the estimate call for it, and return the pilots as then taken."""
        own = Evidence(flips=int(np.count_nonzero(pilots)), symbols=len(pilots))
        if not is_inverse(own) and not is_inverse(self._estimate.evidence):
            return pilots
        self._invert()
        if not _is_usable(self._estimate.evidence):  # The estimate is then of the channel as it was before.
            self._estimate.start_over()
            self._distrust_before(next_frame)
        return pilots ^ np.uint8(1)

    def _p_for_round(self, own: Evidence, size: int, has_changed: bool, surprise: float) -> float | None:
        """Return the p to hear a round with, whose own pilots gave this evidence. None makes the round void."""
        if has_changed:  # The round met both channels, and by the interleaving each of its frames did alike.
            return on_grid(own.p + _CAUTION * own.deviation) if _is_usable(own) else None
        if self.design_p is not None and surprise > _BITS_TO_MOVE:
            # Halfway between the two is close enough for the lists, whichever is right.
            return on_grid((own.p + self.design_p) / 2)
        if self.design_p is not None and size * _LAST_ROUNDS < self._largest_round:
            return on_grid(0.5 - (0.5 - self.design_p) * _LAST_ROUNDS_BIAS)
        return self.design_p

    def _spacing(self, budget: int) -> int:
        """Return for how many symbols the next rounds get one pilot."""
        evidence = self._estimate.evidence
        if evidence.symbols * capacity(evidence.p) < probe_bits(budget):
            return _DENSE_SPACING
        return min(max(budget // _PILOTS_IN_A_BUDGET, _DENSE_SPACING), _CALM_SPACING)

    def _distrust_before(self, frame: int) -> None:
        """Learn nothing more from the frames before this one, and keep all frames wary for a while."""
        self._first_trusted_frame, self._troubled_for, self._decoded = frame, _TROUBLED_SYMBOLS, Evidence()

    def _add_pilots(self, pilots: Bits) -> bool:
        """Give the estimate a round's pilots in the order that they crossed, and return whether it found a change."""
        has_changed, batches = False, min(max(len(pilots) // BATCH, 1), _MOST_BATCHES)
        # The batches are of equal size, so that the last is whole, and its test sees the very last pilots.
        ends = np.arange(batches + 1) * len(pilots) // batches
        flips = np.concatenate(([0], pilots.cumsum(dtype=int)))[ends]
        for its_flips, its_symbols in zip(np.diff(flips).tolist(), np.diff(ends).tolist(), strict=True):
            if self._estimate.add_pilots(Evidence(flips=its_flips, symbols=its_symbols)):
                has_changed |= not self._estimate.evidence.symbols
        return has_changed

    def _settle(self, budget: int) -> None:
        """Keep the design p just above the estimate, or give it up if the channel may be useless."""
        evidence = self._estimate.evidence
        self._ceiling.hear(evidence)
        if self._ceiling.is_exceeded or not _is_usable(evidence):
            self.design_p = None
            self._consider_outage(evidence, budget)
            return
        self.outage = False
        p, deviation = evidence.p, evidence.deviation
        leeway = math.sqrt(_LEEWAY * capacity(p) * p * (1 - p))
        lowest, highest = p - max(deviation, leeway) / 2, p + max(_CAUTION * deviation, leeway) + leeway
        if self.design_p is None or not lowest <= self.design_p <= highest:
            self.design_p = on_grid(p + max(_CAUTION * deviation, leeway / 2))


def _is_usable(evidence: Evidence) -> bool:
    """Return whether p is low enough to use, and below one half by three standard errors."""
    return evidence.symbols >= BATCH and evidence.p <= min(HIGHEST_USABLE_P, 0.5 - 1.5 / math.sqrt(evidence.symbols))


def _surprise(own: Evidence, p: float) -> float:
    """Return how many bits better a round's pilots are explained by their own flip rate than by p.

    Less than one batch counts for nothing: so few are all flipped now and then, and their p would lose frames.
    """
    return own.symbols * cross_entropy(own.flips / own.symbols, p) - own.cost if own.symbols >= BATCH else 0.0
