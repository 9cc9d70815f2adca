"""Which of two transmitters the receiver serves."""

from enum import Enum, auto

from common.link.core import NEVER

TAKEOVER_SILENCE = 1.5  # a live transmitter is heard several times a second
_MOST_RIVALS = 16


class Answer(Enum):
    ADMIT = auto()
    WAIT = auto()
    REFUSE = auto()


class Admission:
    def __init__(self) -> None:
        self.last_heard = -NEVER  # the transmitter being served
        self._first_knocks: dict[bytes, float] = {}

    def knock(self, job: bytes, now: float) -> Answer:
        """A Hello from another job. The old one counts as live only if it is still heard well after that."""
        if now - self.last_heard >= TAKEOVER_SILENCE:
            self._first_knocks.clear()
            return Answer.ADMIT
        if job not in self._first_knocks and len(self._first_knocks) >= _MOST_RIVALS:
            del self._first_knocks[next(iter(self._first_knocks))]
        first_knock = self._first_knocks.setdefault(job, now)
        return Answer.REFUSE if self.last_heard - first_knock >= TAKEOVER_SILENCE else Answer.WAIT
