"""What a long log or a long pattern costs the link."""

import statistics
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from benchmarks.link import MIB, PMLINK, seconds_to_run, transfer
from common.information import p_from_snr_db

ROWS, BITS, REPEATS = 200_000, 10**9, 3
SNR_DB = 1.3
PACE = ("--pace", "6e7")  # never reached; at a row a microsecond, 1 MiB passes nearly all the rows
SECONDS_TO_START = 3


def write_log(path: Path) -> None:
    start, readings = datetime(2026, 1, 1), np.random.default_rng(1).normal(SNR_DB, 0.1, ROWS)
    rows = (f"{start + timedelta(microseconds=row)},{snr_db:.2f},locked\n" for row, snr_db in enumerate(readings))
    path.write_text("time,snr_db,state\n" + "".join(rows))


def write_pattern(path: Path) -> None:
    piece = np.packbits(np.random.default_rng(1).random(BITS // 100) < p_from_snr_db(SNR_DB)).tobytes()
    path.write_bytes(piece * 100)


def seconds_to_start(*flags: str) -> float:
    """A whole run of five bytes, so its end is counted too."""
    return statistics.median(seconds_to_run(PMLINK, "run", "--text", "hello", *flags) for _ in range(REPEATS))


def measure():
    with tempfile.TemporaryDirectory() as folder:
        write_log(Path(folder, "log.csv"))
        write_pattern(Path(folder, "errors"))
        plain_flags = ("--snr-db", str(SNR_DB), *PACE)
        plain_start, plain = seconds_to_start(*plain_flags), [transfer(MIB, *plain_flags) for _ in range(REPEATS)]
        for what, flags in {
            f"a log of {ROWS:,} rows": ("--noise", f"{folder}/log.csv", *PACE),
            f"a pattern of {BITS:,} bits": ("--pattern", f"{folder}/errors", "--pattern-format", "packed", *PACE),
        }.items():
            start, runs = seconds_to_start(*flags), [transfer(MIB, *flags) for _ in range(REPEATS)]
            met = start <= SECONDS_TO_START
            yield f"start with {what} / without ({start:.1f} s)", start / plain_start, f"≤ {SECONDS_TO_START} s", met
            slower = statistics.median(run.seconds for run in runs) / statistics.median(run.seconds for run in plain)
            yield f"time for 1 MiB with {what} / without", slower, "< 1.5", slower < 1.5
            larger = runs[0].peak_bytes / plain[0].peak_bytes
            yield f"largest process with {what} / without", larger, "", True
