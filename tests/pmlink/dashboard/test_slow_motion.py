"""The frame that is shown, from the real cores on a made-up clock."""

import math
import re
from itertools import accumulate

import pytest

from common.link.inspection.answer import FrameAnswer
from common.link.reporting.status import ChannelStatus, LinkStatus
from common.wire.control import MOST_REPLY_BYTES, decode_message, encode_message
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.hurrying import hurry_to_fresh_frame
from pmlink.dashboard.page.frame_panel import draw_frame
from pmlink.dashboard.scene import replay_of
from pmlink.dashboard.slow_motion import SlowMotion
from pmlink.dashboard.stepping import step_to_shown_cohort
from pmlink.dashboard.wrong_bit import show_wrong_bit
from tests.support.simulated_link import SimulatedLink


def over_the_wire(answer):
    return FrameAnswer.read(decode_message(encode_message({"id": 0, "result": answer}), MOST_REPLY_BYTES)["result"])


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
        ours, theirs = ([vars(group) for group in side.moment.groups] for side in (scene.transmitter, scene.receiver))
        assert ours == theirs != []
        assert len(scene.sent) == len(scene.receiver.heard) == scene.symbols
        true = scene.transmitter.moment.groups[scene.transmitter.moment.true_group]
        assert 1 / (1 + 2 ** -scene.path[-1][1]) == pytest.approx(true.posterior / true.size)
        assert scene.receiver.moment.true_group is None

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
    assert first_frame[-1].receiver.moment.phase == "done"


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


def test_the_winner_keeps_no_colour_of_a_half():
    drawn = draw_frame(replay_of(mirrors_of(paused_after(1, k=16, lanes=1)))[-1])
    assert re.findall('class="bar"><i class="(\\w+)"', drawn) == 2 * ["won", *5 * ["whole"]]


@pytest.mark.parametrize(("k", "p"), [(1, 0.05), (16, 0.11), (1000, 0.2)])
def test_a_sparse_replay_tells_each_increment_before_it_is_sent(k, p):
    link = paused_after(3, k=k, lanes=1, p=p, design_p=p, feedback="sparse", window=1)
    *scenes, last = replay_of(mirrors_of(link))
    assert [vars(scene.increment) for scene in scenes] == [vars(each) for each in last.increments]
    assert [scene.symbols for scene in (*scenes, last)] == [0, *accumulate(each.length for each in last.increments)]
    for scene in scenes:
        coming = scene.transmitter.moment.coming
        assert coming and last.sent[scene.symbols :][: scene.increment.length].startswith(coming)
        assert scene.path[-1][0] == scene.symbols and not scene.receiver.moment.coming
        drawn = draw_frame(scene)
        assert drawn.count(f"increment {scene.increment.number}: {scene.increment.length:,} symbol") == 2
        assert "differs" not in drawn and not re.search("nan|inf", drawn)
    assert last.path[-1][1] >= math.log2(999)
    assert f"Ended</b> in {len(scenes)} round trips" in draw_frame(last)


def test_a_rebuilt_sparse_frame_is_the_one_that_the_link_holds():
    link = SimulatedLink(endless="frames", k=16, epsilon=1e-9, pace=5000, design_p="auto", feedback="sparse", window=8)
    for seconds in range(2, 12):
        link.run(lambda due=seconds: link.now > due)
        shown, pool = link.command("transmitter", "frame")["open"], link.transmitter.session.mirrors[0].pool
        view, increment = pool.view(shown["number"])
        assert (shown["true_group"], shown["group_count"]) == (view.true_group, len(view.groups))
        assert shown["coming"] == "".join(map(str, pool.symbols(increment.length - increment.heard)))


def test_a_slow_sparse_link_is_shown_live_within_its_increments():
    link = paused_after(0, k=8, pace=2, feedback="sparse", window=1)
    slow_motion, shown = SlowMotion(lambda: mirrors_of(link)), []
    while not shown or shown[-1].number == 0:
        settle(link, "step")
        slow_motion.update(status_of(link), link.now)
        shown.append(slow_motion.scene)
    *scenes, last, _ = shown
    assert [scene.symbols for scene in scenes] == list(range(1, last.symbols))
    assert scenes[2].sent + scenes[2].transmitter.moment.coming == last.sent[:8]
    assert "one message has won" in draw_frame(last)


class SimulatedControl:
    """As much of `Control` and of `RequestQueue` as the demonstrations use."""

    waiting = is_interrupted = False

    def __init__(self, link):
        self.link = link

    def ask(self, roles, operation, lenient, **arguments):
        return {role: self.link.command(role, operation, **arguments) for role in roles}

    def frames(self):
        return self.ask(Mirrors._fields, "frame", True)

    def status(self):
        return {role: self.link.status(role) for role in LinkStatus._fields}

    def pause(self):
        settle(self.link, "pause", paused=True)

    def set_pace(self, pace):
        self.link.command("channel", "pace", pace=pace)

    def step(self, rounds=1):
        for _ in range(rounds):
            before = self.link.transmitter.rounds
            self.link.command("channel", "step")
            self.link.run(lambda before=before: self.link.transmitter.rounds > before)
        settle(self.link, "pause", paused=True)

    def fault(self, spec):
        self.link.command("receiver", "fault", specs=[spec])

    def wait_until(self, condition, seconds):
        return any(condition() for _ in range(100))

    def say(self, notice):
        pass


