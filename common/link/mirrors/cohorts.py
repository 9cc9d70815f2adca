"""A session's frames are in as many cohorts as its window has rounds, like the parallel processes of HARQ.

A round carries one cohort's frames. Each cohort has a mirror of its own, and at most one round under way.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

from common.code.bits import Bits
from common.link.mirrors.full import Mirror
from common.wire.packets import Hello, Malformed, Round, Snapshot

if TYPE_CHECKING:
    from common.link.mirrors.sparse import SparseMirror

AnyMirror: TypeAlias = "Mirror | SparseMirror"


def new_mirrors(parameters: Hello, messages: Mapping[int, Bits] | None = None, decode: bool = False) -> list[AnyMirror]:
    """The transmitter gives its messages, by frame number. The receiver decodes."""
    if parameters.feedback == "full":
        return [Mirror(parameters, messages, decode, cohort) for cohort in range(parameters.window)]
    from common.link.mirrors.sparse import SparseMirror  # here, so that `ranges` runs without loading Numba

    return [SparseMirror(parameters, messages, decode, cohort) for cohort in range(parameters.window)]


def mirror_of(packet: Round | Snapshot, mirrors: list[AnyMirror]) -> AnyMirror:
    if (packet.cohort is not None) != (mirrors[0].parameters.version == 2) or (packet.cohort or 0) >= len(mirrors):
        raise Malformed("a cohort that the session does not have")
    return mirrors[packet.cohort or 0]
