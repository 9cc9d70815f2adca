"""A paced channel's positions stand for time: a fade lasts as long as its log says, or the user is told why not."""

import pytest

from common.link.reporting.events import PaceMissed, WindowTooSmall
from tests.support.simulated_link import SimulatedLink, some_bytes


def events_of(link, role, kind):
    return [event for event in link.events[role] if isinstance(event, kind)]


def link_with_a_fade(pace, seconds, **settings):
    start = pace // 10
    return SimulatedLink(endless="data", pace=pace, schedule=[(start, 0.5), (start + seconds * pace, 0.05)], **settings)


@pytest.mark.parametrize(
    ("pace", "delay", "settings"),
    [
        (1_000_000, 0, {}),
        (1_000_000, 0, {"feedback": "sparse"}),
        (1_000_000, 0, {"decisions": "soft"}),
        pytest.param(3_000_000, 0, {}, marks=pytest.mark.slow),
        pytest.param(3_000_000, 0, {"feedback": "sparse"}, marks=pytest.mark.slow),
        (100_000, 0, {"feedback": "sparse", "window": 3}),
        (200_000, 100, {"feedback": "sparse", "window": "auto"}),
        (200_000, 100, {"window": "auto"}),
    ],
    ids=str,
)
def test_an_outage_passes_at_the_pace(pace, delay, settings):
    link = link_with_a_fade(pace, 10, faults=[f"feedback:delay={delay}"], **settings)
    began = link.run(until=lambda: link.channel.position > pace // 10).now
    link.run(until=lambda: link.channel.position > pace // 10 + 10 * pace)
    assert link.now - began == pytest.approx(10, abs=0.5 + 15 * delay / 1000)
    link.run(until=lambda: "The channel is back." in link.notices("transmitter"), most_seconds=2)


@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_a_transfer_through_a_fade_repeats_whatever_the_timing(feedback):
    schedule, transcripts = [(20_000, 0.5), (220_000, 0.05)], set()
    for faults in ([], ["feedback:delay=30", "forward:drop=0.05"]):
        settings = {"feedback": feedback, "window": 3, "k": 100, "faults": faults}
        link = SimulatedLink(some_bytes(4000), pace=100_000, schedule=schedule, **settings).run()
        assert link.disk.output == link.data
        transcripts.add(link.status("receiver")["transcript"])
    assert len(transcripts) == 1


def test_a_link_that_cannot_keep_the_pace_says_once_that_the_schedule_is_stretched():
    link = link_with_a_fade(100_000, 10, feedback="sparse", faults=["feedback:delay=200"])
    (notice,) = events_of(link.run(until=lambda: link.now > 12), "channel", PaceMissed)
    assert notice.pace == 100_000 and "stretched" in notice.text
    assert notice.symbols_per_second < 5000 / 0.2  # One round of at most 5,000 symbols crosses in each round trip.


def test_a_pause_is_not_taken_for_a_slow_link():
    link = link_with_a_fade(100_000, 10, feedback="sparse")
    link.run(until=lambda: link.now > 1).command("channel", "pause", paused=True)
    link.run(until=lambda: link.now > 6).command("channel", "pause", paused=False)
    assert not events_of(link.run(until=lambda: link.now > 9), "channel", PaceMissed)


def test_with_no_schedule_a_slow_link_stretches_nothing():
    link = SimulatedLink(endless="data", pace=100_000, feedback="sparse", faults=["feedback:delay=200"])
    assert not events_of(link.run(until=lambda: link.now > 6), "channel", PaceMissed)


def link_whose_delay_changes(delay, **settings):
    link = SimulatedLink(endless="data", feedback="sparse", faults=["feedback:delay=20"], **settings)
    link.run(until=lambda: link.transmitter.rounds > 10)
    link.command("receiver", "fault", specs=[f"feedback:delay={delay}"])
    return link


def test_a_window_that_the_path_has_outgrown_is_named_once_with_one_that_fills_the_channel():
    link = link_whose_delay_changes(400, pace=20_000, window="auto")
    (hint,) = events_of(link.run(until=lambda: link.now > 20), "transmitter", WindowTooSmall)
    assert hint.window == 3 and hint.round_trip == pytest.approx(0.4, rel=0.1)
    assert f"--window {hint.better_window} " in hint.text
    better = link_whose_delay_changes(400, pace=20_000, window=hint.better_window)
    assert link.channel.position < 0.5 * 20_000 * 20
    assert better.run(until=lambda: better.now > 20).channel.position > 0.95 * 20_000 * 20


@pytest.mark.parametrize(("delay", "window"), [(80, "auto"), (400, 3)])
def test_a_window_that_still_does_or_that_the_user_chose_gets_no_hint(delay, window):
    link = link_whose_delay_changes(delay, pace=20_000, window=window)
    assert not events_of(link.run(until=lambda: link.now > 10), "transmitter", WindowTooSmall)
