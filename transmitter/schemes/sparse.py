"""The transmitter's part of sparse feedback."""

from common.code.bits import Bits
from common.link.core import Traced
from common.link.mirrors.base import Mirror
from common.link.mirrors.increments import IncrementMirror
from common.wire.packets import Echo, Hello, Round
from transmitter.input.feed import Feed
from transmitter.rounds.pilots import CountedPilots, SpacedPilots
from transmitter.rounds.stalls import StallGuard
from transmitter.schemes.increments import IncrementSender
from transmitter.tracing.sparse import SparseTrace

# A job ends with rounds that are this many times smaller than the budget. The receiver hears those with a p that is
# high on purpose, which would mislead the user.
_LAST_ROUNDS = 16


class SparseSender(IncrementSender):
    """A round is told its design p by its own echo, so frames set out before the receiver has measured anything."""

    def __init__(self, hello: Hello, budget: int) -> None:
        super().__init__(hello)
        self._follows_noise = hello.design_p is None
        self.pilots = SpacedPilots(budget) if self._follows_noise else CountedPilots()
        self._stalls = StallGuard(k=hello.k, window=hello.window)

    def steps(self, mirror: Mirror, feed: Feed, *, room: int, budget: int, position: int) -> Bits:
        assert isinstance(mirror, IncrementMirror)
        steps = self._stalls.steps(mirror, feed, most=room, design_p=self.advised_p, budget=budget, position=position)
        self.hurried_until = self._stalls.hurried_until
        return steps

    def follow(self, sent: Round, echo: Echo) -> None:
        if not self._follows_noise:
            return
        is_among_the_last = not sent.fresh and _LAST_ROUNDS * sent.size < echo.budget
        if not is_among_the_last or echo.design_p is None or self.design_p is None:
            self.design_p = echo.design_p
        self.advised_p, self.outage, self.pilots_only = echo.design_p, echo.outage, echo.design_p is None
        self.pilots.follow(echo)

    def trace(self, mirror: Mirror, message: Bits) -> Traced:
        assert mirror.last_ended is not None and mirror.last_ended.history is not None
        return SparseTrace(mirror.last_ended.code, mirror.last_ended.history, message).tell()
