"""`--design-p auto` under sparse feedback, where each round is heard with a p that its own pilots have a say in.

Frames in flight move to a new p, so a change in the noise holds nothing up. A round is void only if its p may
be too high to use.
"""

import math

import numpy as np

from common.code.bits import Bits
from common.code.pool import EndedFrame
from common.information import capacity, cross_entropy
from receiver.adaptation.estimate import BATCH, Evidence
from receiver.adaptation.full import HIGHEST_USABLE_P, LinkAdaptation, on_grid

_DENSE_SPACING, _CALM_SPACING = 32, 640  # symbols for each pilot
_MOST_BATCHES = 32  # tests for a change, in one round
# A list that takes the channel for better than it is can lose its message, so a round's own pilots count as soon as
# they hint at that. A false alarm costs work if it makes the lists wary, and symbols if it moves their p.
_BITS_TO_BE_WARY, _BITS_TO_MOVE = 6, 9
_ROUNDS_COUNTED, _LEAST_COUNTED = 128, 1 << 17  # for the p that is shown; the second in symbols
_CAUTION = 0.7  # standard errors above the estimate, since a list bears a p that is too high better
# A p that is off by one leeway costs 0.02% of capacity. One that is too low also costs many round trips.
_LEEWAY = 0.0002 * 2 * math.log(2)
# Wary lists cost a few times the work. They are for a round that one burst could fill, and for troubled times.
_SMALL_ROUND, _TROUBLED_SYMBOLS = 16_384, 400_000
# A job ends with its unluckiest frames, in rounds this many times smaller than its largest. They are heard as if 1 − 2p
# were less: that takes fewer round trips, lets no burst confirm a wrong leader, and costs a few of those few symbols.
_LAST_ROUNDS, _LAST_ROUNDS_BIAS = 16, 0.85


class SparseAdaptation(LinkAdaptation):
    is_wary = False  # of the last round
    _troubled_for = _largest = 0  # symbols
    _counted = Evidence()  # in the frames that have ended since the last change

    @property
    def measured_p(self) -> float | None:
        """The latest frames to end are the unlucky ones, once no more begin. So this looks much further back."""
        if self._counted.symbols < _LEAST_COUNTED:
            return super().measured_p
        counted = self._counted.inverse if self.inverts else self._counted
        return counted.flips / counted.symbols

    def hear_round(self, pilots: Bits, size: int, budget: int, next_frame: int) -> float | None:
        """The p to hear a round with, from its pilots in the order that they crossed. None: it is void.

        If this changes `inverts`, that holds for this round already.
        """
        own = Evidence(int(np.count_nonzero(pilots)), len(pilots))
        if self._is_inverse(own) or self._is_inverse(self._estimate.evidence):
            self._invert()
            pilots, own = pilots ^ np.uint8(1), own.inverse
            if not _is_usable(self._estimate.evidence):  # it is of the channel as it was before
                self._estimate.start_over()
                self._distrust_before(next_frame)
        surprise = _surprise(own, self._estimate.evidence.p) if self.design_p and own.p > self.design_p else 0.0
        if changed := self._has_changed(pilots):
            self.changes += 1
            self.design_p = None
            self._distrust_before(next_frame)
        self._settle(budget)
        self.is_wary = size < _SMALL_ROUND or self._troubled_for > 0 or self._estimate.rise_bits > _BITS_TO_BE_WARY
        self._troubled_for, self._largest = self._troubled_for - size, min(max(self._largest, size), budget)
        if changed:  # the round met both channels, and each of its frames did alike
            return on_grid(own.p + _CAUTION * own.deviation) if _is_usable(own) else None
        if self.design_p is not None and surprise > _BITS_TO_MOVE:
            return on_grid((own.p + self.design_p) / 2)  # a list bears either from here
        if self.design_p is not None and size * _LAST_ROUNDS < self._largest:
            return on_grid(0.5 - (0.5 - self.design_p) * _LAST_ROUNDS_BIAS)
        return self.design_p

    def hear_frames(self, ended: list[EndedFrame]) -> None:
        """A block is verified only with its slowest frame, which is too late. A frame is seldom wrong."""
        trusted = [frame for frame in ended if frame.message is not None and frame.number >= self._first_trusted_frame]
        known = Evidence(sum(frame.flips for frame in trusted), sum(frame.symbols for frame in trusted))
        self._counted = self._counted.plus(known).faded_to(max(_ROUNDS_COUNTED * self._largest, 2 * _LEAST_COUNTED))
        if trusted and self._troubled_for <= 0:
            self._estimate.add_known(known)

    def hear_block(self, flips: Evidence | None, first_frame: int, next_frame: int) -> None:
        if flips is None:
            self._troubled_for = _TROUBLED_SYMBOLS

    def pilots_wanted(self, payload: int, budget: int) -> int:
        """While frames flow: the symbols for each pilot."""
        evidence = self._estimate.evidence
        if evidence.symbols * capacity(evidence.p) < self._probe_bits(budget):
            return _DENSE_SPACING
        return min(max(budget // 4, _DENSE_SPACING), _CALM_SPACING)

    def _distrust_before(self, frame: int) -> None:
        self._first_trusted_frame, self._troubled_for, self._counted = frame, _TROUBLED_SYMBOLS, Evidence()

    def _has_changed(self, pilots: Bits) -> bool:
        changed, count = False, min(max(len(pilots) // BATCH, 1), _MOST_BATCHES)
        ends = np.arange(count + 1) * len(pilots) // count  # the last batch is whole, so its test sees the last pilots
        flips = np.concatenate(([0], pilots.cumsum(dtype=int)))[ends]
        for batch in zip(np.diff(flips).tolist(), np.diff(ends).tolist(), strict=True):
            if self._estimate.add_pilots(Evidence(*batch)):
                changed |= not self._estimate.evidence.symbols
        return changed

    def _settle(self, budget: int) -> None:
        evidence = self._estimate.evidence
        if _is_usable(evidence):
            self.outage = False
            p, deviation = evidence.p, evidence.deviation
            leeway = math.sqrt(_LEEWAY * capacity(p) * p * (1 - p))
            highest = p + max(_CAUTION * deviation, leeway) + leeway
            if self.design_p is None or not p - max(deviation, leeway) / 2 <= self.design_p <= highest:
                self.design_p = on_grid(p + max(_CAUTION * deviation, leeway / 2))
        else:
            self.design_p = None
            self._consider_outage(evidence, budget)


def _is_usable(evidence: Evidence) -> bool:
    return evidence.symbols >= BATCH and evidence.p <= min(HIGHEST_USABLE_P, 0.5 - 1.5 / math.sqrt(evidence.symbols))


def _surprise(own: Evidence, p: float) -> float:
    """A paced round's few pilots are all flipped now and then, and the p that they then suggest loses its frames."""
    return own.symbols * cross_entropy(own.flips / own.symbols, p) - own.cost if own.symbols >= BATCH else 0.0
