"""`--design-p auto` under sparse feedback, where each round is heard with a p that its own pilots have a say in.

Frames in flight move to a new p, so a change in the noise holds nothing up. A round is void only if its p may
be too high to use.
"""

import math

import numpy as np

from common.code.bits import Bits
from common.information import capacity, cross_entropy
from receiver.adaptation import HIGHEST_USABLE_P, LinkAdaptation, on_grid
from receiver.estimate import BATCH, Evidence

_DENSE_SPACING, _CALM_SPACING = 32, 512  # symbols for each pilot
_MOST_BATCHES = 32  # tests for a change, in one round
# A list that takes the channel for better than it is can lose its message, so a round's own pilots count as
# soon as they hint at that. A false alarm costs a little of one round.
_SUSPECT_BITS, _SUSPECT_BITS_OF_FEW = 3, 6
_FEW = 64
_CAUTION = 0.7  # standard errors above the estimate, since a list bears a p that is too high better
_DENSE_FRAMES = 256  # after a failed check


class SparseAdaptation(LinkAdaptation):
    _dense_until, _is_dense = 0, False

    def begin_session(self) -> None:
        super().begin_session()
        self._dense_until = 0

    def hear_round(self, pilots: Bits, budget: int, next_frame: int) -> float | None:
        """The p to hear a round with, from its pilots in the order that they crossed. None: it is void.

        If this changes `inverts`, that holds for this round already.
        """
        own = Evidence(int(np.count_nonzero(pilots)), len(pilots))
        if self._is_inverse(own) or self._is_inverse(self._estimate.evidence):
            self._invert()
            pilots, own = pilots ^ np.uint8(1), own.inverse
            if not _is_usable(self._estimate.evidence):  # it is of the channel as it was before
                self._estimate.start_over()
                self._first_trusted_frame = next_frame
        before, changed = self._estimate.evidence, False
        size = max(BATCH, len(pilots) // _MOST_BATCHES)
        starts = np.arange(0, len(pilots), size)
        for start, flips in zip(starts.tolist(), np.add.reduceat(pilots, starts, dtype=int).tolist(), strict=True):
            if self._estimate.add_pilots(Evidence(flips, min(size, len(pilots) - start))):
                changed |= not self._estimate.evidence.symbols
        if changed:
            self.changes += 1
            self.design_p, self._first_trusted_frame = None, next_frame
        self._settle(budget)
        if changed:  # the round met both channels, and each of its frames did alike
            return on_grid(own.p + _CAUTION * own.deviation) if _is_usable(own) else None
        if self.design_p is not None and own.p > self.design_p and _surprise(own, before.p) > _threshold(own):
            return on_grid((own.p + self.design_p) / 2)  # a list bears either from here
        return self.design_p

    def hear_block(self, flips: Evidence | None, first_frame: int, next_frame: int) -> None:
        """Interleaved pilots meet the same noise as the frames, so a failed check asks for more of them."""
        if flips is None:
            self._dense_until = next_frame + _DENSE_FRAMES
        elif first_frame >= self._first_trusted_frame:
            self._estimate.add_known(flips)
        self._is_dense = next_frame < self._dense_until

    def pilots_wanted(self, payload: int, budget: int) -> int:
        """While frames flow: the symbols for each pilot."""
        evidence = self._estimate.evidence
        if evidence.symbols * capacity(evidence.p) < self._probe_bits(budget):
            return _DENSE_SPACING
        return min(max(budget // (64 if self._is_dense else 4), _DENSE_SPACING), _CALM_SPACING)

    def is_settled(self, budget: int) -> bool:
        evidence = self._estimate.evidence
        return self.design_p is not None and evidence.symbols * capacity(evidence.p) >= self._probe_bits(budget) / 4

    def _settle(self, budget: int) -> None:
        evidence = self._estimate.evidence
        if _is_usable(evidence):
            self.outage = False
            self._choose(evidence.p + _CAUTION * evidence.deviation)
        else:
            self.design_p = None
            self._consider_outage(evidence, budget)


def _is_usable(evidence: Evidence) -> bool:
    return evidence.symbols >= BATCH and evidence.p <= min(HIGHEST_USABLE_P, 0.5 - 1.5 / math.sqrt(evidence.symbols))


def _surprise(own: Evidence, p: float) -> float:
    return own.symbols * cross_entropy(own.flips / own.symbols, p) - own.cost if own.symbols else 0.0


def _threshold(own: Evidence) -> float:
    return _SUSPECT_BITS_OF_FEW if own.symbols < _FEW else _SUSPECT_BITS
