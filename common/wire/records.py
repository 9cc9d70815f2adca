"""The fixed-size records inside packets' byte fields. All their numbers are big-endian."""

from struct import Struct
from typing import Any

from common.wire.packets import Malformed

# `Round.blocks` holds these: a block's index, and how many frames carry it.
ANNOUNCEMENT = Struct(">QH")
# In a transfer, `Echo.reports` holds these: a block's index, and whether it passed its check.
VERDICT = Struct(">Q?")

# In frames mode a frame ends in one of these ways.
DECODED, CAPPED, SPARE_RANK = 0, 1, 2


def frame_report(k: int) -> Struct:
    """Return the record that `Echo.reports` holds in frames mode.

    Its fields are the frame's number, its count of symbols, its outcome, its residual, and the decoded message.
    """
    return Struct(f">QIBd{(k + 7) // 8}s")


def unpack_all(record: Struct, data: bytes) -> list[tuple[Any, ...]]:
    """Return the fields of each record in `data`, or raise `Malformed` if the last one is not whole."""
    if len(data) % record.size:
        raise Malformed("a record is cut short")
    return list(record.iter_unpack(data))
