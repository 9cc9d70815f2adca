"""What the transmitter does alike for all the schemes whose frames send increments."""

from common.code.bits import NO_BITS, Bits
from common.link.mirrors.base import Mirror
from common.link.mirrors.increments import IncrementMirror
from transmitter.rounds.lanes import EagerScheduler, LaneScheduler
from transmitter.schemes.base import Sender


class IncrementSender(Sender):
    """Frames in flight follow the noise, so a change costs them little, and every lane is kept full."""

    allows_long_blocks = True

    def new_scheduler(self, mirror: Mirror) -> LaneScheduler:
        assert isinstance(mirror, IncrementMirror)
        return EagerScheduler(mirror.room, mirror.hello.k)

    def fresh_left_over(self, unsent: Bits) -> Bits:
        # They are the rest of the frame's first increment, so the mirror sends them among the steps.
        return NO_BITS
