"""The frames' messages, read off the rounds as they leave the transmitter: each is its frame's first k symbols."""

from collections import defaultdict

import numpy as np

from common.code.bits import pack, unpack
from common.wire.packets import Echo, Hello, Round
from pmlink.sync.check.failure import require


class FirstBits:
    """Under full feedback they are the rounds' `fresh` symbols, and a cohort ends one frame's before the next."""

    def __init__(self, hello: Hello) -> None:
        self._k = hello.k
        self._messages: defaultdict[int, bytearray] = defaultdict(bytearray)  # by frame; a byte for each bit
        self._arriving: dict[int | None, bytearray] = {}  # by cohort
        self._begun = 0

    def read(self, first_frame: int, count: int) -> bytes:
        """So many bits from the start of this frame on, packed."""
        frames = range(first_frame, first_frame - count // -self._k)
        return pack(np.frombuffer(b"".join(self._messages[frame] for frame in frames)[:count], np.uint8))

    def take(self, sent: Round, echo: Echo) -> None:
        """Each round once, and in order."""
        fresh = unpack(sent.symbols, sent.size)[sent.steps : sent.steps + sent.fresh].tobytes()
        while fresh:
            if sent.cohort not in self._arriving or len(self._arriving[sent.cohort]) == self._k:
                self._arriving[sent.cohort], self._begun = self._messages[self._begun], self._begun + 1
            lacking = self._k - len(self._arriving[sent.cohort])
            self._arriving[sent.cohort] += fresh[:lacking]
            fresh = fresh[lacking:]


class SparseFirstBits(FirstBits):
    """What a round leaves of them comes among later `steps`, and only a mirror can tell where."""

    def __init__(self, hello: Hello) -> None:
        from common.link.mirrors.sparse import SparseMirror

        super().__init__(hello)
        self._mirrors = [SparseMirror(hello, None, False, cohort) for cohort in range(hello.window)]

    def take(self, sent: Round, echo: Echo) -> None:
        from common.code.sparse.interleaving import deinterleave

        mirror = self._mirrors[sent.cohort or 0]
        require(echo.digest == mirror.digest(), f"the digest in the echo of round {echo.number} is not the wire's")
        mirror.check(sent)
        if echo.design_p is not None and sent.digest == echo.digest:
            symbols = deinterleave(unpack(sent.symbols, sent.size)).tobytes()
            self._deal(symbols[: sent.steps], dict(zip(mirror.numbers(), mirror.pool.lacking().tolist(), strict=True)))
            begun = range(sent.first, sent.first + mirror.new_frames(sent))
            self._deal(symbols[sent.steps : sent.steps + sent.fresh], dict.fromkeys(begun, self._k))
        mirror.apply(sent._replace(design_p=echo.design_p, wary=echo.wary), unpack(echo.symbols, echo.size))

    def _deal(self, symbols: bytes, shares: dict[int, int]) -> None:
        start = 0
        for frame, share in shares.items():
            if len(self._messages[frame]) < self._k:
                self._messages[frame] += symbols[start : start + share]
            start += share


def first_bits_for(hello: Hello) -> FirstBits:
    return SparseFirstBits(hello) if hello.feedback == "sparse" else FirstBits(hello)
