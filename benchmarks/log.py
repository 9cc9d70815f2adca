"""What `--log` costs the link."""

import statistics
import tempfile

from benchmarks.link import MIB, transfer

PAIRS = 9
TARGET = 1.03
JOBS = {
    "1 MiB": (MIB, ("--seed", "1")),
    "4 MiB under sparse feedback": (4 * MIB, ("--seed", "1", "--feedback", "sparse")),
}


def measure():
    for what, (size, flags) in JOBS.items():
        with tempfile.TemporaryDirectory() as folder:
            log = ("--log", f"{folder}/run.jsonl")
            pairs = [(transfer(size, *flags, *log).seconds, transfer(size, *flags).seconds) for _ in range(PAIRS)]
        ratio = statistics.median(logged / plain for logged, plain in pairs)
        yield f"time for {what}, with a log / without", ratio, f"< {TARGET}", ratio < TARGET
