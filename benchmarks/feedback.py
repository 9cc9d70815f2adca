"""Sparse feedback and the window, against the paper's scheme."""

import statistics
import subprocess
import time

import pmlink
from benchmarks.link import MIB, OF_SIMULATE, PMLINK, at_least, at_most, simulated_bits_per_second, transfer

REPEATS, LINES = 5, 15  # the median counts
SPARSE = ("--feedback", "sparse")
FASTEST = (*SPARSE, "--slack", "4")
DELAY = ("--fault", "feedback:delay=20")


def seconds_for_a_typed_line() -> float:
    """From the key that ends it until it appears, with 50 ms of delay."""
    command, times = [PMLINK, "run", "-", *SPARSE, "--fault", "feedback:delay=50"], []
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as link:
        for number in range(LINES + 1):
            began, line = time.perf_counter(), b"line %d of those that someone types\n" % number
            link.stdin.write(line)
            link.stdin.flush()
            if link.stdout.readline() != line:
                raise RuntimeError("another line arrived")
            times.append(time.perf_counter() - began)
            time.sleep(0.3)
    return statistics.median(times[1:])  # the first waited for the start


def against_full(what: str, target: float, repeats: int, *flags: str) -> tuple[str, float, str, bool]:
    pairs = [(transfer(MIB, *flags), transfer(MIB, *flags, *SPARSE)) for _ in range(repeats)]
    full, sparse = (statistics.median(run.seconds for run in runs) for runs in zip(*pairs, strict=True))
    return at_least(f"1 MiB {what}: sparse ({sparse:.2f} s), against full ({full:.2f} s)", full / sparse, target)


def measure() -> list[tuple[str, float, str, bool]]:
    for feedback in ("full", "sparse"):
        pmlink.run(b"so that nothing below has to compile", feedback=feedback)
    samples = [
        (
            *(transfer(MIB, *SPARSE, "--window", str(window)).seconds for window in (1, 2, 3, 4)),
            transfer(MIB, *FASTEST).seconds,
            simulated_bits_per_second(),
        )
        for _ in range(REPEATS)
    ]
    one, two, three, four, fastest, simulated = map(statistics.median, zip(*samples, strict=True))
    windows = f"{one:.2f}, {two:.2f}, {three:.2f} and {four:.2f} s"
    largest = max(transfer(10 * MIB, *SPARSE).peak_bytes, transfer(MIB, *SPARSE, "--p", "0.2").peak_bytes)
    line = seconds_for_a_typed_line()
    return [
        against_full("at p = 0.05", 1.5, REPEATS),
        against_full("at p = 0.2", 3, 1, "--p", "0.2"),
        against_full("with 20 ms of delay", 8, 1, *DELAY),
        at_least(f"sparse with a window of 2, against 1 (1 to 4 take {windows})", one / two, 1.2),
        at_least(
            f"{' '.join(FASTEST)} ({fastest:.2f} s), against simulate, full feedback ({simulated / 1e6:.0f} Mbit/s)",
            8 * MIB / fastest / simulated,
            OF_SIMULATE,
        ),
        at_most(f"the largest sparse process ({largest / 1e6:.0f} MB), against 300 MB", largest / 300e6, 1),
        at_most(f"a typed line with 50 ms of delay ({line:.2f} s), against 1.5 s", line / 1.5, 1),
    ]
