import math

import numpy as np
import pytest

from pmlink.lab import simulate
from pmlink.lab.frames.batch import runner_for
from pmlink.lab.frames.horstein import HorsteinFrame
from pmlink.lab.frames.trial_rng import TrialRng
from pmlink.lab.point import Point
from pmlink.lab.tally import OUTCOME
from tests.pmlink.lab.comparing import result_here


def outcomes_at(point, trials):
    outcomes = np.zeros(trials, OUTCOME)
    runner_for(point)(point, 1, 0, outcomes)
    return outcomes


@pytest.mark.parametrize("rule", ["sed", "relaxed"])
@pytest.mark.parametrize(("k", "threshold"), [(1, "fixed"), (5, "randomized"), (8, "fixed")])
def test_one_posterior_for_each_message_sends_the_same_frames_as_levels(k, threshold, rule):
    grouped, one_by_one = (
        outcomes_at(Point(k, 0.07, 0.07, 0.02, rule, threshold, lists), 200) for lists in ("levels", "messages")
    )
    assert grouped[["symbols", "wrong"]].tolist() == one_by_one[["symbols", "wrong"]].tolist()
    assert grouped["residual"] == pytest.approx(one_by_one["residual"])


@pytest.mark.parametrize(("lists", "trials"), [("levels", 20_000), ("messages", 400)])
def test_the_relaxed_rule_as_written_stalls(lists, trials):
    nearer, up = (
        result_here(Point(8, 0.05, 0.05, 1e-3, rule, "fixed", lists), trials)
        for rule in ("relaxed", "relaxed-as-written")
    )
    assert up.mean_blocklength > nearer.mean_blocklength + 2


@pytest.mark.parametrize("trial", range(20))
def test_horstein_follows_the_textbook_form(trial):
    point = Point(6, 0.1, 0.1, 1e-3, "horstein", "fixed", "intervals")
    rng, twin = TrialRng(point, 5, trial), TrialRng(point, 5, trial)
    frame, true, lengths = HorsteinFrame(point, rng), twin.below(64), np.full(64, 1 / 64)
    frame.update(1)  # off the exact tie that the first midpoint is
    lengths *= np.repeat([0.2, 1.8], 32)
    while lengths.max() < 1 - point.epsilon:
        assert not frame.sure
        share_of_0 = np.clip((0.5 - (lengths.cumsum() - lengths)) / lengths, 0, 1)
        x = frame.encode()
        assert x == (twin.uniform() >= share_of_0[true] if frame.leader_is_true() else share_of_0[true] < 0.5)
        y = x ^ rng.flip()
        twin.flip()
        frame.update(y)
        agreeing = 1 - share_of_0 if y else share_of_0
        lengths *= agreeing * 0.9 + (1 - agreeing) * 0.1
        lengths /= lengths.sum()
    assert frame.sure
    assert frame.residual == pytest.approx(1 - lengths.max())
    assert frame.leader_is_true() == (lengths.argmax() == true)


def test_horstein_errs_as_often_as_its_posterior_says():
    outcomes = outcomes_at(Point(5, 0.1, 0.1, 0.2, "horstein", "fixed", "intervals"), 2000)
    expected = outcomes["residual"].sum()
    assert abs(outcomes["wrong"].sum() - expected) < 4 * math.sqrt(expected)


def test_horstein_holds_at_the_limits_and_is_slower_than_sed():
    sed, horstein = simulate(1000, epsilon=1e-30, rule="sed,horstein", trials=10, jobs=1)
    assert (horstein.lists, horstein.frame_errors) == ("intervals", 0)
    assert 0 < horstein.mean_residual <= 1e-30
    assert 0.6 < horstein.rate < sed.rate
