"""No adaptation at all, for a job whose Hello gives the design p."""

from common.code.bits import Bits
from common.wire.packets import Round
from receiver.adaptation.base import Adaptation, Advice
from receiver.adaptation.estimate import Evidence

_KEPT_PER_BLOCK = 0.75  # Each verified block fades the earlier ones by this factor, so about four of them count.


class FixedDesign(Adaptation):
    """Keeps the design p, asks for no pilots, and measures p from verified blocks only in order to show it."""

    def __init__(self, design_p: float) -> None:
        self.design_p, self._advice = design_p, Advice(design_p=design_p)
        self._verified = Evidence()

    @property
    def measured_p(self) -> float | None:
        return self._verified.flip_rate

    def advise(self, round_: Round, arrived: Bits, next_frame: int) -> Advice:
        return self._advice

    def hear_block(self, flips: Evidence | None, first_frame: int, next_frame: int) -> None:
        if flips is not None:
            self._verified = flips.plus(self._verified, _KEPT_PER_BLOCK)
