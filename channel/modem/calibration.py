"""Turn a modem's soft values into reliabilities, for a job of soft decisions.

The channel knows what it sent, so it can count how often values of each size were wrong. It counts only symbols that
came out of the modem before a round's first one: earlier rounds, and filler. If it counted the round's own symbols,
then their reliabilities would tell the receiver something about what was sent, past the noise.
"""

import numpy as np

from channel.modem.changes import ceilings, since_last_change
from channel.modem.formats import levels
from channel.modem.lining_up import Values
from channel.modem.matching import Flags
from channel.modem.tape import Tape
from channel.modem.worth import Worth
from common.code.soft.reliabilities import MOST_RELIABILITY, STEP, Reliabilities

# The record holds this many symbols. With more, it would follow a drift slowly, and gain under 0.1% of the rate.
_MEMORY = 1 << 16
_LEAST_RECORD = 64  # With fewer symbols than this to go by, a round is erased.
# This much filler goes ahead of a job's first round, which may be a full one. Under a pace the rounds are short, and
# soon teach enough themselves, so the filler lasts only for so many seconds.
_TRAINING, _TRAINING_SECONDS = 1 << 14, 0.25
_ROUNDING_UP = 0.1  # Without this part of a step, even a nearly perfect second channel would cost a whole one.


def training_for(pace: float | None) -> int:
    """Return the number of filler symbols that a job should begin with, to learn from."""
    return _TRAINING if pace is None else min(int(pace * _TRAINING_SECONDS), _TRAINING)


class Calibration:
    """Keeps a record of how the latest values turned out, and judges a round's values by it.

    Args:
        origin: The index, in the modem's stream, of the first symbol that will be given to `note`.
    """

    def __init__(self, origin: int) -> None:
        self._origin, self._agreements = origin, Tape(np.float32)

    def note(self, values: Values, sent: Flags) -> None:
        """Take the next values of the stream, with the symbols that were sent for them."""
        self._agreements.append(values * levels(sent))

    def forget_before(self, index: int) -> None:
        """Take note that no round which begins before this index of the stream will be judged."""
        self._agreements.forget_before(index - self._origin - _MEMORY)

    def judge(self, values: Values, *, start: int) -> Reliabilities:
        """Return the reliabilities of a round's values, which begin at this index of the stream. A 0 is erased."""
        tape = self._agreements
        stop = min(max(start - self._origin, tape.start), tape.end)
        record = tape.between(max(stop - _MEMORY, tape.start), stop)
        record = since_last_change(record[record != 0])
        if len(record) < _LEAST_RECORD:
            return np.zeros(len(values), np.uint8)
        reliabilities = Worth(record).reliabilities(values)
        most = ceilings(values, record)
        return reliabilities if most is None else np.minimum(reliabilities, most)


def in_series(modem: Reliabilities, own: Reliabilities) -> Reliabilities:
    """Return the reliabilities of symbols that have crossed the modem and then our own noise, rounded down."""
    if own.min() == MOST_RELIABILITY:  # The highest reliability has no upper end, and here it stands for no noise.
        return modem
    # A symbol is right if both channels flipped it or neither did, so the values of 1 − 2p multiply.
    sureness = np.tanh(np.arange(MOST_RELIABILITY + 1) * STEP / 2)
    table = (2 * np.arctanh(np.outer(sureness, sureness)) / STEP + _ROUNDING_UP).astype(np.uint8)
    return np.asarray(table[modem, own])
