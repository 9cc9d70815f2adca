"""How fast the lab is, as ratios measured in one run."""

import time
import tracemalloc
from typing import Any

from benchmarks import soft_rates, sparse_rates
from pmlink.lab import simulate
from pmlink.lab.workers.local import cores

REPEATS = 3  # the best of these counts, since noise only ever slows a run


def seconds_per_frame(k: int, trials: int, **settings: Any) -> float:
    runs = (simulate(k, trials=trials, jobs=1, progress=False, **settings)[0] for _ in range(REPEATS))
    return min(run.seconds for run in runs) / trials


def wall_seconds(jobs: int) -> float:
    started = time.perf_counter()
    simulate(300, trials=400_000, jobs=jobs, progress=False)
    return time.perf_counter() - started


def peak_bytes(trials: int) -> int:
    """Kernels allocate nothing, so Python's and NumPy's allocations are all there are."""
    tracemalloc.start()
    simulate(4, trials=trials, jobs=1, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure() -> list[tuple[str, float, str, bool]]:
    """(what, the measured ratio, the target, whether it is met)."""
    levels = seconds_per_frame(300, 100_000)
    speed = seconds_per_frame(300, 30, lists="ranges") / levels
    growth = seconds_per_frame(1000, 30_000) / seconds_per_frame(100, 300_000)
    memory = peak_bytes(20_000_000) / peak_bytes(200_000)
    what = f"simulate, k = 300, one core ({1 / levels:,.0f} frames/s), against ranges"
    rows = [
        (what, speed, "≥ 1000", speed >= 1000),
        ("simulate, time per frame at k = 1000, against k = 100", growth, "≤ 12", growth <= 12),
        ("simulate, peak memory for 100 times the trials", memory, "≤ 1.2", memory <= 1.2),
    ]
    if cores() >= 2:
        one, two = zip(*((wall_seconds(1), wall_seconds(2)) for _ in range(REPEATS)), strict=True)
        gain = min(one) / min(two)
        rows.append(("simulate, two cores against one", gain, "≥ 1.7", gain >= 1.7))
    return rows + sparse_rates.measure() + soft_rates.measure()
