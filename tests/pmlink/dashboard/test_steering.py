"""The controls that take more than one request, on a real link."""

import contextlib

import pytest

from pmlink.control import Control
from pmlink.dashboard import wrong_bit
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.steering import Steering
from tests.support.processes import wait_until


@pytest.fixture
def steering(bench, control, monkeypatch):
    for name in ("wrong_bit._PARTING_TIMEOUT", "hurrying._MOST_SECONDS"):
        monkeypatch.setattr(f"pmlink.dashboard.{name}", 120)
    bench.start("run", "--endless", "frames", "--k", 16, "--lanes", 32)
    bench.wait_for("transmitter", "frames")
    with contextlib.closing(Steering(control, lambda: None)) as steering:
        yield steering


def test_a_wrong_bit_holds_the_link_apart_then_mended_and_lets_it_go(steering, bench, control, monkeypatch):
    seen = []

    def look():
        if "held" in steering.notice:
            seen.append((Mirrors.read(control).parted, control.status()["channel"]["paused"]))

    monkeypatch.setattr(steering._queue, "_on_change", look)
    monkeypatch.setattr(wrong_bit, "_PARTED_SECONDS", 0.05)
    monkeypatch.setattr(wrong_bit, "_MENDED_SECONDS", 0.05)
    steering.wrong_bit()
    rounds = bench.wait_for("transmitter", "resyncs")["rounds"]
    bench.wait_for("transmitter", "rounds", rounds + 10)
    assert seen == [(True, True)]
    assert control.status()["receiver"]["faults"] == {}


def test_a_slow_pace_leaves_one_frame_in_flight_and_closing_ends_a_pause(steering, control):
    def is_slow():
        transmitter, channel, _ = control.status().values()
        return channel["pace"] == 2 and not channel["paused"] and transmitter["active_lanes"] <= 1

    steering.set_pace(2)
    wait_until(is_slow)
    steering.pause()
    wait_until(lambda: control.status()["channel"]["paused"])
    steering.close()
    assert not control.status()["channel"]["paused"]


def test_a_command_that_fails_says_why(bench):
    with Control(bench.port, timeout=0.05) as control, contextlib.closing(Steering(control, lambda: None)) as steering:
        steering.set_noise(0.1)
        assert "no channel answers" in wait_until(lambda: steering.notice)
