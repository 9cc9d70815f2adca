"""The capacity of the channel, as far as the receiver can vouch for it.

The receiver knows which symbols were flipped only in the blocks that pass their checks. Those tell of the whole job
only if the noise was the same throughout. After any sign of a change, the receiver gives no figure.
"""

from common.link.reporting.capacity_meter import CapacityMeter

# A failed block has probably met other noise than the rest. So small a share of them hardly moves the mean.
_MOST_FAILED_SHARE = 0.01


class SteadyNoise:
    """Watches one job, over all its sessions."""

    def __init__(self) -> None:
        self._verified = CapacityMeter()
        self._failed_symbols = 0
        self._has_settled = self._has_changed = False

    def hear_round(self, *, is_unsettled: bool, is_outage: bool) -> None:
        """Note the adaptation's state after a round. It is unsettled at the start too, which is no change."""
        self._has_changed |= is_outage or (is_unsettled and self._has_settled)
        self._has_settled |= not is_unsettled

    def hear_block(self, *, passed: bool, flips: int, symbols: int) -> None:
        """Count a block that has been checked."""
        if passed:
            self._verified.add(flips=flips, symbols=symbols)
        else:
            self._failed_symbols += symbols

    @property
    def capacity(self) -> float | None:
        """The capacity, or None if no block has been verified or the noise may have changed."""
        has_failed_often = self._failed_symbols > _MOST_FAILED_SHARE * self._verified.symbols
        return (
            None if self._has_changed or has_failed_often or not self._verified.is_steady else self._verified.capacity
        )
