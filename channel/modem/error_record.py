"""Keep a job's errors for `--save-noise`, so that the run can be repeated without the modem."""

import heapq
import tempfile
from collections.abc import Iterator

import numpy as np

from channel.modem.matching import Flags
from channel.noise.recording import MOST_BITS, Recording
from common.errors import InputError, cause
from common.limits import MAX_WINDOW

_MOST_IN_MEMORY, _PIECE = 16 << 20, 1 << 20  # These count bytes.


class ErrorRecord:
    """The errors of one job, in the order of their positions. They go to a temporary file once they are many.

    Attributes:
        size: The number of symbols that were added.
    """

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_MOST_IN_MEMORY)  # noqa: SIM115
        # Rounds can overtake each other within a window, so the latest are kept here to be put in order.
        self._latest: list[tuple[int, int, bytes]] = []
        self._odd_bits = np.zeros(0, np.bool_)
        self._failure: str | None = None
        self.size = 0

    def add(self, errors: bytes, *, size: int, position: int) -> None:
        """Add a round's errors, packed as its symbols are. A failure is kept for later, since the job matters more."""
        self.size += size
        if self.size > MOST_BITS:
            self._failure = f"a pattern holds at most {MOST_BITS:,} bits"
        if self._failure is None:
            heapq.heappush(self._latest, (position, size, errors))
        if len(self._latest) > MAX_WINDOW:
            bits = np.concatenate((self._odd_bits, _unpacked(*heapq.heappop(self._latest)[1:])))
            whole = len(bits) // 8 * 8
            self._odd_bits = bits[whole:]
            try:
                self._file.write(np.packbits(bits[:whole]).tobytes())
            except OSError as error:
                self._failure = f"cannot keep the modem's errors: {cause(error)}"

    def recording(self) -> Recording:
        """Return all the errors so far, as a pattern.

        Raises:
            InputError: There are none, or they could not all be kept.
        """
        if self._failure is not None:
            raise InputError(self._failure)
        return Recording.from_packed(self._pieces(), "the modem's errors")

    def close(self) -> None:
        """Free the temporary file."""
        self._file.close()

    def _pieces(self) -> Iterator[tuple[bytes, int]]:
        self._file.seek(0)
        while piece := self._file.read(_PIECE):
            yield piece, 8 * len(piece)
        rest = np.concatenate((self._odd_bits, *(_unpacked(size, errors) for _, size, errors in sorted(self._latest))))
        yield np.packbits(rest).tobytes(), len(rest)


def _unpacked(size: int, packed: bytes) -> Flags:
    return np.unpackbits(np.frombuffer(packed, np.uint8), count=size).view(np.bool_)
