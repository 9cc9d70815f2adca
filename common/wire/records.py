"""The fixed-size records inside packets' byte fields. All are big-endian."""

from struct import Struct
from typing import Any

from common.wire.packets import Malformed

ANNOUNCEMENT = Struct(">QH")  # Round.blocks: a block's index, and how many frames carry it
VERDICT = Struct(">Q?")  # Echo.reports in a transfer: a block's index, and whether it passed its check
OPEN_FRAME = Struct(">QdIi")  # Snapshot.frames: number, design p, symbols, tally; then the packed symbols
SPARSE_FRAME = Struct(">QIIB")  # likewise: number, symbols, wary from, how many DESIGN; then those, and the symbols
DESIGN = Struct(">Id")  # from the increment that starts at this symbol on, this design p

DECODED, CAPPED, SPARE_RANK = 0, 1, 2


def frame_report(k: int) -> Struct:
    """Echo.reports in frames mode: number, symbols, one of the three outcomes, residual, decoded message."""
    return Struct(f">QIBd{(k + 7) // 8}s")


def unpack_all(record: Struct, data: bytes) -> list[tuple[Any, ...]]:
    if len(data) % record.size:
        raise Malformed("a record is cut short")
    return list(record.iter_unpack(data))
