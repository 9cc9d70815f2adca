"""Set hard and soft decisions beside the LDPC code that `ldpc.py soft` measured: the docs' tables, and their figure.

    python -m benchmarks.soft_rival [FIGURE]

It needs no Sionna.
"""

import json
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from common.code.soft.layout import RELIABILITY_BITS
from common.gaussian import gaussian_capacity
from common.information import p_from_snr_db
from pmlink.lab import Result, simulate
from pmlink.lab.decisions import HARD, SOFT
from pmlink.lab.figures import canvas
from pmlink.lab.figures.style import NEUTRAL, curve_style

FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "soft-decisions.png"

K, EPSILON, TRIALS = 1000, 1e-6, 10_000
TABLE_SNRS = (1.31, -1.24, -4.51)  # Hard decisions are wrong there at the rates 0.05, 0.11 and 0.2.
FEW_TRIPS_SLACK = 8
ECHO_BITS = {HARD.name: 1, SOFT.name: 1 + RELIABILITY_BITS}  # The feedback takes so many bits for each symbol.

# The neural feedback codes are measured at k = 48. These are Es/N0, and the error rate that DeepVLF-R has there.
SHORT_K, SHORT_POINTS, SHORT_SLACKS, SHORT_TRIALS = 48, ((-4.01, 2.8e-5), (-3.01, 5.7e-6)), (0.5, 2), 100_000

Row = dict[str, Any]


def rival_rows() -> list[Row]:
    """Return the rival's points by rising SNR. Where both base graphs were tried, it gets the better one."""
    rows = json.loads(Path(__file__).with_name("ldpc_soft.json").read_text())["points"]
    best = {row["snr_db"]: row for row in sorted(rows, key=lambda row: -row["mean_blocklength"])}
    return [best[snr_db] for snr_db in sorted(best)]


def ours(snrs: Any, decisions: str, slack: float = 0.5) -> list[Result]:
    """Run pmlink's code with sparse feedback at each of these SNRs."""
    settings = {"decisions": decisions, "feedback": "sparse", "slack": slack}
    return simulate(k=K, snr_db=snrs, epsilon=EPSILON, **settings, trials=TRIALS, progress=False)


def print_table(results: list[Result], rival: list[Row]) -> None:
    """Print the table of k = 1000. Every share is of the Gaussian channel's capacity."""
    print("| Es/N0 | Code | Rate | Of the Gaussian capacity | Round trips | Feedback bits |\n|---|---|---|---|---|---|")
    for snr_db in TABLE_SNRS:
        rows = [
            (f"{r.decisions}, slack {r.slack:g}", r._asdict(), ECHO_BITS[r.decisions] * r.mean_blocklength)
            for r in results
            if r.snr_db == snr_db
        ]
        (ldpc,) = (row for row in rival if row["snr_db"] == snr_db)
        rows.append((f"LDPC, soft, +{ldpc['increment']}", ldpc, ldpc["mean_round_trips"]))
        for i, (name, row, bits) in enumerate(rows):
            rate, place = K / row["mean_blocklength"], "" if i else f"{snr_db:g} dB".replace("-", "−")
            share = rate / gaussian_capacity(p_from_snr_db(snr_db))
            counts = f"{row['mean_round_trips']:.1f} | {bits:,.{int(bits < 50)}f}"
            print(f"| {place} | {name} | {rate:.3f} | {share:.1%} | {counts} |")


def print_short_frames() -> None:
    """Print pmlink's side of the comparison with the neural codes."""
    print("\n| Es/N0 | ε | Slack | Rate | Expected errors | Round trips | 99th percentile |\n" + "|---" * 7 + "|")
    for snr_db, epsilon in SHORT_POINTS:
        settings = {"k": SHORT_K, "snr_db": snr_db, "epsilon": epsilon, "slack": SHORT_SLACKS}
        for r in simulate(**settings, decisions="soft", trials=SHORT_TRIALS, progress=False):
            trips = f"{r.mean_round_trips:.1f} | {r.p99_round_trips}"
            print(f"| {snr_db:g} dB | {epsilon:g} | {r.slack:g} | {r.rate:.3f} | {r.mean_residual:.1e} | {trips} |")


def draw(file: Path, curves: dict[str, list[Row]]) -> None:
    """Draw the rates and both capacities, and below them each rate as a share of the Gaussian channel's capacity."""
    snrs = [row["snr_db"] for rows in curves.values() for row in rows]
    grid = np.linspace(min(snrs) - 0.3, max(snrs) + 0.3, 200)
    with canvas.new_figure(6.0, 6.0) as figure:
        rates, shares = figure.subplots(2, sharex=True, height_ratios=(3, 2))
        for decisions, dashes in ((SOFT, "-"), (HARD, "--")):
            capacities = np.array([decisions.capacity(p_from_snr_db(snr_db)) for snr_db in grid])
            style = {"color": NEUTRAL, "linestyle": dashes, "linewidth": 0.8}
            rates.plot(grid, capacities, label=decisions.capacity_name, **style)
            shares.plot(grid, capacities / _percent_of_capacity(grid), **style)
        for i, (label, rows) in enumerate(curves.items()):
            at, rate = [row["snr_db"] for row in rows], np.array([K / row["mean_blocklength"] for row in rows])
            spread = [row["sd_blocklength"] / row["mean_blocklength"] / math.sqrt(row["trials"]) for row in rows]
            share = rate / _percent_of_capacity(at)
            rates.plot(at, rate, label=label, linestyle="none", **curve_style(i))
            shares.errorbar(at, share, 1.96 * share * spread, linestyle="none", elinewidth=0.7, **curve_style(i))
        rates.set(
            ylabel="Rate (bits per symbol)", title=rf"BPSK in Gaussian noise, $k$ = {K}, $\epsilon$ = $10^{{-6}}$"
        )
        rates.legend(loc="upper left")
        shares.set(xlabel="$E_s/N_0$ (dB)", ylabel="% of the Gaussian capacity")
        canvas.save(figure, file)


def _percent_of_capacity(snrs: Any) -> Any:
    """Return one hundredth of the Gaussian channel's capacity at each SNR."""
    return np.array([gaussian_capacity(p_from_snr_db(snr_db)) for snr_db in snrs]) / 100


def main(file: Path) -> None:
    """Run pmlink at the rival's SNRs, print the tables, and draw the figure."""
    rival = rival_rows()
    snrs = [row["snr_db"] for row in rival]
    hard, soft = ours(snrs, HARD.name), ours(snrs, SOFT.name)
    print_table([*hard, *soft, *ours(TABLE_SNRS, SOFT.name, FEW_TRIPS_SLACK)], rival)
    print_short_frames()
    curves = {
        "pmlink, soft decisions": [result._asdict() for result in soft],
        "5G LDPC with a genie, soft values": rival,
        "pmlink, hard decisions (sparse)": [result._asdict() for result in hard],
    }
    draw(file, curves)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else FIGURE)
