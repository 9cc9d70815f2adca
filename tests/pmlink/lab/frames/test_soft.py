"""The lab's soft decisions are held to the link's codec, the link's channel, and a separate implementation."""

import math

import numpy as np
import pytest

from benchmarks.soft_rates import REFERENCE
from channel.noise.models import GilbertElliott
from channel.noise.timeline import Change
from channel.settings import ChannelSettings
from channel.simulated_medium import SimulatedMedium
from common.code.sparse.interleaving import deinterleave
from common.errors import InputError
from common.gaussian import demodulate, gaussian_capacity
from common.information import p_from_snr_db
from pmlink.lab import read_results, simulate
from pmlink.lab.frames.batch import runner_for
from pmlink.lab.point import Point
from pmlink.lab.tally import OUTCOME
from tests.pmlink.lab.comparing import RELAXED, timeless
from tests.support.frames import random_messages
from tests.support.soft_frames import carry_soft, errors_in

GILBERT = {"good": 0.01, "bad": 0.4, "enter": 0.002, "leave": 0.01}


def soft_point(k, epsilon):
    return Point(k, 0.1, None, epsilon, "", feedback="sparse", slack=0.5, decisions="soft")


def one_lane(wrong, reliabilities):
    """A channel for `carry_soft` that plays this noise, interleaved as on a link."""
    position = 0

    def take(count):
        nonlocal position
        position += count
        return [deinterleave(part[position - count : position].astype(np.uint8)) for part in (wrong, reliabilities)]

    return take


@pytest.mark.parametrize(("k", "amplitude"), [(9, 0.8), (113, 1.2), (300, 1.6)])
def test_the_verdict_is_that_of_a_full_decode(k, amplitude):
    point, outcomes = soft_point(k, 0.25), np.zeros(60, OUTCOME)
    wrong, reliabilities = demodulate(amplitude, np.random.default_rng(1).normal(size=200_000))
    assert runner_for(point)(point, 0, 0, outcomes, wrong.astype(np.uint8) << 4 | reliabilities) == 60
    channel = one_lane(wrong, reliabilities)
    for outcome, message in zip(outcomes, random_messages(60, k), strict=True):
        (frame,) = carry_soft(point.code, message[None], channel)
        found = (frame.symbols, frame.round_trips - 1, errors_in([frame], [message]), frame.capped)
        assert outcome[["symbols", "fed_back", "wrong", "capped"]].tolist() == found
    assert 0 < outcomes["wrong"].sum() < 60


def test_frames_follow_one_another_on_the_links_demodulated_noise():
    (found,) = simulate(50, gilbert=GILBERT, decisions="soft", trials=40, seed=3)
    medium = SimulatedMedium(ChannelSettings(schedule=[Change(0, GilbertElliott(**GILBERT))], seed=3), None)
    channel, code = one_lane(*medium.demodulate(0, 20_000)), soft_point(50, 1e-3).code
    frames = [carry_soft(code, message[None], channel)[0] for message in random_messages(40, 50)]
    assert found.mean_blocklength == pytest.approx(np.mean([frame.symbols for frame in frames]))
    assert found.mean_round_trips == pytest.approx(np.mean([frame.round_trips for frame in frames]))


@pytest.mark.parametrize("row", [REFERENCE[1], REFERENCE[-1]], ids=lambda row: f"{row.k}-{row.snr_db}")
def test_it_is_as_good_as_the_reference(row):
    found = row.simulated(trials=row.trials // 10)
    error = 4 * found.sd_blocklength / math.sqrt(found.trials)
    assert row.k / gaussian_capacity(found.p) < found.mean_blocklength < row.most_blocklength + error
    assert found.mean_round_trips < row.most_round_trips


@pytest.mark.parametrize("noise", [{"p": 0.11}, {"gilbert": GILBERT}])
@pytest.mark.parametrize("epsilon", [0.1, 0.01])
def test_counted_errors_stay_within_epsilon(epsilon, noise):
    for found in simulate("1,8,64", epsilon=epsilon, **noise, decisions="soft", trials=4000):
        expected = found.mean_residual * found.trials  # This is right only if the reliabilities are true.
        assert found.frame_errors < epsilon * found.trials
        assert abs(found.frame_errors - expected) < 4 * math.sqrt(expected) + 0.15 * expected


def test_an_snr_log_is_followed_with_no_design_p(tmp_path):
    snrs = [4, -4] * 100
    (log := tmp_path / "log.csv").write_text("time,snr_db\n" + "".join(f"{t},{snr}\n" for t, snr in enumerate(snrs)))
    (found,) = simulate(300, noise=log, pace=1000, decisions="soft", trials=400)
    ps = [p_from_snr_db(snr) for snr in snrs]
    assert found.design_p is None
    assert found.p == pytest.approx(np.mean(ps), rel=0.05)
    assert 0.95 < found.rate / np.mean([gaussian_capacity(p) for p in ps]) < 1.01


def test_the_extremes_of_p_end():
    clean, useless, inverted = simulate(8, p=[0, 0.5, 1], decisions="soft", trials=3)
    assert clean.mean_blocklength == inverted.mean_blocklength < 12
    assert (clean.frame_errors, inverted.frame_errors, useless.capped_frames) == (0, 0, 3)


@pytest.mark.parametrize("noise", [{"snr_db": -1}, {"gilbert": GILBERT}])
def test_the_numbers_are_the_same_on_any_workers_and_after_a_stop(noise, tmp_path):
    settings, path = {"k": "12,40", "decisions": "soft", **noise}, tmp_path / "results.csv"
    simulate(**settings, trials=137, jobs=1, output=path)
    resumed = simulate(**settings, trials=1500, jobs=2, output=path)
    assert timeless(resumed) == timeless(simulate(**settings, trials=1500, jobs=1))
    assert read_results(path) == resumed


def test_each_scheme_takes_the_settings_that_are_its_own():
    results = simulate(4, decisions="hard,soft", rule="relaxed", design_p="0.05,0.1", slack=2, trials=5)
    assert [(r.decisions, r.feedback, r.rule, r.design_p, r.slack, r.format) for r in results] == [
        ("hard", "full", "relaxed", 0.05, None, 2),
        ("soft", "sparse", "", None, 2, 3),
        ("hard", "full", "relaxed", 0.1, None, 2),
    ]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"design_p": 0.1}, "design p means nothing under soft decisions"),
        ({"rule": RELAXED}, "rule means nothing under soft decisions"),
        ({"threshold": "fixed"}, "threshold means nothing under soft decisions"),
        ({"lists": "ranges"}, "lists means nothing under soft decisions"),
        ({"feedback": "sparse,full"}, "soft decisions need sparse feedback"),
        ({"pattern": [0, 1, 0, 0], "decisions": "hard,soft"}, "a pattern holds no reliabilities"),
        ({"noise": lambda positions, _: positions < 0}, "a noise function holds no reliabilities"),
        ({"decisions": "firm"}, "decisions must be one of hard, soft"),
    ],
)
def test_what_means_nothing_with_soft_decisions_is_refused(settings, words, tmp_path):
    with pytest.raises(InputError, match=words):
        simulate(8, **{"decisions": "soft"} | settings, output=tmp_path / "results.csv")
    assert not list(tmp_path.iterdir())
