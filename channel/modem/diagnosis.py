"""Name the likely cause when what a modem returns does not line up with what it was sent."""

from typing import get_args

from channel.modem.formats import Decoder
from channel.modem.matching import Flags, find_match
from channel.modem_settings import OutputFormat

SAMPLE_BYTES = 1 << 13  # This much of the latest output is read again in the other formats.
_MOST_SENT = 1 << 18
_ODD_RATIO = 1.5  # A modem that returns so many times more or fewer symbols than it got has most likely a wrong format.


def cause_of_noise(*, sample: bytes, form: OutputFormat, sent: Flags, returned_per_sent: float) -> str:
    """Return a sentence or two for the user.

    Args:
        sample: The latest bytes of the modem's output, beginning with a whole item of any format.
        form: The format in which the output was read.
        sent: The sent symbols that have not been found in the output.
        returned_per_sent: The number of symbols that were read, for each one that was written.
    """
    start = "The modem returns symbols, but they do not line up with those that were sent."
    for other in get_args(OutputFormat):
        if other != form and find_match(sent[-_MOST_SENT:], Decoder(other).decode(sample) > 0):
            return f"{start} They would as {other}, so give --modem-output {other}."
    if not 1 / _ODD_RATIO < returned_per_sent < _ODD_RATIO:
        start += f" It returns {returned_per_sent:,.2f} for each one."
    return f"{start} Has it lost lock, or is the format of --modem-input or --modem-output wrong?"
