"""Both kinds of feedback beside the LDPC code that ldpc.py measured: the docs' table, and their figure.

    python -m benchmarks.rival [FIGURE]

It needs no Sionna. CPU times compare only if ldpc.json comes from the same machine.
"""

import json
import math
import sys
import time
from pathlib import Path

from common.code.parameters import Code
from common.information import capacity
from pmlink.lab import Result, simulate
from pmlink.lab.figures import canvas
from pmlink.lab.figures.style import colour, curve_style
from tests.support.frames import bsc, carry, carry_sparse, random_messages

LDPC = json.loads(Path(__file__).with_name("ldpc.json").read_text())["points"]
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "round-trips.png"

# k, p and the rival's increment. At k = 100, an ε of 1e-6 would cost more than the CRC that the genie spares it.
TABLE = [(1000, 0.05, 25), (1000, 0.11, 40), (1000, 0.2, 80), (100, 0.11, 8)]
EPSILON = {1000: 1e-6, 100: 1e-3}
SLACKS = (0.1, 0.5, 2, 8, 20, 50)
TRIALS, TIMED_FRAMES = 40_000, 256


def ours(k: int, p: float, slack: object = 0.5) -> list[Result]:
    return simulate(k, p, EPSILON[k], feedback="full,sparse", slack=slack, trials=TRIALS, progress=False)


def seconds_a_frame(result: Result) -> float:
    """Of both ends, with ranking and decoding, which `simulate` leaves out."""
    code = Code(result.k, result.p, result.epsilon, feedback=result.feedback, slack=result.slack)
    times = []
    for _ in range(3):  # the first may compile
        started = time.process_time()
        (carry if result.slack is None else carry_sparse)(code, random_messages(TIMED_FRAMES, code.k), bsc(code.p, 0))
        times.append(time.process_time() - started)
    return min(times) / TIMED_FRAMES


def print_table() -> None:
    print("| k, p | Code | Of capacity | Round trips | Feedback bits | CPU ms |\n|---|---|---|---|---|---|")
    for k, p, increment in TABLE:
        (ldpc,) = (row for row in LDPC if (row["k"], row["p"], row["increment"]) == (k, p, increment))
        rows = [
            (r.feedback, r.mean_blocklength, r.mean_round_trips, r.mean_blocklength, seconds_a_frame(r))
            for r in ours(k, p)
        ]
        trips = ldpc["mean_round_trips"]
        rows.append((f"LDPC, +{increment}", ldpc["mean_blocklength"], trips, trips, ldpc["seconds"] / ldpc["trials"]))
        for i, (name, length, trips, bits, seconds) in enumerate(rows):
            counts = " | ".join(f"{count:,.{int(count < 50)}f}" for count in (trips, bits))
            place, milliseconds = "" if i else f"{k}, {p}", float(f"{1000 * seconds:.2g}")
            print(f"| {place} | {name} | {k / length / capacity(p):.1%} | {counts} | {milliseconds:g} |")


def draw(file: Path, k: int = 1000, p: float = 0.05) -> None:
    full, *sparse = ours(k, p, SLACKS)
    curves = {
        "full feedback": [(full._asdict(), "")],
        "sparse feedback, by slack": [(result._asdict(), f"{result.slack:g}") for result in sparse],
        "5G LDPC with a genie, by increment": [
            (row, row["increment"]) for row in LDPC if (row["k"], row["p"]) == (k, p)
        ],
    }
    with canvas.new_figure(6.0, 3.8) as figure:
        axes = figure.subplots()
        for i, (label, points) in enumerate(curves.items()):
            trips = [row["mean_round_trips"] for row, _ in points]
            rates = [100 * k / row["mean_blocklength"] / capacity(p) for row, _ in points]
            spreads = [row["sd_blocklength"] / row["mean_blocklength"] / math.sqrt(row["trials"]) for row, _ in points]
            margins = [1.96 * spread * rate for spread, rate in zip(spreads, rates, strict=True)]
            axes.errorbar(trips, rates, margins, label=label, elinewidth=0.7, **curve_style(i))
            for (_, note), *at in zip(points, trips, rates, strict=True):
                beside = (-6, 8) if "LDPC" in label else (4, -9)
                axes.annotate(note, at, beside, textcoords="offset points", fontsize=8, color=colour(i))
        axes.axhline(100, color="black", linewidth=0.7)
        axes.set(xscale="log", xlabel="Mean round trips of a frame", ylabel="Rate (% of capacity)")
        axes.set_xticks(ticks := [2, 5, 10, 20, 50, 100, 200, 500], map(str, ticks))
        axes.set_title(rf"$k$ = {k}, $p$ = {p}, $\epsilon$ = $10^{{-6}}$")
        axes.legend(loc="lower right")
        canvas.save(figure, file)


if __name__ == "__main__":
    print_table()
    draw(Path(sys.argv[1]) if len(sys.argv) > 1 else FIGURE)
