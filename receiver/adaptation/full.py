"""`--design-p auto`: choose the design p, and ask for pilots, from what was received and nothing else.

A trickle of pilots shows a change. Then the frames in flight are held, and only
pilots are sent, until the new p is known well enough. If it is too high to use, that is an outage.
If it is well over one half, the receiver takes the opposite of each symbol from then on.
"""

import math

from common.information import capacity, cross_entropy
from common.limits import MAX_DESIGN_P, clamp_design_p
from receiver.adaptation.estimate import Estimate, Evidence

HIGHEST_USABLE_P = 0.465  # the highest design p still gets most of the capacity here
_TOLERATED_LOSS = 0.0004  # of capacity, before the design p is moved
_MOST_PILOTS = 4096  # in a round

# A paced channel's budget is small. It is given a rougher first estimate and more pilots, to react in seconds.
_LEAST_PROBE_BITS, _MOST_PROBE_BITS = 32, 768
_LEAST_SYMBOLS_PER_PILOT, _MOST_SYMBOLS_PER_PILOT = 32, 256

# Bursts can ruin frames while the pilots look calm. Failed checks then raise a floor under the design p.
_FAILURES_TO_RAISE, _SUCCESSES_TO_LOWER = 4, 32
_FLOOR_STEP = 0.8  # in 1 − 2p


def on_grid(p: float) -> float:
    """Two digits, or steps of 0.0025 from 0.1 up, where capacity is small and a mismatch costs more."""
    return clamp_design_p(float(f"{p:.2g}") if p < 0.1 else round(p * 400) / 400)


class LinkAdaptation:
    def __init__(self) -> None:
        self.design_p: float | None = None  # None: hold the frames
        self.outage = self.inverts = False
        self.changes = 0
        self._estimate = Estimate()
        self._first_trusted_frame = 0  # earlier ones met the channel as it was before the last change
        self._owed_pilots = 0.0
        self._floor = 0.0
        self._first_floored_frame = 0
        self._failures = self._successes = 0

    @property
    def measured_p(self) -> float | None:
        """Of the channel itself."""
        evidence = self._estimate.evidence.inverse if self.inverts else self._estimate.evidence
        return evidence.flips / evidence.symbols if evidence.symbols else None

    def begin_session(self) -> None:
        self._first_trusted_frame = self._first_floored_frame = 0

    def hear_pilots(self, flips: int, pilots: int, budget: int, next_frame: int) -> None:
        if not self._estimate.add_pilots(Evidence(flips, pilots)):
            return
        evidence, probe_bits = self._estimate.evidence, self._probe_bits(budget)
        # Only in place of an outage, so that a run that never met one stays as it was.
        is_due = self.outage or evidence.symbols >= 2 * probe_bits
        if is_due and self._is_inverse(evidence) and evidence.symbols * capacity(evidence.p) >= probe_bits:
            self._invert()
            evidence, self._first_trusted_frame = self._estimate.evidence, next_frame
        if not evidence.symbols:
            self.changes += 1
            self.design_p, self._first_trusted_frame = None, next_frame
        elif evidence.p > HIGHEST_USABLE_P:
            self.design_p = None
            self._consider_outage(evidence, budget)
        elif self.design_p is not None or evidence.symbols * capacity(evidence.p) >= probe_bits:
            self.outage = False
            self._choose(max(evidence.p, self._floor))

    def hear_block(self, flips: Evidence | None, first_frame: int, next_frame: int) -> None:
        """A verified block tells exactly which of its symbols were flipped. None: it failed its check."""
        if flips is not None and first_frame >= self._first_trusted_frame:
            self._estimate.add_known(flips)
        if first_frame < self._first_floored_frame:
            return
        if flips is None:
            self._failures, self._successes = self._failures + 1, 0
        else:
            self._failures, self._successes = max(self._failures - 1, 0), self._successes + 1
        if self._failures >= _FAILURES_TO_RAISE:
            start = max(self._floor, self.design_p or 0.0)
            self._move_floor(min(0.5 - (0.5 - start) * _FLOOR_STEP, MAX_DESIGN_P), next_frame)
        elif self._successes >= _SUCCESSES_TO_LOWER and self._floor:
            self._move_floor(max(0.5 - (0.5 - self._floor) / _FLOOR_STEP**2, 0.0), next_frame)

    def pilots_wanted(self, payload: int, budget: int) -> int:
        """For the next round, after one with this many symbols that were not pilots."""
        if self.design_p is None:
            return self.probe_wanted(budget)
        self._owed_pilots += payload / min(max(budget // 4, _LEAST_SYMBOLS_PER_PILOT), _MOST_SYMBOLS_PER_PILOT)
        pilots = int(self._owed_pilots)
        self._owed_pilots -= pilots
        return pilots

    def probe_wanted(self, budget: int) -> int:
        """For a round of pilots alone."""
        evidence = self._estimate.evidence
        needed = self._probe_bits(budget) / max(capacity(min(evidence.p, 0.5)), 1e-6)
        # Grow by steps, so that a rough first estimate does not order far too many.
        return int(max(16, min(needed - evidence.symbols, evidence.symbols + 256, _MOST_PILOTS)))

    @staticmethod
    def _is_inverse(evidence: Evidence) -> bool:
        """Is the opposite of each symbol surely of use?"""
        return evidence.p > max(1 - HIGHEST_USABLE_P, 0.5 + 2 / math.sqrt(evidence.symbols + 1))

    def _invert(self) -> None:
        self.inverts = not self.inverts
        self._estimate.invert()

    def _consider_outage(self, evidence: Evidence, budget: int) -> None:
        self.outage |= evidence.symbols >= 2 * self._probe_bits(budget) and not self._is_inverse(evidence)

    def _choose(self, p: float) -> None:
        best = on_grid(p)
        if self.design_p is None or (
            cross_entropy(p, self.design_p) - cross_entropy(p, best) > _TOLERATED_LOSS * capacity(p)
        ):
            self.design_p = best

    def _move_floor(self, floor: float, next_frame: int) -> None:
        self._floor, self._first_floored_frame = floor, next_frame
        self._failures = self._successes = 0

    @staticmethod
    def _probe_bits(budget: int) -> int:
        """How much capacity to spend on pilots before trusting an estimate."""
        return min(max(budget, _LEAST_PROBE_BITS), _MOST_PROBE_BITS)
