"""The last packets of a job get lost. Both ends must still exit with 0."""

import math
from collections.abc import Sequence

from common.wire.packets import Bye, Done, Packet
from pmlink.sync.check.failure import require
from pmlink.sync.check.relay import Hop, Outgoing
from pmlink.sync.check.rig import Rig

_LOST_DONES = 3  # Losing several in a row shows that the receiver keeps answering after its job is done.


def lost_done(rig: Rig) -> str:
    """Lose the receiver's first few Done packets."""
    return _lose(rig, "feedback", Done, _LOST_DONES)


def lost_bye(rig: Rig) -> str:
    """Lose every Bye of the transmitter's."""
    return _lose(rig, "forward", Bye, math.inf)


def _lose(rig: Rig, hop: Hop, kind: type, most: float) -> str:
    """Run a transfer in which up to `most` packets of one kind are lost on one hop."""
    lost = 0

    def lose(packet: Packet) -> Sequence[Outgoing]:
        nonlocal lost
        if not isinstance(packet, kind) or lost >= most:
            return [packet]
        lost += 1
        return []

    rig.relay.rules[hop].append(lose)
    rig.start()
    rig.finish(rig.input)
    require(lost, f"no {kind.__name__} was sent, so none could be lost")
    return f"{kind.__name__} packets lost: {lost}; both ends exited"
