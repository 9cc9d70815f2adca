"""The receiver serves one transmitter at a time. This decides whether another one may take its place."""

from enum import Enum, auto

from common.link.core import NEVER

TAKEOVER_SILENCE = 1.5  # A live transmitter is heard several times a second, so one that is silent this long is gone.
_MOST_RIVALS = 16  # Only so many rivals are remembered, so that a flood of Hellos cannot fill the memory.


class Answer(Enum):
    """This is what the receiver does with a Hello from a transmitter other than the one that it serves."""

    ADMIT = auto()
    WAIT = auto()  # It is too soon to tell whether the present transmitter lives, so the Hello gets no answer.
    REFUSE = auto()


class Admission:
    """This admits a rival once the present transmitter has fallen silent, and refuses it if that one lives on.

    Attributes:
        last_heard: The time at which the present transmitter was last heard. The receiver keeps it up to date.
    """

    def __init__(self) -> None:
        self.last_heard = -NEVER
        self._first_knocks: dict[bytes, float] = {}

    def knock(self, job: bytes, now: float) -> Answer:
        """Answer a Hello from another job.

        The present job counts as live only if it is still heard well after the rival's first Hello, since its last
        packets may have been under way.
        """
        if now - self.last_heard >= TAKEOVER_SILENCE:
            self._first_knocks.clear()
            return Answer.ADMIT
        if job not in self._first_knocks and len(self._first_knocks) >= _MOST_RIVALS:
            del self._first_knocks[next(iter(self._first_knocks))]
        first_knock = self._first_knocks.setdefault(job, now)
        return Answer.REFUSE if self.last_heard - first_knock >= TAKEOVER_SILENCE else Answer.WAIT
