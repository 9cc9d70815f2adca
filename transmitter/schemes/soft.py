"""The transmitter's part of soft decisions."""

from common.code.bits import Bits
from common.link.core import Traced
from common.link.mirrors.base import Mirror
from common.wire.packets import Echo, Hello, Round
from transmitter.rounds.pilots import CountedPilots
from transmitter.schemes.increments import IncrementSender
from transmitter.tracing.soft import SoftTrace


class SoftSender(IncrementSender):
    """There is no design p to follow. Pilots go only in an outage, in place of the frames, to show when it ends."""

    def __init__(self, hello: Hello) -> None:
        super().__init__(hello)
        self.pilots = CountedPilots()

    def follow(self, sent: Round, echo: Echo) -> None:
        self.outage = self.pilots_only = echo.outage
        self.pilots.follow(echo)

    def trace(self, mirror: Mirror, message: Bits) -> Traced:
        assert mirror.last_ended is not None and mirror.last_ended.history is not None
        return SoftTrace(mirror.last_ended.code, mirror.last_ended.history, message).tell()
