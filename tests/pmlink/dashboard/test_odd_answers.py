"""Whatever a peer says, the page is drawn, and what it said stays text."""

import copy
import math

import pytest

from common.link.inspection.answer import FrameAnswer
from common.link.reporting.events import Stopped
from common.link.reporting.status import ChannelStatus, LinkStatus
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.history import History
from pmlink.dashboard.job import Job
from pmlink.dashboard.monitor import Snapshot
from pmlink.dashboard.page.controls import Controls
from pmlink.dashboard.page.document import draw_panels
from pmlink.dashboard.page.plots import Plots
from pmlink.dashboard.slow_motion import SlowMotion
from pmlink.dashboard.steering import Steering
from tests.support.simulated_link import SimulatedLink

MARKUP = '"><img src=x onerror=alert(1)>'
MISSING = object()
ODD = [MISSING, None, True, 0, -1, 2**64 - 1, 5e-324, 1e300, -1e300, math.nan, math.inf, MARKUP, b"x", [1], {"a": 1}]


@pytest.fixture(scope="module", params=["full", "sparse"])
def answers(request):
    link = SimulatedLink(endless="frames", k=4, lanes=2, faults=["forward:delay=1"], feedback=request.param, window=1)
    link.run(lambda: link.status("receiver").get("frames", 0) > 5 and link.status("transmitter")["active_lanes"] == 2)
    link.command("channel", "pause", paused=True)
    until = link.now + 0.01
    link.run(lambda: link.now > until)
    status = {
        role: link.status(role) | {"connected": {"channel": True}, "paused": False} for role in LinkStatus._fields
    }
    return {"status": status, "frames": {role: link.command(role, "frame") for role in Mirrors._fields}}


def places(value, path=()):
    """The path to every value; in a list, to its first item only."""
    items = value.items() if isinstance(value, dict) else enumerate(value[:1]) if isinstance(value, list) else ()
    for key, item in items:
        yield (*path, key)
        yield from places(item, (*path, key))


def replaced(value, path, new):
    value = copy.copy(value)
    if len(path) > 1:
        value[path[0]] = replaced(value[path[0]], path[1:], new)
    elif new is MISSING:
        del value[path[0]]
    else:
        value[path[0]] = new
    return value


def snapshots(answers):
    """As it is, twice, and at a pace that is shown live."""
    status = LinkStatus.read(answers["status"])
    mirrors = Mirrors(*(FrameAnswer.read(answers["frames"].get(role)) for role in Mirrors._fields))
    history, slow_motion = History(), SlowMotion(lambda: mirrors)
    for now, each in enumerate((status, status, status._replace(channel=ChannelStatus(pace=1)))):
        history.add(each, now)
        slow_motion.update(each, now)
        yield Snapshot(now, each, mirrors, slow_motion.scene, history.samples, job=Job().updated(each, {}, set()))


@pytest.mark.slow
def test_no_missing_or_wrongly_typed_value_breaks_the_page(answers):
    assert [snapshot.scene.is_replay for snapshot in snapshots(answers)] == [True, True, False]
    steering = Steering(None, lambda: None)
    steering.close()
    plots, controls = Plots(), Controls(steering)
    is_sparse = answers["frames"]["receiver"]["feedback"] == "sparse"  # then only its frames are new
    for path in (path for path in places(answers) if len(path) > 1 and not (is_sparse and path[0] == "status")):
        for odd in ODD:
            for snapshot in snapshots(replaced(answers, path, odd)):
                drawn = "".join(draw_panels(snapshot, "").values())
                assert "<img" not in drawn and "nan" not in drawn, (path, odd)
                if path[0] == "status" and snapshot.time == 1:
                    plots.show(snapshot.samples)
                    controls.follow(snapshot.status, snapshot.time)


def test_text_from_a_peer_is_shown_as_text(answers):
    snapshot = next(snapshots(replaced(answers, ("status", "receiver", "state"), MARKUP)))
    panels = draw_panels(snapshot, notice=MARKUP)
    assert "&lt;img src=x" in panels["link"]
    assert "&lt;img src=x" in panels["headline"]


@pytest.mark.parametrize("outcome", ["done", "stopped", "failed"])
def test_odd_last_words_are_drawn_and_stay_text(answers, outcome):
    snapshot, status = next(snapshots(answers)), answers["status"]["transmitter"] | {"sha256": "", "bytes": 1}
    for odd_status in (replaced(status, [key], odd) for key in status for odd in ODD):
        told = {"transmitter": Stopped(outcome=outcome, error=MARKUP, status=odd_status)}
        drawn = "".join(draw_panels(snapshot._replace(job=Job().updated(snapshot.status, told, set())), "").values())
        assert f'id="ending" class="{outcome}"' in drawn and "<img" not in drawn
