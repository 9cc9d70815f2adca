"""The last minute of a link, for the plots."""

from collections import deque
from typing import NamedTuple

from pmlink.dashboard.answers import Status
from pmlink.dashboard.rate import Rate

SPAN = 60.0  # seconds
_LEAST_SPACING = 0.4
_LONGEST_SPACING = 8.0  # after that nobody was looking, and the lines break


class Sample(NamedTuple):
    time: float
    true_p: float | None = None
    design_p: float | None = None
    rate: float | None = None
    capacity: float | None = None
    repeated: bool = False  # since the sample before
    resynced: bool = False


class History:
    def __init__(self) -> None:
        self._samples: deque[Sample] = deque(maxlen=int(SPAN / _LEAST_SPACING) + 2)
        self._before, self._rate = Status(), Rate()

    @property
    def samples(self) -> tuple[Sample, ...]:
        return tuple(self._samples)

    def add(self, status: Status, now: float) -> None:
        since = now - self._samples[-1].time if self._samples else _LEAST_SPACING
        if since < _LEAST_SPACING:
            return
        if since > _LONGEST_SPACING:
            self._samples.append(Sample(now))
            self._before, self._rate = Status(), Rate()
        before, self._before = self._before, status

        def rose(role: str, key: str) -> bool:
            old, new = (getattr(each, role).count(key) for each in (before, status))
            return old is not None and new is not None and new > old

        # A paused channel makes the transmitter send its round again, though nothing was lost.
        resent = rose("transmitter", "resent_packets") and not (status.paused or before.paused)
        self._samples.append(
            Sample(
                now,
                status.channel.fraction("p"),
                status.receiver.fraction("design_p"),
                self._rate.update(status, now),
                status.channel.fraction("capacity"),
                repeated=resent or rose("receiver", "repeated_frames"),
                resynced=rose("transmitter", "resyncs"),
            )
        )
        while now - self._samples[0].time > SPAN:
            self._samples.popleft()
