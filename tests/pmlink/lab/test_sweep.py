import doctest
import importlib
import math
import pkgutil
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from common.errors import InputError
from pmlink import lab
from pmlink.lab import Result, simulate
from pmlink.lab.point import Point
from pmlink.lab.results import wilson_interval
from tests.pmlink.lab.comparing import result_here, timeless
from tests.reference import REFERENCE_RATES


@pytest.mark.parametrize("row", REFERENCE_RATES, ids=lambda row: "-".join(map(str, row[:5])))
def test_reference_rates(row):
    trials = 100_000 if row.k < 16 else 20_000
    (found,) = simulate(row.k, row.p, row.epsilon, rule=row.rule, threshold=row.threshold, trials=trials)
    standard_error = row.sd_blocklength * math.sqrt(1 / trials + 1 / row.trials)
    assert found.mean_blocklength == pytest.approx(row.mean_blocklength, abs=4 * standard_error)
    assert found.sd_blocklength == pytest.approx(row.sd_blocklength, rel=0.03)
    assert found.mean_residual == pytest.approx(row.mean_residual, rel=0.1, abs=0)
    expected_errors = trials * row.mean_residual
    assert abs(found.frame_errors - expected_errors) <= 4 * math.sqrt(expected_errors) + 1


def test_99_bits_at_capacity_one_half_reach_98_6_percent_of_it():
    (found,) = simulate(99, 0.11, trials=100_000)
    assert found.rate == pytest.approx(0.493, abs=0.001)
    assert found.rate / lab.bounds(k=99, p=0.11).capacity == pytest.approx(0.986, abs=0.002)


def test_the_randomized_threshold_removes_the_notches():
    results = np.asarray(simulate("6,7,18,19", threshold="fixed,randomized", trials=200_000))
    fixed, randomized = results["rate"].reshape(2, 2, 2)
    assert (np.diff(fixed) < 0).all()
    assert (np.diff(randomized) > 0).all()


@pytest.mark.parametrize("max_errors", [None, 25])
def test_the_numbers_do_not_depend_on_the_workers(max_errors):
    settings = {"k": [3, 40], "epsilon": 2e-3, "trials": 50_000, "max_errors": max_errors, "seed": 7}
    alone = timeless(simulate(**settings, jobs=1))
    assert alone == timeless(simulate(**settings, jobs=5))
    assert alone[0].mean_blocklength != simulate(**settings | {"seed": 8})[0].mean_blocklength


def test_nor_do_those_of_plain_python_lists():
    settings = {"k": 6, "epsilon": 0.1, "lists": "ranges", "trials": 2000, "max_errors": 30}
    assert timeless(simulate(**settings, jobs=1)) == timeless(simulate(**settings, jobs=2))


@pytest.mark.parametrize("max_errors", [1, 2, 60])
def test_a_point_ends_with_the_trial_that_brings_the_last_error(max_errors):
    (stopped,) = simulate(10, trials=10**12, max_errors=max_errors, jobs=3)
    assert stopped.frame_errors == max_errors
    assert timeless([stopped]) == timeless(simulate(10, trials=stopped.trials))
    assert simulate(10, trials=stopped.trials - 1)[0].frame_errors == max_errors - 1


def test_errors_are_counted_where_the_posterior_is_wrong():
    (found,) = simulate(64, p=0.5, design_p=0.05, epsilon=1e-6, trials=200)
    assert (found.frame_errors, found.capped_frames) == (200, 0)
    assert found.mean_residual <= 1e-6


def test_capped_frames_are_errors_and_are_reported_apart():
    (found,) = simulate(30, p=0.4, design_p=0.01, epsilon=1e-30, trials=100)
    assert 0 < found.capped_frames < found.frame_errors == 100
    assert found.mean_residual == pytest.approx(found.capped_frames / 100)


@pytest.mark.parametrize(("p", "errors"), [(0, 0), (1, 50)])
def test_channels_that_never_or_always_flip(p, errors):
    (found,) = simulate(20, p, design_p=0.05, trials=50)
    assert (found.frame_errors, found.sd_blocklength) == (errors, 0)


def test_no_errors_give_an_upper_bound():
    (found,) = simulate(10, epsilon=1e-12, trials=1000)
    assert (found.frame_errors, found.fer_low) == (0, 0)
    assert 3e-3 < found.fer_high < 4e-3


@pytest.mark.parametrize(("errors", "trials"), [(0, 1), (1, 1), (3, 50), (400, 10**6)])
def test_the_error_interval_is_wilsons(errors, trials):
    expected = binomtest(errors, trials).proportion_ci(method="wilson")
    assert wilson_interval(errors, trials) == pytest.approx(tuple(expected))


def test_the_rate_interval_covers_the_true_rate_19_times_in_20():
    true_rate = simulate(11, trials=1_000_000, seed=1000)[0].rate
    runs = [simulate(11, trials=500, seed=seed, jobs=1)[0] for seed in range(200)]
    assert 178 <= sum(run.rate_low <= true_rate <= run.rate_high for run in runs) <= 198


def test_one_trial_claims_no_precision():
    (found,) = simulate(10, trials=1)
    assert (found.rate_low, found.rate_high) == (0, 1)


