import pytest

from common.link.reporting.status import LinkStatus
from pmlink.dashboard.history import SPAN, History
from pmlink.dashboard.page.plots import rate_key


def status(paused=False, recent_rate=0.64, repeated_frames=0, **transmitter):
    channel = {"p": 0.05, "paused": paused, "capacity": 0.71}
    receiver = {"mode": "frames", "recent_rate": recent_rate, "repeated_frames": repeated_frames}
    return LinkStatus.read({"transmitter": transmitter, "channel": channel, "receiver": receiver})


def samples(*statuses):
    history = History()
    for now, each in enumerate(statuses):
        history.add(each, now)
    return history.samples


def test_hours_of_readings_leave_only_the_last_minute():
    history = History()
    for tick in range(3 * 3600 * 4):
        history.add(status(), tick / 4)
    assert len(history.samples) == 2 * SPAN + 1
    assert history.samples[-1].rate == 0.64


def test_repeats_and_resyncs_are_marked_when_their_counts_rise():
    seen = samples(
        status(resent_packets=5, resyncs=2),
        status(resent_packets=6, resyncs=2),
        status(resent_packets=6, resyncs=3),
        status(resent_packets=6, resyncs=3, repeated_frames=8),
        status(resent_packets=0, resyncs=0),  # a new link
    )
    assert [sample.time for sample in seen if sample.repeated] == [1, 3]
    assert [sample.time for sample in seen if sample.resynced] == [2]


def test_packets_sent_again_because_of_a_pause_are_no_repeats():
    seen = samples(status(resent_packets=0), status(paused=True, resent_packets=2), status(resent_packets=3))
    assert [sample.repeated for sample in seen] == [False] * 3


def test_the_lines_break_where_nobody_was_looking():
    history = History()
    history.add(status(resyncs=0), 0)
    history.add(status(resyncs=1), 30)
    assert [(sample.true_p, sample.resynced) for sample in history.samples] == [
        (0.05, False),
        (None, False),
        (0.05, False),
    ]


def test_the_rate_is_the_receivers_less_the_wrong_frames_or_else_settling():
    seen = samples(status(recent_rate=None), status(recent_error_rate=0.1), status(recent_rate=0.9))
    assert [sample.rate for sample in seen] == [None, pytest.approx(0.576), None]
    assert ["settling" in rate_key(seen[: i + 1]) for i in range(3)] == [True, False, True]
