"""Sparse feedback in the lab: against both ends of the link's codec, and against a separate implementation."""

import math

import numpy as np
import pytest

from benchmarks.sparse_rates import REFERENCE
from common.code.bits import pack
from common.code.sparse.interleaving import deinterleave
from pmlink.lab import simulate
from pmlink.lab.frames.batch import runner_for
from pmlink.lab.point import Point
from pmlink.lab.tally import OUTCOME
from tests.support.frames import carry_sparse, random_messages


@pytest.mark.parametrize(("k", "p", "design_p"), [(9, 0.2, 0.2), (113, 0.11, 0.11), (300, 0.08, 0.05)])
def test_the_verdict_is_that_of_a_full_decode(k, p, design_p):
    point = Point(k, p, design_p, 0.25, "", feedback="sparse", slack=0.5)
    flips, outcomes, position = np.random.default_rng(1).random(200_000) < p, np.zeros(60, OUTCOME), 0
    assert runner_for(point)(point, 0, 0, outcomes, flips) == 60

    def next_flips(count):
        nonlocal position
        position += count
        return deinterleave(flips[position - count : position].astype(np.uint8))

    for outcome, message in zip(outcomes, random_messages(60, k), strict=True):
        (frame,) = carry_sparse(point.code, message[None], next_flips)
        found = (frame.symbols, frame.round_trips - 1, frame.message != pack(message), frame.capped)
        assert outcome[["symbols", "fed_back", "wrong", "capped"]].tolist() == found
    assert 0 < outcomes["wrong"].sum() < 60


@pytest.mark.parametrize(
    "row", [row for row in REFERENCE if row.p < 0.2], ids=lambda row: f"{row.k}-{row.p}-{row.slack}"
)
def test_it_is_as_good_as_the_reference(row):
    (found,) = simulate(row.k, row.p, row.epsilon, feedback="sparse", slack=row.slack, trials=3000)
    error = 4 * found.sd_blocklength / math.sqrt(found.trials)
    assert row.blocklength * 0.99 - error < found.mean_blocklength < row.most_blocklength + error
    assert found.mean_round_trips < 1.1 * row.round_trips


@pytest.mark.parametrize("epsilon", [0.1, 0.01])
def test_counted_errors_stay_within_epsilon(epsilon):
    for found in simulate("1,8,64", 0.11, epsilon, feedback="sparse", trials=10_000):
        assert 0 < found.frame_errors < epsilon * found.trials
