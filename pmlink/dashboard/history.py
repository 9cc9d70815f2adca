"""The last minute of a link, for the plots."""

from collections import deque
from typing import NamedTuple

from common.link.reporting.status import BSC, LinkStatus, is_memoryless, is_modem

SPAN = 60.0  # seconds
_LEAST_SPACING = 0.4
_LONGEST_SPACING = 8.0  # A longer pause means that nobody was looking, so the lines break there.


class Sample(NamedTuple):
    time: float
    true_p: float | None = None
    design_p: float | None = None
    rate: float | None = None
    capacity: float | None = None
    repeated: bool = False  # This and `resynced` tell what has happened since the sample before.
    resynced: bool = False
    settling: bool = False
    memoryless: bool = True
    capacity_of: str = BSC
    measured: bool = False  # With a modem, `true_p` is what the channel has measured.


class History:
    def __init__(self) -> None:
        self._samples: deque[Sample] = deque(maxlen=int(SPAN / _LEAST_SPACING) + 2)
        self._before = LinkStatus()

    @property
    def samples(self) -> tuple[Sample, ...]:
        return tuple(self._samples)

    def add(self, status: LinkStatus, now: float) -> None:
        since = now - self._samples[-1].time if self._samples else _LEAST_SPACING
        if since < _LEAST_SPACING:
            return
        if since > _LONGEST_SPACING:
            self._samples.append(Sample(now))
            self._before = LinkStatus()
        before, self._before = self._before, status

        # A paused channel makes the transmitter send its round again, though nothing was lost.
        paused = status.channel.paused or before.channel.paused
        resent = _rose(before.transmitter.resent_packets, status.transmitter.resent_packets) and not paused
        self._samples.append(
            Sample(
                now,
                status.channel.known_p,
                status.receiver.design_p,
                status.rate,
                status.channel.known_capacity,
                repeated=resent or _rose(before.receiver.repeated_frames, status.receiver.repeated_frames),
                resynced=_rose(before.transmitter.resyncs, status.transmitter.resyncs),
                settling=status.is_settling,
                memoryless=is_memoryless(status.channel.model),
                capacity_of=status.channel.capacity_of,
                measured=is_modem(status.channel.model),
            )
        )
        while now - self._samples[0].time > SPAN:
            self._samples.popleft()


def _rose(old: int | None, new: int | None) -> bool:
    return old is not None and new is not None and new > old