@pytest.mark.parametrize("window", [1, 8])
@pytest.mark.parametrize("feedback", ["full", "sparse"])
@pytest.mark.parametrize("seed", range(3))
def test_a_wrong_bit_hits_the_shown_frame_and_one_step_mends_it(feedback, window, seed):
    link = paused_after(50, k=16, lanes=64, design_p="auto", feedback=feedback, window=window, seed=seed)
    control = SimulatedControl(link)
    slow_motion = SlowMotion(lambda: Mirrors.read(control))
    show_wrong_bit(control, control, user_is_stepping=True)
    slow_motion.update(status_of(link), 0)
    assert slow_motion.mirrors.parted and link.transmitter.resyncs == 0
    assert "differs from the receiver" in draw_frame(slow_motion.scene)

    step_to_shown_cohort(control, control)
    control.step()
    slow_motion.update(status_of(link), 1)
    assert not slow_motion.mirrors.parted and link.transmitter.resyncs == 1
    assert "differs from the receiver" not in draw_frame(slow_motion.scene)


@pytest.mark.parametrize("code", [{}, {"feedback": "sparse", "window": 8}], ids=str)
def test_frames_are_replayed_while_the_echoes_are_delayed(code):
    link = SimulatedLink(endless="frames", k=16, lanes=256, faults=["feedback:delay=100"], **code)
    link.run(lambda: link.now > 1, most_seconds=2).run(lambda: not replay_of(mirrors_of(link)), most_seconds=1)
    assert replay_of(Mirrors.read(SimulatedControl(link)))


def test_a_leader_is_told_with_its_true_posterior():
    link, leads = paused_after(1, k=16, lanes=1, p=0.11, design_p=0.11, feedback="sparse"), []
    while not leads or min(leads) >= 0.5:
        settle(link, "step", rounds=4)
        for scene in replay_of(mirrors_of(link)):
            if scene.increment and scene.increment.confirming:
                leads.append(scene.transmitter.moment.groups[0].posterior)
                told = re.search(r"one message leads, at ([\d.]+),", draw_frame(scene))[1]
                assert float(told) == pytest.approx(leads[-1], abs=1e-3)


@pytest.mark.parametrize("window", [1, 4])
@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_slowing_a_crowded_link_shows_a_fresh_frame_from_its_first_symbol_to_its_end(feedback, window):
    link = paused_after(300, k=16, design_p="auto", feedback=feedback, window=window, lanes=256)
    control = SimulatedControl(link)
    before = link.status("transmitter")
    hurry_to_fresh_frame(control, control, 2)
    assert before["active_lanes"] > 100 and link.status("channel")["pace"] == 2
    assert link.status("transmitter")["rounds"] - before["rounds"] < 400 * window
    link.command("channel", "pause", paused=False)
    slow_motion = SlowMotion(lambda: mirrors_of(link))
    slow_motion.update(status_of(link), link.now)
    old, shown = slow_motion.scene.number, []
    while not shown or shown[-1].receiver.moment.phase != "done":
        link.run(lambda rounds=link.transmitter.rounds: link.transmitter.rounds > rounds)
        slow_motion.update(status_of(link), link.now)
        shown += [slow_motion.scene] * (slow_motion.scene.number != old)
    assert len({scene.number for scene in shown}) == 1
    assert sorted({scene.symbols for scene in shown}) == list(range(1, shown[-1].symbols + 1))


@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_every_wrong_bit_shows_both_lists_even_where_it_ends_the_frame_at_one_end(feedback):
    link = paused_after(50, k=16, pace=100_000, design_p="auto", feedback=feedback)
    control = SimulatedControl(link)
    slow_motion, phases = SlowMotion(lambda: Mirrors.read(control)), set()
    for click in range(10):
        show_wrong_bit(control, control, user_is_stepping=True)
        slow_motion.update(status_of(link), link.now)
        scene, drawn = slow_motion.scene, draw_frame(slow_motion.scene)
        assert 'class="empty"' not in drawn and "differs from the receiver" in drawn, click
        assert sum(x != y for x, y in zip(scene.transmitter.heard, scene.receiver.heard, strict=True)) == 1
        phases.add((scene.transmitter.moment.phase == "done", scene.receiver.moment.phase == "done"))
        control.step()
        slow_motion.update(status_of(link), link.now)
        assert 'class="empty"' not in draw_frame(slow_motion.scene), click
        control.step(3)
    assert (False, True) in phases
