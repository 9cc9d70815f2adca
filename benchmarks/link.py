"""The link's speed, memory, start-up and idle cost."""

import compileall
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import psutil

import pmlink
from benchmarks import empty_ring
from common.code.parameters import Code
from tests.support.frames import bsc, carry, random_messages

MIB = 1 << 20
REPEATS, LARGE_REPEATS = 5, 3  # the median counts
OF_SIMULATE = 0.13
SHORT_FRAMES = ("--k", "256", "--lanes", "8192")  # as many bits in flight as by default, in a third of the rounds
PMLINK = str(Path(sys.executable).with_name("pmlink"))
# A child's peak starts at the size of its parent, so a small parent runs it. The peak covers its children too.
WITH_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


class Transfer(NamedTuple):
    seconds: float
    rounds: int
    peak_bytes: int  # of the largest process
    of_capacity: float


def transfer(size: int, *flags: str) -> Transfer:
    with tempfile.TemporaryDirectory() as folder:
        sent, received = Path(folder, "sent"), Path(folder, "received")
        sent.write_bytes(os.urandom(size))
        command = [sys.executable, "-c", WITH_PEAK_MEMORY, PMLINK, "run", sent, "-o", received, "--json", *flags]
        launcher = subprocess.run(command, stdout=subprocess.PIPE, check=True)
        result, peak_bytes = map(json.loads, launcher.stdout.splitlines())
        if received.read_bytes() != sent.read_bytes():
            raise RuntimeError("the transfer delivered other bytes")
    return Transfer(result["seconds"], result["rounds"], peak_bytes, result["rate"] / result["capacity"])


def seconds_to_run(*command: str) -> float:
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def codec_bits_per_second() -> float:
    """Both ends in one process: ranking, both lists, and a full decode."""
    code, messages = Code(1000, 0.05, 1e-6), random_messages(1000, 1000)
    began = time.perf_counter()
    carry(code, messages, bsc(0.05, 0))
    return messages.size / (time.perf_counter() - began)


def simulated_bits_per_second() -> float:
    (result,) = pmlink.simulate(1000, trials=20_000, jobs=1, progress=False)
    return 1000 * result.trials / result.seconds


def one_lane_rounds_per_second() -> float:
    report = pmlink.run(frames=50, lanes=1)
    return report.rounds / report.seconds


def idle_share_of_a_core() -> float:
    """The busiest of the three, on a link that is paused."""
    with pmlink.Link(endless="data", pace=1000) as link:
        while not (link.control.status()["transmitter"] or {}).get("rounds"):
            time.sleep(0.1)
        link.control.pause()
        processes = [psutil.Process(status["pid"]) for status in link.control.status().values()]
        for process in processes:
            process.cpu_percent()
        time.sleep(4)
        return max(process.cpu_percent() for process in processes) / 100


class Sample(NamedTuple):
    seconds: float
    rounds: int
    peak_bytes: int
    short_seconds: float
    short_of_capacity: float
    codec: float
    simulated: float
    one_lane: float
    ring: float
    start: float
    imports: float


def take_sample() -> Sample:
    default, short = transfer(MIB), transfer(MIB, *SHORT_FRAMES)
    return Sample(
        default.seconds,
        default.rounds,
        default.peak_bytes,
        short.seconds,
        short.of_capacity,
        codec_bits_per_second(),
        simulated_bits_per_second(),
        one_lane_rounds_per_second(),
        empty_ring.rounds_per_second(),
        seconds_to_run(PMLINK, "run", "--text", "hi"),
        seconds_to_run(sys.executable, "-c", "import numba, zmq"),
    )


def measure() -> list[tuple[str, float, str, bool]]:
    for package in ("common", "transmitter", "channel", "receiver", "pmlink"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)  # as an install does
    pmlink.run(b"so that nothing below has to compile")
    codec_bits_per_second()
    samples = [take_sample() for _ in range(REPEATS)]
    seconds, its_rounds, peak, short_seconds, short_of_capacity, codec, simulated, rounds, ring, start, imports = map(
        statistics.median, zip(*samples, strict=True)
    )
    ring_seconds, allowed_seconds = its_rounds / ring, 8 * MIB / (OF_SIMULATE * simulated)
    # A ring's speed drifts by the second, so each run is set against the ring that followed it.
    of_ring = statistics.median(sample.one_lane / sample.ring for sample in samples)
    pairs = [(transfer(10 * MIB), transfer(MIB)) for _ in range(LARGE_REPEATS)]
    growth = statistics.median(large.seconds / small.seconds for large, small in pairs)
    speed, large_peak = 8 * MIB / seconds, max(large.peak_bytes for large, _ in pairs)
    what = f"a 1 MiB transfer ({speed / 1e6:.1f} Mbit/s), against"
    largest = max(peak, large_peak)
    return [
        at_least(f"{what} the codec alone, encoding and decoding ({codec / 1e6:.1f} Mbit/s)", speed / codec, 0.08),
        at_least(f"{what} simulate at k = 1000 ({simulated / 1e6:.1f} Mbit/s)", speed / simulated, OF_SIMULATE),
        (
            f"its {its_rounds:,} rounds on an empty ring ({ring_seconds:.2f} s), against the time that target allows",
            ring_seconds / allowed_seconds,
            "",
            True,
        ),
        (
            f"with {' '.join(SHORT_FRAMES)} ({short_of_capacity:.1%} of capacity), against simulate at k = 1000",
            8 * MIB / short_seconds / simulated,
            "",
            True,
        ),
        at_least(f"rounds a second with one lane ({rounds:,.0f}), against an empty ring", of_ring, 0.7),
        at_most("the time of a 10 MiB transfer, against 1 MiB", growth, 11),
        at_most("its memory, against 1 MiB", large_peak / peak, 1.2),
        at_most(f"the largest process ({largest / 1e6:.0f} MB), against 300 MB", largest / 300e6, 1),
        at_most(f"run --text hi ({start:.2f} s), against importing numba and zmq", start / imports, 4),
        at_most("the busiest process of a paused link, against one core", idle_share_of_a_core(), 0.02),
    ]


def at_least(what: str, ratio: float, target: float) -> tuple[str, float, str, bool]:
    return what, ratio, f"≥ {target}", ratio >= target


def at_most(what: str, ratio: float, target: float) -> tuple[str, float, str, bool]:
    return what, ratio, f"≤ {target}", ratio <= target
