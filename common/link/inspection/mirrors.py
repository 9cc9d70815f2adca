"""The answer to `frame`, for either kind of feedback."""

from typing import Any, NamedTuple

from common.code.bits import Bits, unpack
from common.code.parameters import Code
from common.code.pool import EndedFrame, History
from common.link.inspection import full
from common.link.mirrors.cohorts import AnyMirror
from common.link.mirrors.full import Mirror


class Ended(NamedTuple):
    code: Code
    frame: EndedFrame
    sparse_history: History | None


def last_ended(mirror: AnyMirror) -> Ended | None:
    if mirror.last_ended is None:
        return None
    return Ended(*mirror.last_ended, None if isinstance(mirror, Mirror) else mirror.pool.last_ended)


def describe_mirror(
    mirror: AnyMirror, ended: Ended | None, messages: dict[int, Bits] | None = None, last_message: Bits | None = None
) -> dict[str, Any]:
    """The first lane, a frame that has ended, and under full feedback the one whose first k symbols are arriving."""
    parameters = mirror.parameters
    described: dict[str, Any] = {name: getattr(parameters, name) for name in ("k", "epsilon", "feedback", "window")}
    described |= {"digest": f"{mirror.digest():016x}", "open": None, "ended": None}
    if isinstance(mirror, Mirror):
        described |= full.describe_unended(mirror, messages)
        if ended is not None:
            heard = unpack(ended.frame.heard, ended.frame.symbols)
            described["ended"] = full.describe(mirror, ended.code, ended.frame.number, heard, last_message, None)
        return described
    from common.link.inspection import sparse  # here, so that `ranges` runs without loading Numba

    described["open"] = sparse.describe_open(mirror.pool, messages)
    if ended is not None and ended.sparse_history is not None:
        described["ended"] = sparse.describe_ended(mirror.pool.code, ended.sparse_history, last_message)
    return described
