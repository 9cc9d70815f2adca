"""The channel changes while frames are in flight."""

import time

from pmlink.sync.check.failure import require
from pmlink.sync.check.rig import CHANNEL_P, Rig

_AFTER_SYMBOLS = 30_000  # The noise changes about a quarter of the way through the input.
_HIGHER_P = 0.15
_OUTAGE_SECONDS = 2.0
# An outage lasts for its seconds, but for no fewer and no more symbols than these.
_LEAST_OUTAGE_SYMBOLS, _MOST_OUTAGE_SYMBOLS = 10_000, 500_000


class _Stretch:
    """This starts a transfer, changes the noise midway, and counts the symbols and flips from then on."""

    def __init__(self, rig: Rig, p: float) -> None:
        self._monitor, self._p = rig.monitor, p
        rig.start()
        rig.until_midway(lambda: rig.monitor.symbols >= _AFTER_SYMBOLS, f"symbol {_AFTER_SYMBOLS:,}")
        rig.control.set_noise(p)
        self._symbols_before, self._flips_before = rig.monitor.symbols, rig.monitor.flips

    @property
    def symbols(self) -> int:
        return self._monitor.symbols - self._symbols_before

    def struck(self) -> str:
        """Fail unless the flips show that the noise did change, and return words for what was seen."""
        share = (self._monitor.flips - self._flips_before) / max(self.symbols, 1)
        seen = f"{share:.1%} of {self.symbols:,} symbols were flipped"
        require(share > (CHANNEL_P + self._p) / 2, f"the noise was set to {self._p}, but {seen}")
        return seen


def change(rig: Rig) -> str:
    """Raise the noise in the middle of a transfer."""
    stretch = _Stretch(rig, _HIGHER_P)
    rig.finish(rig.input)
    return f"after the change, {stretch.struck()}"


def outage(rig: Rig) -> str:
    """Make the channel carry nothing for a while in the middle of a transfer."""
    stretch = _Stretch(rig, 0.5)
    over_at = time.monotonic() + _OUTAGE_SECONDS
    rig.until_midway(
        lambda: stretch.symbols >= (_LEAST_OUTAGE_SYMBOLS if time.monotonic() > over_at else _MOST_OUTAGE_SYMBOLS),
        "the end of the outage",
    )
    seen = stretch.struck()
    rig.control.set_noise(CHANNEL_P)
    rig.finish(rig.input)
    return f"in the outage, {seen}"
