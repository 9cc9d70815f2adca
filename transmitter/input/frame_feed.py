"""Frames mode sends random messages, and counts those that the receiver decoded wrongly."""

import numpy as np

from common.code.bits import Bits
from common.link.reporting.status import TransmitterStatus
from common.wire import records
from common.wire.packets import Malformed, Welcome
from transmitter.input.feed import Resumption
from transmitter.input.latency import Latency

_RECENT_FRAMES = 200  # The recent error rate is a fading mean over about this many frames.


class FrameFeed:
    """This `Feed` draws `total` random messages of k bits, or endless ones, and checks what the receiver decoded."""

    def __init__(self, k: int, total: int | None, random: np.random.Generator) -> None:
        self._k, self._total, self._random = k, total, random
        self._report = records.frame_report(k)
        self._in_flight: dict[int, bytes] = {}
        self._next_number = 0
        self._frames = self._symbols = self._wrong = self._capped = self.repeated_frames = 0
        self._residual = self._recent_wrong = self._recent_decoded = 0.0
        self.latency = Latency()

    frames_to_check = 0

    @property
    def all_taken(self) -> bool:
        return self._frames + len(self._in_flight) == self._total

    @property
    def all_reported(self) -> bool:
        return self._frames == self._total

    @property
    def frames_to_send(self) -> float | None:
        return None if self._total is None else self._total - self._frames

    @property
    def awaited_block(self) -> tuple[int | None, range]:
        return None, range(0)

    def is_repeat(self, frame: int) -> bool:
        return False

    def begin_session(self) -> None:
        self._in_flight, self._next_number = {}, 0
        self.latency.forget_unconfirmed()

    def resume(self, welcome: Welcome) -> Resumption:
        return Resumption.MISMATCH if welcome.complete else Resumption.READY

    def take(self, wanted: int, budget: int, most_ahead: float, long_blocks: bool = False) -> tuple[Bits, bytes]:
        if self._total is not None:
            wanted = min(wanted, self._total - self._frames - len(self._in_flight))
        messages = self._random.integers(0, 2, (wanted, self._k), np.uint8)
        self.latency.begin(range(self._next_number, self._next_number + wanted))
        for packed in np.packbits(messages, axis=1):
            self._in_flight[self._next_number] = packed.tobytes()
            self._next_number += 1
        return messages, b""

    def report(self, reports: bytes) -> tuple[int, int]:
        rows = records.unpack_all(self._report, reports)
        if len({row[0] for row in rows if row[0] in self._in_flight and 0 <= row[3] <= 1}) < len(rows):
            raise Malformed("a report on a frame that is not in flight")
        wrong, capped = self._wrong, self._capped
        for number, symbols, outcome, residual, decoded in rows:
            sent = self._in_flight.pop(number)
            self._frames += 1
            self._symbols += symbols
            if outcome == records.CAPPED:
                self._capped += 1
            else:
                self._wrong += outcome != records.DECODED or decoded != sent
                self._residual += residual
        kept = (1 - 1 / _RECENT_FRAMES) ** len(rows)
        self._recent_wrong = kept * self._recent_wrong + (self._wrong - wrong)
        self._recent_decoded = kept * self._recent_decoded + (len(rows) - self._capped + capped)
        self.latency.confirm(row[0] for row in rows)
        return len(rows), 0

    def counts(self) -> TransmitterStatus:
        return TransmitterStatus(
            bits=self._k * self._frames,
            frames=self._frames,
            total_frames=self._total,
            recent_error_rate=min(self._recent_wrong / self._recent_decoded, 1.0) if self._recent_decoded else None,
            mean_blocklength=self._symbols / self._frames if self._frames else None,
            frame_errors=self._wrong + self._capped,
            wrong_frames=self._wrong,
            capped_frames=self._capped,
            mean_residual=(self._residual + self._capped) / self._frames if self._frames else None,
        )
