"""`--design-p auto` under full feedback.

A frame keeps the design p that it opened with, and is spoiled by symbols that are much noisier than that. So each
round ends with a trickle of pilots, which shows a change within a few thousand symbols. Then the frames wait, and only
pilots are sent, until the new p is known well enough. A round's pilots thus decide the design p of the *next* round.

Between changes, verified blocks refine the estimate at no cost, since they tell exactly which symbols were flipped.
"""

import numpy as np

from common.code.bits import Bits
from common.information import capacity, cross_entropy
from common.limits import MAX_DESIGN_P
from common.wire.packets import Round
from receiver.adaptation.base import Advice
from receiver.adaptation.estimate import Evidence
from receiver.adaptation.piloted import HIGHEST_USABLE_P, PilotedAdaptation, is_inverse, on_grid, probe_bits

_TOLERATED_LOSS = 0.0004  # The design p moves only once its mismatch costs this share of the capacity.

# A round gets one pilot for this many symbols. Within these bounds it gets four, so that a slow channel reacts soon.
_LEAST_SPACING, _MOST_SPACING, _PILOTS_IN_A_BUDGET = 32, 256, 4

# Bursts can ruin frames while the pilots look calm. Failed checks then raise a floor under the design p, and a long
# run of passed checks lowers it by two steps.
_FAILURES_TO_RAISE, _SUCCESSES_TO_LOWER = 4, 32
_FLOOR_STEP = 0.8  # One step up multiplies 1 − 2p by this.


class FullAdaptation(PilotedAdaptation):
    """Chooses the design p for the frames that the next round opens."""

    def __init__(self) -> None:
        super().__init__()
        self._owed_pilots = 0.0  # Small rounds earn fractions of a pilot, which add up here.
        self._floor = 0.0
        self._first_floored_frame = 0  # Earlier frames opened before the floor last moved, so they cannot judge it.
        self._failures = self._successes = 0

    def begin_session(self) -> None:
        super().begin_session()
        self._first_floored_frame = 0

    def advise(self, round_: Round, arrived: Bits, next_frame: int) -> Advice:
        payload, inverted = round_.steps + round_.fresh, self.inverts
        if round_.pilots:
            ones = int(np.count_nonzero(arrived[payload:]))
            pilots = Evidence(flips=round_.pilots - ones if inverted else ones, symbols=round_.pilots)
            if self._estimate.add_pilots(pilots):
                # The next frame to get its number may have heard some of its first k symbols already.
                self._reconsider(round_.budget, first_unaffected_frame=next_frame + 1)
        wanted = self._probe_size(round_.budget) if self.design_p is None else self._trickle(payload, round_.budget)
        return Advice(design_p=self.design_p, pilots=wanted, outage=self.outage, inverted=inverted)

    def hear_block(self, flips: Evidence | None, first_frame: int, next_frame: int) -> None:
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

    def _reconsider(self, budget: int, first_unaffected_frame: int) -> None:
        """Decide on the inversion, the design p and the outage, now that the estimate has new evidence."""
        evidence, enough_bits = self._estimate.evidence, probe_bits(budget)
        # The receiver inverts only where it would otherwise declare an outage, so that other runs stay as they were.
        is_due = self.outage or evidence.symbols >= 2 * enough_bits
        if is_due and is_inverse(evidence) and evidence.symbols * capacity(evidence.p) >= enough_bits:
            self._invert()
            evidence, self._first_trusted_frame = self._estimate.evidence, first_unaffected_frame
        if not evidence.symbols:
            self._note_change(first_unaffected_frame)
        elif evidence.p > HIGHEST_USABLE_P:
            self.design_p = None
            self._consider_outage(evidence, budget)
        elif self.design_p is not None or evidence.symbols * capacity(evidence.p) >= enough_bits:
            self.outage = False
            self._design_for(max(evidence.p, self._floor))

    def _trickle(self, payload: int, budget: int) -> int:
        """Return how many pilots the next round gets, after one with this many other symbols."""
        self._owed_pilots += payload / min(max(budget // _PILOTS_IN_A_BUDGET, _LEAST_SPACING), _MOST_SPACING)
        pilots = int(self._owed_pilots)
        self._owed_pilots -= pilots
        return pilots

    def _design_for(self, p: float) -> None:
        """Move the design p to this p, unless the present one does almost as well."""
        best = on_grid(p)
        if self.design_p is None or (
            best != self.design_p
            and cross_entropy(p, self.design_p) - cross_entropy(p, best) > _TOLERATED_LOSS * capacity(p)
        ):
            self.design_p = best

    def _move_floor(self, floor: float, next_frame: int) -> None:
        """Set the lowest design p allowed, and count checks anew from the frames that open under it."""
        self._floor, self._first_floored_frame = floor, next_frame
        self._failures = self._successes = 0
