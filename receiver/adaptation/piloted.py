"""What the adaptations share that choose a design p from pilots.

Pilots are zeros, so each one that arrives as 1 is a flip. They feed an `Estimate`, which starts over when the channel
changes. While there is too little evidence the receiver has no design p, and asks for *probes*: rounds of pilots
alone. If p is too near one half to use, that is an outage. If p is well over one half, the receiver takes the
opposite of each symbol from then on.
"""

import math

from common.information import capacity
from common.limits import clamp_design_p
from common.wire.packets import Round
from receiver.adaptation.base import Adaptation
from receiver.adaptation.estimate import BATCH, Estimate, Evidence

HIGHEST_USABLE_P = 0.465  # Up to this p, a code with the highest design p still gets most of the capacity.

# An estimate is trusted once its pilots have used up this many bits of capacity. A paced channel's budget is small,
# so it makes do with the rougher estimate, in order to react within seconds.
_LEAST_PROBE_BITS, _MOST_PROBE_BITS = 32, 768
_MOST_PROBE_PILOTS = 4096  # This bounds one round of pilots alone.
_PROBE_GROWTH = 256  # A probe is at most this much larger than all before it, since a rough p could order far too many.
_LEAST_CAPACITY = 1e-6  # This keeps the pilots that a useless channel would need finite.

# A design p has two significant digits. From `_FINE_GRID_FROM` up, capacity is small and a mismatch costs more, so
# there the steps are 1 / `_FINE_GRID_STEPS`.
_FINE_GRID_FROM, _FINE_GRID_STEPS = 0.1, 400


def on_grid(p: float) -> float:
    """Round p to the nearest design p, so that small moves of the estimate make no new code."""
    is_coarse = p < _FINE_GRID_FROM
    return clamp_design_p(float(f"{p:.2g}") if is_coarse else round(p * _FINE_GRID_STEPS) / _FINE_GRID_STEPS)


def probe_bits(budget: int) -> int:
    """Return how many bits of capacity to spend on pilots before an estimate is trusted."""
    return min(max(budget, _LEAST_PROBE_BITS), _MOST_PROBE_BITS)


def is_inverse(evidence: Evidence) -> bool:
    """Return whether p is so far above one half, by four standard errors, that the opposite symbols are of use."""
    return evidence.p > max(1 - HIGHEST_USABLE_P, 0.5 + 2 / math.sqrt(evidence.symbols + 1))


class PilotedAdaptation(Adaptation):
    """Keeps the estimate. A subclass decides which pilots to ask for, and when the design p moves."""

    def __init__(self) -> None:
        self._estimate = Estimate()  # This is of the symbols as the receiver takes them: after any inversion.
        self._first_trusted_frame = 0  # Earlier frames met the channel as it was before the last change.
        self._has_changed = True  # This stays true from a change until a round has been heard with a new design p.

    @property
    def measured_p(self) -> float | None:
        return self._channels_own(self._estimate.evidence).flip_rate

    @property
    def is_measuring(self) -> bool:
        return self.design_p is None

    def begin_session(self) -> None:
        self._first_trusted_frame, self._has_changed = 0, True

    def has_met_a_change(self, heard: Round) -> bool:
        if heard.design_p is not None and not self._has_changed:
            return False
        self._has_changed = self.design_p is None
        return True

    def _channels_own(self, evidence: Evidence) -> Evidence:
        """Turn evidence about the symbols as the receiver takes them into evidence about the channel itself."""
        return evidence.inverse if self.inverts else evidence

    def _note_change(self, next_frame: int) -> None:
        """Give up the design p, since the estimate has found a change and started over."""
        self.design_p, self._first_trusted_frame, self._has_changed = None, next_frame, True

    def _probe_size(self, budget: int) -> int:
        """Return how many pilots to ask for in a round of pilots alone."""
        evidence = self._estimate.evidence
        needed = probe_bits(budget) / max(capacity(min(evidence.p, 0.5)), _LEAST_CAPACITY)
        return int(max(BATCH, min(needed - evidence.symbols, evidence.symbols + _PROBE_GROWTH, _MOST_PROBE_PILOTS)))

    def _invert(self) -> None:
        """Take the opposite of each symbol from now on, or stop doing so."""
        self.inverts = not self.inverts
        self._estimate.invert()

    def _consider_outage(self, evidence: Evidence, budget: int) -> None:
        """Declare an outage if enough pilots have found the channel useless, either way up."""
        self.outage |= evidence.symbols >= 2 * probe_bits(budget) and not is_inverse(evidence)
