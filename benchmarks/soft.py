"""Soft decisions, against hard decisions with sparse feedback on the same channel."""

import statistics

import pmlink
from benchmarks.link import MIB, at_most, transfer

REPEATS = 5  # The median of so many counts.
CHANNEL = ("--snr-db", "-1.24")
HARD, SOFT = ("--feedback", "sparse", *CHANNEL), ("--decisions", "soft", *CHANNEL)


def measure() -> list[tuple[str, float, str, bool]]:
    """Return each ratio with its target, and whether it is met."""
    pmlink.run(b"so that nothing below has to compile", feedback="sparse")
    pmlink.run(b"so that nothing below has to compile", decisions="soft")
    pairs = [(transfer(MIB, *HARD), transfer(MIB, *SOFT)) for _ in range(REPEATS)]
    hard, soft = (statistics.median(run.seconds for run in runs) for runs in zip(*pairs, strict=True))
    largest = max(transfer(10 * MIB, *SOFT).peak_bytes, *(run.peak_bytes for _, run in pairs))
    return [
        at_most(f"1 MiB at -1.24 dB: soft ({soft:.2f} s), against hard sparse ({hard:.2f} s)", soft / hard, 3),
        at_most(f"the largest soft process, up to 10 MiB ({largest / 1e6:.0f} MB), against 300 MB", largest / 300e6, 1),
    ]
