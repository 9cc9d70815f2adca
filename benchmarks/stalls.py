"""The longest stall in delivery after a rise in the noise, under sparse feedback.

It is counted on the simulated clock, so it is the same on any machine. The 150 transfers take about half an hour.

    python -m benchmarks.stalls [BYTES]
"""

import sys
from collections.abc import Iterator
from statistics import median

from tests.support.stalls import MOST_STALLED_SYMBOLS, link_across_a_rise, longest_stall

SEEDS, WINDOWS = range(50), (1, 3, 8)
BYTES = 1_000_000


def measure(size: int = BYTES) -> Iterator[tuple[str, float, str, bool]]:
    """Yield a row for each window: its longest stall over all the seeds, against the target."""
    for window in WINDOWS:
        stalls = [longest_stall(link_across_a_rise(size, window=window, seed=seed)).symbols for seed in SEEDS]
        what = f"window {window}: the longest stall is {max(stalls):,} symbols (median seed: {median(stalls):,.0f})"
        ratio = max(stalls) / MOST_STALLED_SYMBOLS
        yield f"{what}, against {MOST_STALLED_SYMBOLS:,}", ratio, "≤ 1", ratio <= 1


if __name__ == "__main__":
    for what, _, _, met in measure(*map(int, sys.argv[1:2])):
        print(f"{'met' if met else 'MISSED':6} {what}", flush=True)
