"""The check learns each frame's message from the rounds that leave the transmitter, as the frame's first k symbols."""

from abc import ABC, abstractmethod
from collections import defaultdict

import numpy as np

from common.code.bits import pack, unpack
from common.link.schemes.choice import scheme_for, scheme_name
from common.wire.packets import Echo, Hello, Round
from pmlink.sync.check.failure import require


class FirstBits(ABC):
    """Gathers the first k symbols of each of one session's frames."""

    def __init__(self, hello: Hello) -> None:
        self._k = hello.k
        self._messages: defaultdict[int, bytearray] = defaultdict(bytearray)  # Each frame has a byte for each bit.

    def read(self, first_frame: int, count: int) -> bytes:
        """Return so many bits from the start of this frame on, packed."""
        frames = range(first_frame, first_frame - count // -self._k)
        return pack(np.frombuffer(b"".join(self._messages[frame] for frame in frames)[:count], np.uint8))

    @abstractmethod
    def take(self, sent: Round, echo: Echo) -> None:
        """Read one round. Each must be given once, and in order."""


class _FromFreshSymbols(FirstBits):
    """This reads them under full feedback, where they are just the rounds' `fresh` symbols, and where a cohort finishes
    one frame's before it begins the next.
    """

    def __init__(self, hello: Hello) -> None:
        super().__init__(hello)
        self._arriving: dict[int, bytearray] = {}  # Each cohort has one frame that may lack some of its bits.
        self._begun = 0

    def take(self, sent: Round, echo: Echo) -> None:
        fresh = unpack(sent.symbols, sent.size)[sent.steps : sent.steps + sent.fresh].tobytes()
        while fresh:
            if sent.cohort not in self._arriving or len(self._arriving[sent.cohort]) == self._k:
                self._arriving[sent.cohort], self._begun = self._messages[self._begun], self._begun + 1
            lacking = self._k - len(self._arriving[sent.cohort])
            self._arriving[sent.cohort] += fresh[:lacking]
            fresh = fresh[lacking:]


class _FromIncrements(FirstBits):
    """This reads them from increments.

    Those that do not fit in a round come among the steps of later rounds, and only a mirror can tell where.
    """

    def __init__(self, hello: Hello) -> None:
        super().__init__(hello)
        self._scheme = scheme_for(hello)
        self._mirrors = self._scheme.new_mirrors()

    def take(self, sent: Round, echo: Echo) -> None:
        # These are imported here, so that the command starts without loading Numba.
        from common.code.sparse.interleaving import deinterleave
        from common.link.mirrors.increments import IncrementMirror

        mirror, heard = self._mirrors[sent.cohort], self._scheme.as_heard(sent, echo)
        assert isinstance(mirror, IncrementMirror)
        require(echo.digest == mirror.digest(), f"the digest in the echo of round {echo.number} is not the wire's")
        mirror.check(heard)
        if not mirror.is_void(heard):
            symbols = deinterleave(unpack(sent.symbols, sent.size)).tobytes()
            self._deal(symbols[: sent.steps], dict(zip(mirror.numbers(), mirror.pool.lacking().tolist(), strict=True)))
            begun = range(sent.first, sent.first + mirror.new_frames(sent))
            self._deal(symbols[sent.steps : sent.steps + sent.fresh], dict.fromkeys(begun, self._k))
        mirror.apply(heard, unpack(echo.symbols, echo.size))

    def _deal(self, symbols: bytes, shares: dict[int, int]) -> None:
        """Give each frame in turn its share of the symbols, which it keeps if it still lacks first bits."""
        start = 0
        for frame, share in shares.items():
            if len(self._messages[frame]) < self._k:
                self._messages[frame] += symbols[start : start + share]
            start += share


def first_bits_for(hello: Hello) -> FirstBits:
    """Return the reader that fits this session's scheme."""
    return _FromFreshSymbols(hello) if scheme_name(hello) == "full" else _FromIncrements(hello)
