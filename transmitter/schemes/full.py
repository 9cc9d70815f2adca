"""The transmitter's part of full feedback."""

from common.code.bits import Bits
from common.link.core import Traced
from common.link.mirrors.base import Mirror
from common.link.mirrors.full import FullMirror
from common.wire.packets import Echo, Hello, Round
from transmitter.rounds.lanes import CautiousScheduler, LaneScheduler
from transmitter.rounds.pilots import CountedPilots
from transmitter.schemes.base import Sender
from transmitter.tracing.full import trace_frame


class FullSender(Sender):
    """A frame keeps the design p that it opened with, so no frame moves while the receiver has none to give."""

    allows_long_blocks = False

    def __init__(self, hello: Hello, lanes_given: bool) -> None:
        super().__init__(hello)
        self._hello, self._lanes_given = hello, lanes_given
        self._follows_noise = self.pilots_only = hello.design_p is None
        self.pilots = CountedPilots()

    def follow(self, sent: Round, echo: Echo) -> None:
        if self._follows_noise:
            self.design_p = self.advised_p = echo.design_p
            self.outage, self.pilots_only = echo.outage, echo.design_p is None
            self.pilots.follow(echo)

    def new_scheduler(self, mirror: Mirror) -> LaneScheduler:
        assert isinstance(mirror, FullMirror)
        return CautiousScheduler(mirror, self._lanes_given)

    def fresh_left_over(self, unsent: Bits) -> Bits:
        return unsent

    def trace(self, mirror: Mirror, message: Bits) -> Traced:
        assert mirror.last_ended is not None
        return trace_frame(mirror.last_ended.code, mirror.last_ended.frame, message, self._hello.coin_seed)