def test_the_tail_keeps_the_papers_list_short():
    sed, relaxed = (
        result_here(Point(100, 0.05, 0.05, 1e-3, rule, "fixed", "ranges"), 10) for rule in ("sed", "relaxed")
    )
    assert sed.mean_list_size == sed.mean_list_held > 100
    assert relaxed.mean_list_size < 10 < 100 < relaxed.mean_list_held
    assert 0.5 < relaxed.mean_splits <= 1 < sed.mean_splits


def test_memory_does_not_grow_with_the_trials():
    def peak(trials):
        tracemalloc.start()
        simulate(1, trials=trials, jobs=1)
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(2_000_000) < 1.2 * peak(100_000)


def test_results_go_straight_into_numpy_and_pandas():
    results = simulate(np.arange(1, 4), np.float32(0.125), trials=1e2, seed=np.int64(1))
    table, frame = np.asarray(results), pd.DataFrame(results)
    assert list(table.dtype.names) == list(frame.columns) == list(Result._fields)
    assert table["k"].tolist() == frame["k"].tolist() == [1, 2, 3]
    assert [[None if cell != cell else cell for cell in row] for row in table.tolist()] == list(map(list, results))


def test_ranges_include_both_ends_and_nothing_is_run_twice():
    results = simulate("1:3, 2,10:30:10", "0.01:0.03:0.01", trials=1)
    assert [(r.p, r.k) for r in results] == [(p, k) for p in (0.01, 0.02, 0.03) for k in (1, 2, 3, 10, 20, 30)]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"k": 0}, "k must be"),
        ({"k": "1:99999999999"}, "from 1 to 1000"),
        ({"k": 2.5}, "whole number"),
        ({"k": "5:1"}, "going up"),
        ({"k": "1:5:0"}, "going up"),
        ({"k": "1-40"}, "with a colon"),
        ({"k": "1..40"}, "with a colon"),
        ({"k": "1,,2"}, "must be a number"),
        ({"k": "1,000"}, "a comma parts the values"),
        ({"p": "0,05"}, "a comma parts the values"),
        ({"p": "0,11"}, "a comma parts the values"),
        ({"epsilon": "0,1"}, "a comma parts the values"),
        ({"k": []}, "at least one"),
        ({"k": None}, "k must be"),
        ({"p": "nan"}, "must be a number"),
        ({"p": math.nan}, "must be a number"),
        ({"p": 0.5}, "give a design p"),
        ({"p": "0.01:0.1"}, "FIRST:LAST:STEP"),
        ({"p": "0.01:0.4:1e-300"}, "at most 20,000 points"),
        ({"design_p": 0.5}, "design p"),
        ({"epsilon": 1e-31}, "epsilon"),
        ({"k": "1:1000", "p": "0.01:0.4:0.01"}, "at most 20,000 points"),
        ({"trials": 0}, "trials"),
        ({"trials": 1e300}, "trials"),
        ({"max_errors": 0}, "most errors"),
        ({"seed": -1}, "seed"),
        ({"jobs": 10**6}, "jobs"),
        ({"jobs": 1, "scheduler": "tcp://127.0.0.1:1"}, "not both"),
        ({"rule": "best"}, "one of"),
        ({"k": 13, "lists": "messages"}, "at most 12"),
        ({"k": 1000, "p": 0.45, "lists": "ranges"}, "too slow"),
        ({"rule": "horstein", "threshold": "randomized"}, "only the fixed"),
        ({"rule": "relaxed-as-written", "lists": "ranges"}, "not on ranges"),
        ({"lists": "intervals"}, "belongs to"),
        ({"slack": 1}, "slack means nothing"),
        ({"feedback": "sparse", "threshold": "fixed"}, "threshold means nothing"),
        ({"feedback": "sparse", "lists": "ranges"}, "lists means nothing"),
        ({"feedback": "sparse", "slack": 0}, "slack must be"),
        ({"rule": lambda groups: groups, "lists": "ranges"}, "runs on the list levels"),
        ({"p": 0.1, "snr_db": 3}, "not both"),
        ({"snr_db": 20}, "give a design p"),
        ({"gilbert": {"good": 0.1}}, "is given as"),
        ({"gilbert": "good=0,bad=2,enter=0.1,leave=0.1"}, "bad must be"),
        ({"pattern": [0, 0, 0]}, "give a design p"),
        ({"noise": lambda positions, _: positions < 0}, "give a design p"),
        ({"noise": 0.1}, "a function or a schedule"),
    ],
)
def test_bad_sweeps_are_refused_before_anything_is_written(settings, words, tmp_path):
    with pytest.raises(InputError, match=words):
        simulate(**settings, output=tmp_path / "results.csv")
    assert not list(tmp_path.iterdir())


def test_docstring_examples_hold_and_no_module_hides_a_public_name():
    names = [found.name for found in pkgutil.walk_packages(lab.__path__, "pmlink.lab.")]
    outcomes = [doctest.testmod(importlib.import_module(name)) for name in names]
    assert sum(outcome.attempted for outcome in outcomes) > 0
    assert not any(outcome.failed for outcome in outcomes)
    assert all(callable(getattr(lab, name)) for name in lab.__all__)
