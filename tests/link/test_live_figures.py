"""What `status` says of a running link, on a made-up clock."""

import itertools

import numpy as np
import pytest

from common.information import capacity
from common.link.core import Traced
from common.link.reporting.status import LinkStatus
from pmlink.cli.status import describe
from tests.support.simulated_link import SimulatedLink, some_bytes
from transmitter.input.latency import Latency

WALK_THROUGH = {"endless": "data", "pace": 20_000, "p": 0.02}


def answers(link):
    return {role: link.status(role) for role in LinkStatus._fields}


def watch(link, seconds, key="recent_rate", every=0.25):
    """The receiver's figure, by the seconds from now."""
    start, seen = link.now, {}
    for tick in range(1, int(seconds / every) + 1):
        link.run(lambda due=start + tick * every: link.now >= due)
        seen[tick * every] = link.status("receiver").get(key)
    return seen


@pytest.mark.parametrize("code", [{}, {"feedback": "sparse"}, {"feedback": "sparse", "window": 8}], ids=str)
@pytest.mark.slow
def test_after_a_step_the_rate_is_settling_and_then_near_the_new_capacity(code):
    link = SimulatedLink(**WALK_THROUGH, **code)
    before = watch(link, 12 if "window" in code else 7)
    assert before[0.25] is None
    assert LinkStatus.read(answers(link)).rate == pytest.approx(capacity(0.02), rel=0.1)
    link.command("channel", "noise", p=0.2)
    first = watch(link, 2)
    assert "rate         settling, beside the capacity 0.2781\n" in describe(answers(link))
    after = {2 + time: rate for time, rate in watch(link, 31).items()}
    assert max(filter(None, [*before.values(), *first.values(), *after.values()])) <= 1
    for time, rate in after.items():
        assert (rate is None and time < 30) or rate == pytest.approx(capacity(0.2), rel=0.2), time


def test_a_paced_sparse_link_loses_no_frame_to_its_few_pilots():
    link = SimulatedLink(endless="frames", k=1000, epsilon=1e-6, pace=20_000, p=0.2, design_p="auto", feedback="sparse")
    status = link.run(lambda: link.now > 80).status("transmitter")
    assert status["frames"] > 400 and status["frame_errors"] == 0


def test_under_a_window_of_full_feedback_the_rate_is_that_of_the_whole_job():
    link = SimulatedLink(some_bytes(40_000), k=100, window=8, lanes=512, pace=20_000)
    rates = [rate for rate in watch(link, 20).values() if rate is not None]
    assert len(rates) > 20 and rates == pytest.approx([link.run().status("transmitter")["rate"]] * len(rates), rel=0.08)


@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_at_two_symbols_a_second_the_rate_never_passes_one(feedback):
    slow = SimulatedLink(endless="frames", k=16, design_p="auto", p=0.02, feedback=feedback, pace=2)
    rates = [*watch(slow, 1000, every=1).values()]
    assert rates[-1] == pytest.approx(0.7, abs=0.15) and max(filter(None, rates)) <= 1


def test_pilots_checks_and_failed_blocks_are_paid_for():
    link = SimulatedLink(endless="data", k=100, epsilon=0.02, pace=2000, lanes=100)
    rates = [rate for rate in watch(link, 100, every=1).values() if rate is not None]
    whole = link.status("receiver")
    assert whole["repeated_frames"] > 50 and whole["rate"] < 0.9 * capacity(0.05)
    assert np.mean(rates) == pytest.approx(whole["rate"], rel=0.08)


def test_wrong_frames_carry_nothing():
    link = SimulatedLink(endless="frames", k=16, design_p=0.05, epsilon=0.1, p=0.2, pace=50_000)
    watch(link, 0.5)
    sent, _, received = status = LinkStatus.read(answers(link))
    assert received.recent_rate > 1.2 * capacity(0.2)
    assert status.rate == pytest.approx(16 * (sent.frames - sent.frame_errors) / sent.symbols, abs=0.03)


@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_a_fixed_design_p_soon_says_that_it_is_failing_and_never_shows_the_old_rate(feedback):
    link = SimulatedLink(**WALK_THROUGH, design_p=0.02, feedback=feedback)
    assert "failing its checks" not in watch(link, 5, "state").values()
    link.command("channel", "noise", p=0.2)
    for _ in range(14):
        watch(link, 0.5)
        assert (LinkStatus.read(answers(link)).rate or 0) <= 1.15 * capacity(0.2)
    assert (link.status("receiver")["state"], link.status("receiver")["recent_rate"]) == ("failing its checks", 0)
    assert link.notices("transmitter") == ["No block passes its check at this fixed design p."]


@pytest.mark.parametrize(("k", "p", "feedback"), [*itertools.product([1, 16, 1000], [0.001, 0.2], ["full", "sparse"])])
def test_a_matched_design_p_is_never_said_to_fail(k, p, feedback):
    assert not SimulatedLink(some_bytes(300), k=k, p=p, design_p=p, feedback=feedback).run().notices("transmitter")


def test_a_lone_frames_latency_is_its_round_trips_and_one_for_its_report():
    link = SimulatedLink(frames=40, k=20, p=0, design_p=0.05, lanes=1, faults=["feedback:delay=100"]).run()
    status = link.status("transmitter")
    assert status["latency_median"] == pytest.approx(0.1 * (status["mean_round_trips"] + 1), rel=0.02)
    assert status["bits_per_second"] == 800 / status["seconds"]


def test_a_blocks_latency_runs_on_through_its_repeat():
    calm, hit = (
        SimulatedLink(bytes(200), design_p=0.05, pace=1000, schedule=bursts).run().status("transmitter")
        for bursts in ([], [(0, 0.5, None, None, None, 4000)])
    )
    assert hit["repeated_frames"] > calm["repeated_frames"] == 0
    assert 2 < calm["latency_p99"] < hit["latency_p99"] - 3 and hit["latency_p99"] > 0.9 * hit["seconds"]


def test_the_quantiles_are_numpys_in_bounded_memory():
    latency, seconds = Latency(), np.random.default_rng(1).lognormal(-2, 2, 20_000)
    for number, each in enumerate(seconds.tolist()):
        latency.now = 0
        latency.begin([number])
        latency.now = each
        latency.confirm([number])
    assert [latency.percentile(50), latency.percentile(99)] == pytest.approx(np.percentile(seconds, [50, 99]), rel=0.01)
    assert len(latency._counts) < 2000 and not latency._began


def test_a_resumed_receiver_says_what_it_had():
    link = SimulatedLink(some_bytes(20_000), k=100, lanes=64)
    held = len(link.run(lambda: link.disk.partial).disk.partial)
    link.restart("receiver")
    assert link.run().status("receiver")["resumed_bytes"] == held
    assert link.status("transmitter")["rounds"] > link.status("receiver")["rounds"]
    assert f"Resuming after the {held:,} bytes that are here already." in link.notices("receiver")


@pytest.mark.parametrize("scheme", [{}, {"feedback": "sparse"}, {"decisions": "soft"}])
@pytest.mark.parametrize(("job", "told"), [({"data": b"hi"}, 2), ({"frames": 4}, 4)])
def test_a_trace_tells_the_first_frames_and_says_so(job, told, scheme):
    events = SimulatedLink(**job, trace=True, **scheme).run().events["transmitter"]
    traces = [event.text for event in events if isinstance(event, Traced)]
    assert len(traces) == told and ("Only these first 2 frames" in traces[-1]) == ("data" in job)
