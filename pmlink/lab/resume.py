"""The `resume` column holds a point's seed, exact sums and histograms, from which a later run goes on.

It is text with a letter at each end, so that a spreadsheet does not round it and a cut one is plain to see.
Numbers are in hex, each followed by `_`. Format 1 has no count of flips and no histograms.
"""

import re
from zlib import crc32

from common.histogram import Histogram
from pmlink.lab.point import Point
from pmlink.lab.tally import Tally

_NUMBER = "[0-9a-f]{1,64}_"
# A histogram is its largest value, the number of its first bin that is not empty, and the counts from there on.
_HISTOGRAM = rf"h((?:{_NUMBER})[0-9a-f]{{1,3}}_(?:[0-9a-f]{{0,16}}_){{1,2000}})"
CELL = re.compile(rf"x((?:{_NUMBER}){{11}})(?:({_NUMBER}){_HISTOGRAM}{_HISTOGRAM})?[0-9a-f]{{8}}x")

_SUMS_IN_FORMAT_1 = 10
# A checksum covers as many of a point's settings as its row's format knew.
_SETTINGS_IN_FORMAT = {1: 7, 2: 11, 3: 12}


def format_of(point: Point, tally: Tally) -> int:
    """Return the format of the row that holds these sums. It stays 1 if some trials came from a file of format 1."""
    return point.scheme.results_format if tally.has_spread else 1


def cell_of(point: Point, seed: int, tally: Tally) -> str:
    """Return the cell that holds a point's seed and sums."""
    text = "".join(f"{value:x}_" for value in (seed, *tally[:_SUMS_IN_FORMAT_1]))
    if tally.has_spread:
        text += f"{tally.flips:x}_{_text_of(tally.extra_symbols)}{_text_of(tally.updates)}"
    settings = point.settings()[: _SETTINGS_IN_FORMAT[format_of(point, tally)]]
    # The checksum covers the point: if a spreadsheet rounds its p, these sums are no longer its own.
    return f"x{text}{crc32(' '.join(map(str, (*settings, text))).encode()):08x}x"


def parse_cell(point: Point, cell: str) -> tuple[int, Tally] | None:
    """Return the seed and the sums in a cell, or None if the cell is damaged or belongs to another point."""
    found = unchecked(cell)
    return found if found and cell_of(point, *found) == cell and (found[1].has_spread or point.in_format_1) else None


def unchecked(cell: str) -> tuple[int, Tally] | None:
    """Return the seed and the sums in a cell without testing its checksum, or None if it is malformed."""
    if not (match := CELL.fullmatch(cell)):
        return None
    seed, *sums = _numbers_in(match[1])
    tally = Tally._make([*sums, *Tally()[len(sums) :]])
    if match[2]:
        (flips,), extra_symbols, updates = _numbers_in(match[2]), _histogram_in(match[3]), _histogram_in(match[4])
        tally = tally._replace(flips=flips, extra_symbols=extra_symbols, updates=updates)
    return seed, tally


def _text_of(histogram: Histogram) -> str:
    first = next(at for at, count in enumerate(histogram.counts) if count)
    return f"h{histogram.most:x}_{first:x}_" + "".join(f"{n:x}_" if n else "_" for n in histogram.counts[first:])


def _histogram_in(text: str) -> Histogram:
    most, first, *counts = _numbers_in(text)
    return Histogram((*[0] * first, *counts), most)


def _numbers_in(text: str) -> list[int]:
    return [int(digits or "0", 16) for digits in text.split("_")[:-1]]
