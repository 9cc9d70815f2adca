"""What it costs not to know p: at the start, and at a step. Counted on the cores, so the same on any machine."""

from itertools import pairwise
from statistics import median

from common.information import capacity
from tests.support.simulated_link import SimulatedLink, some_bytes

BEFORE, OUTAGE, AFTER = 3_000_000, 200_000, 4_000_000  # symbols; enough to fill the lanes, and to empty them
SEEDS = range(4)
PACE, SETTLING, MANY_SEEDS = 200_000, 200_000, range(100)
BURSTS = (0, 0.01, 0.5, 0.001, 0.005)  # Gilbert–Elliott, as a schedule's row
STEPS = [(0, 0.02), (4_000_000, 0.3), (10_000_000, 0.5), (10_200_000, 0.05)]


def symbols_for(bits: float, schedule: list[tuple[int, float]], seed: int = 1, feedback: str = "full") -> int:
    data = some_bytes(int(bits / 8))
    link = SimulatedLink(data, schedule=schedule, seed=seed, feedback=feedback).run()
    if link.disk.output != data:
        raise RuntimeError("the transfer delivered other bytes")
    return link.status("channel")["symbols"]


def step_waste(old: float, new: float, outage: int, seed: int, feedback: str) -> int:
    """The symbols of one transfer across the step, less those of two transfers that meet no step."""
    old_bits, new_bits = BEFORE * capacity(old), AFTER * capacity(new)
    first = symbols_for(old_bits, [(0, old)], seed, feedback)
    second = symbols_for(new_bits, [(0, new)], seed, feedback)
    schedule = [(0, old), *([(first, 0.5)] if outage else []), (first + outage, new)]
    return symbols_for(old_bits + new_bits, schedule, seed, feedback) - first - outage - second


def settled_rate(schedule: list[tuple[int, float]]) -> float:
    """After the last step: what a longer input adds in bits, over what it adds in symbols."""
    before = sum((end - start) * capacity(p) for (start, p), (end, _) in pairwise(schedule))
    more = AFTER * capacity(schedule[-1][1])
    return more / (symbols_for(before + 2 * more, schedule) - symbols_for(before + more, schedule))


def symbols_to_notice(old: float, new: float, seed: int) -> int:
    link = SimulatedLink(endless="data", pace=PACE, schedule=[(0, old), (SETTLING, new)], seed=seed)
    link.run(until=lambda: link.channel.medium.symbols >= SETTLING)
    adaptation = link.receiver.session.adaptation
    changes = adaptation.changes
    link.run(until=lambda: adaptation.changes > changes)
    return link.channel.medium.symbols - SETTLING


def costs(feedback: str) -> list[tuple[str, float, str, bool]]:
    rows = []
    for p in (0.05, 0.2):
        link = SimulatedLink(some_bytes(1 << 20), p=p, feedback=feedback).run()
        status = link.status("transmitter")
        what = f"{feedback}: 1 MiB at an unknown p = {p} in {status['rounds']:,} rounds, against capacity"
        rows.append((what, status["rate"] / capacity(p), "", True))
    shares = [800_000 / symbols_for(800_000, [BURSTS], seed, feedback) / capacity(0.01 + 0.49 / 6) for seed in SEEDS]
    rows.append((f"{feedback}: 100 kB through bursts, against capacity", sum(shares) / len(shares), "", True))
    for old, new, outage in [(0.02, 0.3, 0), (0.3, 0.3, OUTAGE), (0.3, 0.05, OUTAGE), (0.05, 0.11, 0)]:
        wastes = [step_waste(old, new, outage, seed, feedback) for seed in SEEDS]
        mean, step = sum(wastes) / len(wastes), f"{feedback}: p = {old} → {'0.5 → ' if outage else ''}{new}"
        what = f"{step} wastes {mean:,.0f} symbols ({min(wastes):,} to {max(wastes):,}), against the {AFTER:,} after it"
        rows.append((what, mean / AFTER, "", True))
    return rows


def measure() -> list[tuple[str, float, str, bool]]:
    rows = costs("full") + costs("sparse")
    for p in (0.01, 0.05, 0.11, 0.2):
        share = 2**21 / symbols_for(2**21, [(0, p)]) / capacity(p)
        rows.append((f"256 KiB at an unknown p = {p}, against capacity", share, "≥ 0.93", share >= 0.93))
    for steps in (STEPS[:1], STEPS[:2], STEPS):
        share = settled_rate(steps) / capacity(steps[-1][1])
        what = f"the settled rate after p = {' → '.join(str(p) for _, p in steps)}, against capacity"
        rows.append((what, share, "≥ 0.9", share >= 0.9))
    for old, new in [(0.02, 0.2), (0.2, 0.05)]:
        delays = [symbols_to_notice(old, new, seed) for seed in MANY_SEEDS]
        what = f"p = {old} → {new} is noticed after {median(delays):,.0f} symbols (at most {max(delays):,})"
        rows.append((f"{what}, against a second's {PACE:,}", median(delays) / PACE, "", True))
    return rows
