"""How the transmitter spends an outage, when it sends nothing but pilots."""

from common.wire.packets import MOST_SYMBOLS

# A short outage is over within these rounds of few pilots. A window of full rounds would overshoot it by far.
_SHORT_ROUNDS = 8


class OutagePace:
    """Decides whether the rounds of an outage are spaced out to save work, or fill the channel.

    The noise goes by position, and a paced channel's positions stand for time. A fade of ten seconds is therefore
    over in ten seconds only if the pilots keep the pace. The choice goes by counts, so that a seeded run repeats.

    Attributes:
        rests: The channel has no pace to keep, so the transmitter waits a little between rounds.
        fills_channel: Each cohort is to send a full round of pilots, however few the receiver asked for.
    """

    def __init__(self) -> None:
        self.rests = self.fills_channel = False
        self._rounds = 0

    def hear(self, *, is_out: bool, budget: int) -> None:
        """Take an echo's word on whether there is an outage, and the channel's budget."""
        self._rounds = self._rounds + 1 if is_out else 0
        self.rests = is_out and budget == MOST_SYMBOLS
        self.fills_channel = self._rounds > _SHORT_ROUNDS and not self.rests
