"""What a modem in the loop costs the link, measured with `cat`, which itself costs next to nothing."""

import statistics

from benchmarks.link import MIB, transfer

PAIRS = 5
TARGET = 1.5


def measure():
    for feedback in ("full", "sparse"):
        flags = ("--p", "0.05", "--seed", "1", "--feedback", feedback)
        pairs = [(transfer(MIB, *flags, "--modem", "cat").seconds, transfer(MIB, *flags).seconds) for _ in range(PAIRS)]
        ratio = statistics.median(through / plain for through, plain in pairs)
        yield f"time for 1 MiB under {feedback} feedback, through cat / no modem", ratio, f"≤ {TARGET}", ratio <= TARGET
