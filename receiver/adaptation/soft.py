"""The receiver's part of soft decisions, which has next to nothing to adapt.

Every symbol says how reliable it is, so the lists follow the noise by themselves. All that is left is to notice a
channel that carries next to nothing. Its symbols would only lengthen the frames' histories, and drive them to their
cap. So such rounds are void, and if they go on the link is in an outage.
"""

from common.code.bits import Bits
from common.code.pool import EndedFrame
from common.code.soft.reliabilities import information_of
from common.wire.packets import Round
from common.wire.reliabilities import unpack_reliabilities
from receiver.adaptation.base import Adaptation, Advice
from receiver.adaptation.estimate import Evidence

# These are in bits for each symbol. An outage begins at about −15.5 dB, and ends at about −14.5 dB. The gap keeps a
# channel near the limit from going in and out of one.
_OUTAGE_BELOW, _OUTAGE_OVER_ABOVE = 0.032, 0.044
# One round is void by itself only well below that, so that a link can never stand still without saying why.
_VOID_BELOW = 0.016
# An outage is judged on this many of the latest symbols. That is longer than a usual burst of noise.
_OUTAGE_MEMORY = 2048
# In an outage the frames wait, and each round is this many pilots, whose reliabilities show when the channel is back.
_OUTAGE_PILOTS = 4096
# The live rate starts over when the capacity of the latest so many symbols has moved by this factor.
_CHANGE_MEMORY, _CHANGE_FACTOR = 8192, 1.4
_FLIPS_MEMORY = 1 << 18  # The p that is shown is counted over this many symbols of decoded frames.


class _RecentCapacity:
    """The mean information in about so many of the latest symbols. A round that is longer counts whole."""

    def __init__(self, memory: int) -> None:
        self._memory, self._symbols = memory, 0
        self.bits_a_symbol = 0.0

    @property
    def is_known(self) -> bool:
        return self._symbols >= self._memory

    def add(self, information: float, symbols: int) -> None:
        kept = min(self._symbols, max(self._memory - symbols, 0))
        self._symbols = kept + symbols
        self.bits_a_symbol = (kept * self.bits_a_symbol + information) / self._symbols


class SoftAdaptation(Adaptation):
    """Decides which rounds are void, and when the link is in an outage."""

    def __init__(self) -> None:
        self._lately, self._for_longer = _RecentCapacity(_OUTAGE_MEMORY), _RecentCapacity(_CHANGE_MEMORY)
        self._metered_capacity: float | None = None  # The channel had this when the live rate last started over.
        self._decoded = Evidence()

    @property
    def measured_p(self) -> float | None:
        return self._decoded.flip_rate

    def advise(self, round_: Round, arrived: Bits, next_frame: int) -> Advice:
        information = information_of(unpack_reliabilities(round_.reliabilities, round_.size))
        if round_.size:
            self._lately.add(information, round_.size)
            self._for_longer.add(information, round_.size)
        if self._lately.is_known:
            self.outage = self._lately.bits_a_symbol < (_OUTAGE_OVER_ABOVE if self.outage else _OUTAGE_BELOW)
        return Advice(
            design_p=None,
            pilots=_OUTAGE_PILOTS if self.outage else 0,
            outage=self.outage,
            void=self.outage or information < _VOID_BELOW * round_.size,
        )

    def hear_frames(self, ended: list[EndedFrame]) -> None:
        decoded = [frame for frame in ended if frame.message is not None]
        flips = Evidence(flips=sum(frame.flips for frame in decoded), symbols=sum(frame.symbols for frame in decoded))
        self._decoded = self._decoded.plus(flips).faded_to(_FLIPS_MEMORY)

    def has_met_a_change(self, heard: Round) -> bool:
        if not self._for_longer.is_known:
            return False
        capacity, before = self._for_longer.bits_a_symbol, self._metered_capacity
        has_changed = before is not None and max(capacity, before) > _CHANGE_FACTOR * min(capacity, before)
        if has_changed or before is None:
            self._metered_capacity = capacity
        if has_changed or self.outage:
            self._decoded = Evidence()
        return has_changed or self.outage
