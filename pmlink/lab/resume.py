"""The `resume` column: a point's seed and exact sums, from which a later run goes on.

It is text with a letter at each end, so that a spreadsheet does not round it and a cut one is plain to see.
"""

import re
from dataclasses import astuple
from zlib import crc32

from pmlink.lab.point import Point
from pmlink.lab.tally import Tally

CELL = re.compile(rf"x((?:[0-9a-f]{{1,64}}_){{{len(Tally._fields)}}})[0-9a-f]{{8}}x")


def cell_of(point: Point, seed: int, tally: Tally) -> str:
    *repeatable, _microseconds = tally
    sums = "".join(f"{value:x}_" for value in (seed, *repeatable))
    # The checksum covers the point: if a spreadsheet rounds its p, these sums are no longer its own.
    checksum = crc32(" ".join(map(str, (*astuple(point), sums))).encode())
    return f"x{sums}{checksum:08x}x"


def parse_cell(point: Point, cell: str) -> tuple[int, Tally] | None:
    """The seed and the sums, unless the cell is damaged or belongs to another point."""
    if match := CELL.fullmatch(cell):
        seed, *sums = (int(digits, 16) for digits in match[1].split("_")[:-1])
        if cell_of(point, seed, Tally(*sums)) == cell:
            return seed, Tally(*sums)
    return None
