"""A session's mirrors, one for each cohort.

A frame cannot go on until its last symbols have been echoed. To keep a long path busy, a session therefore divides
its frames into as many cohorts as its window has rounds, like the parallel processes of HARQ. A round carries one
cohort's frames. Each cohort has a mirror of its own, and at most one round under way.
"""

from collections.abc import Sequence

from common.link.mirrors.base import Mirror
from common.wire.packets import Malformed, Round, Snapshot
from common.wire.versions import WireVersion


def mirror_of(packet: Round | Snapshot, mirrors: Sequence[Mirror], wire: WireVersion) -> Mirror:
    """Return the mirror that a packet from the other end is for, or raise `Malformed` if the session has none."""
    if packet.version != wire.number or packet.cohort >= len(mirrors):
        raise Malformed("a cohort that the session does not have")
    return mirrors[packet.cohort]
