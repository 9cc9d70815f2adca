import numpy as np
import pytest

from channel.noise.models import GilbertElliott
from channel.noise.timeline import Change
from common.errors import InputError
from pmlink.lab import read_results, simulate
from tests.pmlink.lab.comparing import timeless
from tests.support.simulated_link import SimulatedLink

BURSTS = {"good": 0.01, "bad": 0.4, "enter": 0.002, "leave": 0.02}


def fading(positions, rng):
    return rng.random(len(positions)) < 0.06 + 0.05 * np.sin(positions / 500)


@pytest.mark.parametrize(
    "scheme", [{"k": 70}, {"k": 12, "rule": "relaxed", "lists": "ranges"}, {"k": 70, "feedback": "sparse"}]
)
def test_under_bursts_the_lab_sends_the_very_frames_of_a_link_with_one_lane(scheme):
    (lab,) = simulate(**scheme, epsilon=0.1, gilbert=BURSTS, trials=400, seed=4, jobs=1)
    noise = [Change(0, GilbertElliott(**BURSTS))]
    scheme = scheme | {"window": 1}
    link = SimulatedLink(**scheme, epsilon=0.1, design_p=lab.design_p, schedule=noise, frames=400, seed=4, lanes=1)
    found = link.run().status("transmitter")
    assert lab.design_p == lab.p == pytest.approx(0.01 + 0.39 / 11)
    assert lab.mean_blocklength == pytest.approx(found["mean_blocklength"])
    assert lab.mean_round_trips == pytest.approx(found["mean_round_trips"])
    assert lab.frame_errors == found["frame_errors"] > 0


@pytest.mark.parametrize(
    "channel",
    [{"gilbert": BURSTS}, {"pattern": np.arange(1001) % 19 == 0}, {"noise": fading, "design_p": 0.06}],
    ids=lambda channel: next(iter(channel)),
)
def test_the_numbers_depend_neither_on_the_workers_nor_on_breaks(channel, tmp_path):
    settings, path = {"k": [9, 200], "feedback": "full,sparse", **channel}, tmp_path / "r.csv"
    simulate(**settings, trials=77, jobs=3, output=path)
    results = simulate(**settings, trials=4000, jobs=3, output=path)
    assert timeless(results) == timeless(simulate(**settings, trials=4000, jobs=1))
    assert results == read_results(path)
    assert all(
        result.channel.startswith(("gilbert-elliott good=0.01", "pattern", "function fading@")) for result in results
    )


@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_a_function_is_asked_for_the_positions_of_frames_that_follow_one_another(feedback):
    def run(position):
        return simulate(20, design_p=0.05, feedback=feedback, noise=lambda at, _: at == position, trials=100)[0]

    clean = run(-1)
    end = round(100 * clean.mean_blocklength)
    assert (clean.p, clean.sd_blocklength, run(end).mean_blocklength) == (0, 0, clean.mean_blocklength)
    hit = run(end - 1)
    assert hit.median_blocklength == clean.max_blocklength < hit.max_blocklength
    assert hit.p == pytest.approx(1 / (100 * hit.mean_blocklength))


def test_decibels_give_the_binary_symmetric_channel():
    results = simulate(10, snr_db="0,4", trials=100)
    assert [(result.snr_db, round(result.p, 4)) for result in results] == [(0, 0.0786), (4, 0.0125)]
    assert results[1].rate == simulate(10, results[1].p, trials=100)[0].rate


def test_a_changed_pattern_gets_a_row_of_its_own_and_its_name_stays_text(tmp_path):
    file, path = tmp_path / '=1+1,"x".txt', tmp_path / "r.csv"
    for bits in ("0000000001", "0000000010", "0 0 0 0 0 0 0 0 1 0"):
        file.write_text(bits)
        simulate(5, pattern=file, trials=10, output=path)
    assert [result.channel.partition("@")[0] for result in read_results(path)] == ["pattern own1_1_x_.txt"] * 2


@pytest.mark.parametrize(
    ("noise", "words"), [(lambda *_: [1], "one true or false"), (lambda *_: 1 / 0, "ZeroDivision")]
)
def test_a_bad_noise_function_is_named(noise, words):
    with pytest.raises(InputError, match=words):
        simulate(5, noise=noise, design_p=0.1)
