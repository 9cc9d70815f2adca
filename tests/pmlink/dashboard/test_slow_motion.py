"""The frame that is shown, from the real cores on a made-up clock."""

import math
import re

import pytest

from common.link.status import ChannelStatus, LinkStatus
from common.wire.control import MOST_REPLY_BYTES, decode_message, encode_message
from pmlink.dashboard.answers import Fields, Mirrors
from pmlink.dashboard.page.frame_panel import draw_frame
from pmlink.dashboard.scene import replay_of
from pmlink.dashboard.slow_motion import SlowMotion
from tests.support.simulated_link import SimulatedLink


def over_the_wire(answer):
    return Fields(decode_message(encode_message({"id": 0, "result": answer}), MOST_REPLY_BYTES)["result"])


def mirrors_of(link):
    return Mirrors(*(over_the_wire(link.command(role, "frame")) for role in Mirrors._fields))


def status_of(link):
    return LinkStatus.read({role: link.status(role) for role in LinkStatus._fields})


def settle(link, operation, **arguments):
    link.command("channel", operation, **arguments)
    until = link.now + 0.01
    link.run(lambda: link.now > until)


def paused_after(frames, **settings):
    link = SimulatedLink(endless="frames", **settings)
    link.run(lambda: link.status("receiver").get("frames", 0) >= frames)
    settle(link, "pause", paused=True)
    return link


@pytest.mark.parametrize("lists", ["levels", "ranges"])
def test_a_replay_climbs_to_the_threshold_with_the_same_lists_at_both_ends(lists):
    link = paused_after(3, k=16, lanes=1, p=0.11, design_p=0.11, lists=lists)
    scenes = replay_of(mirrors_of(link))
    assert [scene.symbols for scene in scenes] == list(range(16, 16 + len(scenes)))
    for scene in scenes:
        ours, theirs = ([vars(group) for group in side.groups.parts("groups")] for side in scene[5:7])
        assert ours == theirs != []
        assert len(scene.sent) == len(scene.receiver.heard) == scene.symbols
        true = scene.transmitter.groups.parts("groups")[scene.transmitter.groups.count("true_group")]
        assert 1 / (1 + 2 ** -scene.path[-1][1]) == pytest.approx(true.number("posterior") / true.number("size"))
        assert scene.receiver.groups.count("true_group") is None

    last = scenes[-1]
    assert [symbols for symbols, _ in last.path] == list(range(last.symbols + 1))
    assert last.path[-2][1] < math.log2(999) <= last.path[-1][1]
    # The page's own sum over the first symbols meets the transmitter's list.
    (_, before), (_, after) = last.path[15:17]
    gain = (1 + 2**-before) / (1 + 2**-after)
    assert gain == pytest.approx(2 * (0.89 if last.sent[15] == last.receiver.heard[15] else 0.11))


def test_flips_are_marked_where_they_happened():
    link = paused_after(1, k=16, lanes=1, p=0, design_p=0.05, schedule=[(0, 0), (3, 1), (4, 0), (17, 1), (18, 0)])
    received = re.search('id="received">(.*?)</div>', draw_frame(replay_of(mirrors_of(link))[-1]))[1]
    assert [i for i, cell in enumerate(received.split("</i>")) if "flip" in cell] == [3, 17]


@pytest.mark.parametrize(("k", "epsilon"), [(1, 0.25), (16, 1e-30), (1000, 1e-6)])
def test_frames_at_the_limits_are_replayed_to_their_end(k, epsilon):
    scenes = replay_of(mirrors_of(paused_after(1, k=k, epsilon=epsilon, lanes=1)))
    assert scenes[0].symbols == k
    assert scenes[-1].path[-1][1] >= math.log2((1 - epsilon) / epsilon)
    assert "one message has won" in draw_frame(scenes[-1])
    assert not any(re.search("nan|inf", draw_frame(scene)) for scene in scenes)


def test_a_frame_too_long_to_rebuild_is_shown_as_it_is_now():
    link = SimulatedLink(endless="frames", k=1000, lanes=1, p=0.3, design_p=0.3)
    link.run(lambda: link.status("receiver").get("symbols", 0) > 3100)
    settle(link, "pause", paused=True)
    slow_motion = SlowMotion(lambda: mirrors_of(link))
    slow_motion.update(status_of(link), 0)
    assert slow_motion.scene.symbols > 3100
    assert not slow_motion.scene.sent
    assert draw_frame(slow_motion.scene).count('class="cut"') == 2
    assert 'id="posterior"' in draw_frame(slow_motion.scene)


def test_a_pause_holds_the_replay_and_steps_move_it_on_into_the_live_frame():
    link = paused_after(3, k=16, lanes=1)
    slow_motion = SlowMotion(lambda: mirrors_of(link))
    length = len(replay_of(mirrors_of(link)))
    slow_motion.update(status_of(link)._replace(channel=ChannelStatus(paused=False)), 0)
    for now in (10, 20):
        slow_motion.update(status_of(link), now)
    shown = [slow_motion.scene]
    for _ in range(length):
        settle(link, "step")
        slow_motion.update(status_of(link), 30)
        shown.append(slow_motion.scene)
    assert [(scene.is_replay, scene.symbols) for scene in shown[:-1]] == [(True, 16 + i) for i in range(length)]
    assert not shown[-1].is_replay


def test_a_slow_link_is_shown_live_from_the_first_symbol_to_the_last():
    link = paused_after(0, k=8, pace=2)
    slow_motion, shown = SlowMotion(lambda: mirrors_of(link)), []
    while not shown or shown[-1].number == 0:
        settle(link, "step")
        slow_motion.update(status_of(link), link.now)
        shown.append(slow_motion.scene)
    *first_frame, _ = shown
    assert [scene.symbols for scene in first_frame] == list(range(1, len(first_frame) + 1))
    assert all(scene.path[-1][0] == scene.symbols for scene in first_frame)
    assert first_frame[-1].receiver.groups.text("phase") == "done"


@pytest.mark.parametrize("rounds_before", range(10))
def test_a_wrong_bit_shows_wherever_in_a_frame_it_falls(rounds_before):
    link = paused_after(1, k=8, lanes=1)
    slow_motion = SlowMotion(lambda: mirrors_of(link))

    def step():
        settle(link, "step")
        slow_motion.update(status_of(link), link.now)
        return draw_frame(slow_motion.scene)

    for _ in range(rounds_before):
        step()
    link.command("receiver", "fault", specs=["feedback:flip=1"])
    while link.status("receiver")["faults"]:
        drawn = step()
    assert slow_motion.mirrors.parted
    assert "differs from the receiver" in drawn
    assert "differs from the receiver" not in step()
    assert not slow_motion.mirrors.parted
