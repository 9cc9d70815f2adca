"""Frames mode, through the whole link, against a separate simulator."""

import math

import pytest

from tests.reference import REFERENCE_RATES
from tests.support.simulated_link import SimulatedLink

SIGMAS = 4.5


def frames_mode(row, lists, frames):
    settings = {name: getattr(row, name) for name in ("k", "p", "epsilon", "rule", "threshold")}
    return SimulatedLink(frames=frames, design_p=row.p, lists=lists, **settings).run().status("transmitter")


def check_blocklength(row, status):
    error = row.sd_blocklength * math.sqrt(1 / status["frames"] + 1 / row.trials)
    assert abs(status["mean_blocklength"] - row.mean_blocklength) < SIGMAS * error
    assert status["symbols"] == round(status["mean_blocklength"] * status["frames"])
    assert status["capped_frames"] == 0


def name(row):
    return "-".join(map(str, row[:5]))


@pytest.mark.parametrize("row", REFERENCE_RATES, ids=name)
def test_levels(row):
    status = frames_mode(row, "levels", 6000 if row.k < 50 else 2000)
    check_blocklength(row, status)
    assert status["mean_residual"] == pytest.approx(row.mean_residual, rel=0.15)


@pytest.mark.parametrize("row", [row for row in REFERENCE_RATES if row.k <= 100], ids=name)
def test_ranges(row):
    check_blocklength(row, frames_mode(row, "ranges", int(12_000 / row.mean_blocklength**1.3)))


@pytest.mark.parametrize(("lists", "frames"), [("levels", 30_000), ("ranges", 3000)])
@pytest.mark.parametrize("threshold", ["fixed", "randomized"])
def test_counted_errors_agree_with_the_residual(lists, frames, threshold):
    status = (
        SimulatedLink(frames=frames, k=6, epsilon=0.05, threshold=threshold, lists=lists).run().status("transmitter")
    )
    expected = status["mean_residual"] * frames
    assert expected > SIGMAS**2  # or a count of zero would pass
    assert abs(status["frame_errors"] - expected) < SIGMAS * math.sqrt(expected)


@pytest.mark.parametrize(("lists", "frames"), [("levels", 30_000), ("ranges", 10_000)])
def test_the_randomized_threshold_spends_all_of_epsilon(lists, frames):
    link = SimulatedLink(frames=frames, k=6, epsilon=0.01, threshold="randomized", lists=lists).run()
    # A residual's standard deviation is under 2ε here.
    assert link.status("transmitter")["mean_residual"] == pytest.approx(0.01, rel=SIGMAS * 2 / math.sqrt(frames))


def test_errors_are_counted_and_not_taken_from_the_posterior():
    status = SimulatedLink(frames=200, k=64, p=0.5, design_p=0.05).run().status("transmitter")
    assert status["wrong_frames"] == status["frame_errors"] == 200
    assert status["mean_residual"] < 1e-3


def test_a_fixed_design_p_does_not_adapt_and_capped_frames_are_told_apart():
    link = SimulatedLink(frames=60, k=256, epsilon=1e-6, p=0.25, design_p=0.05).run()
    status = link.status("transmitter")
    assert status["capped_frames"] > 0 and status["wrong_frames"] > 0
    assert status["capped_frames"] + status["wrong_frames"] == status["frame_errors"]
    assert link.status("receiver")["design_p"] == 0.05
