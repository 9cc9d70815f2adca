"""A trace with no seed gets one whose frames reach the communication phase."""

import itertools
import re

import pytest

import pmlink
from common.link.core import Traced
from pmlink.launcher import trace_seed
from pmlink.launcher.options import plan_for
from tests.support.simulated_link import SimulatedLink

SCHEMES = [{}, {"feedback": "sparse"}, {"decisions": "soft"}]


@pytest.fixture(autouse=True)
def seeds_in_turn(monkeypatch):
    seeds = itertools.count()
    monkeypatch.setattr(trace_seed, "seed_or_new", lambda _: next(seeds))


def picked(**options):
    plan, preface = trace_seed.with_telling_seed(plan_for({"on_trace": print, **options}), print)
    return plan, " ".join(preface.split())


@pytest.mark.parametrize("pace", [None, 100])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_rehearsal_foretells_a_transfer_whatever_its_bytes(scheme, pace):
    for data in (b"", b"hi", b"other bytes"):
        plan, preface = picked(pace=pace, **scheme)
        link = SimulatedLink(data, seed=plan.channel.seed, pace=pace, trace=True, **scheme)
        told = lambda link=link: [event for event in link.events["transmitter"] if isinstance(event, Traced)]  # noqa: E731
        link.run(until=lambda told=told: len(told()) == 2)
        assert [trace.communicated for trace in told()] == [True, True]
        assert "first 2 frames reach" in preface and f"--seed {plan.transmitter.seed}." in preface


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_seed_that_is_picked_shows_a_flip(scheme):
    for _ in range(8):
        plan, preface = picked(frames=1, **scheme)
        link = SimulatedLink(frames=1, seed=plan.channel.seed, trace=True, **scheme).run()
        assert link.status("transmitter")["flips"] > 0 and "shows a flip" in preface


@pytest.mark.parametrize("options", [{"p": 0.0, "frames": 1}, {"p": 0.5}])
def test_the_search_ends_and_says_so_if_no_seed_will_do(monkeypatch, options):
    monkeypatch.setattr(trace_seed, "_SEARCH_SECONDS", 0.1)
    assert "none was found" in picked(**options)[1]


def test_a_users_noise_function_is_not_called_for_a_rehearsal():
    assert "no seed was picked" in picked(frames=1, noise=lambda positions, random: pytest.fail("it was called"))[1]


@pytest.mark.slow
def test_a_real_link_says_which_seed_it_picked_and_that_seed_gives_the_same_frames():
    first, again = [], []
    report = pmlink.run(frames=2, on_trace=first.append)
    assert len(first) == 2 and all(re.search(r"\d  communication", text) for text in first)
    assert pmlink.run(frames=2, seed=report.seed, on_trace=again.append).transcript == report.transcript
    preface, rest = first[0].split("\n\n", 1)
    assert preface.endswith(f"{report.seed}.") and [rest, first[1]] == again
