"""A frame with soft decisions, from the pools to the page."""

import math
import re

import numpy as np
import pytest

from common.code.parameters import Code
from common.code.pool import History
from common.code.soft.frame import SoftFrame
from common.code.soft.reliabilities import round_llrs
from common.link.inspection.answer import FrameAnswer
from common.link.inspection.increments import describe_past
from common.link.inspection.soft import rebuild
from pmlink.cli.dashboard import lecture
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.history import History as Samples
from pmlink.dashboard.page.frame_panel import draw_frame
from pmlink.dashboard.page.plots import noise_key, noise_note
from pmlink.dashboard.scene import replay_of
from pmlink.dashboard.slow_motion import SlowMotion
from pmlink.dashboard.wrong_bit import show_wrong_bit
from pmlink.launcher.options import plan_for
from tests.pmlink.dashboard.test_slow_motion import SimulatedControl, over_the_wire, paused_after, status_of


def test_a_soft_frame_is_replayed_to_the_threshold_with_its_unsure_symbols_pale():
    rng, code = np.random.default_rng(1), Code(k=12, epsilon=1e-3, decisions="soft")
    frame = SoftFrame(code, message := rng.integers(0, 2, code.k, np.uint8))
    while not frame.ended:
        levels = 1 - 2.0 * frame.increment()
        frame.hear_some(*round_llrs(3 * (levels + rng.normal(0, math.sqrt(2 / 3), len(levels)))))
    history = History(0, np.array(frame.heard, np.uint8), reliabilities=np.array(frame.reliabilities, np.uint8))
    job = FrameAnswer(k=code.k, epsilon=code.epsilon, feedback="sparse", scheme="soft")
    answers = (job | FrameAnswer(ended=describe_past(rebuild, code, history, known)) for known in (message, None))
    scenes = replay_of(Mirrors(*(over_the_wire(answer.as_dict()) for answer in answers)))

    assert len(scenes) == frame.round_trips + 1 and scenes[-1].path[-1][1] >= math.log2(999)
    for scene in scenes[1:]:
        drawn = draw_frame(scene)
        cells = re.search('id="received">(.*?)</div>', drawn)[1].split("</i>")[:-1]
        shown = frame.reliabilities[scene.symbols - len(cells) : scene.symbols]
        assert ["unsure" in cell for cell in cells] == [reliability < 5 for reliability in shown]
        assert "by that symbol’s reliability" in drawn and "differs" not in drawn
    assert 'unsure"' in drawn


def test_a_wrong_bit_on_a_soft_link_shows_both_lists():
    link = paused_after(20, k=16, lanes=16, decisions="soft")
    control = SimulatedControl(link)
    slow_motion = SlowMotion(lambda: Mirrors.read(control))
    for click in range(5):
        show_wrong_bit(control, control, user_is_stepping=True)
        slow_motion.update(status_of(link), link.now)
        drawn = draw_frame(slow_motion.scene)
        assert 'class="empty"' not in drawn and "differs from the receiver" in drawn and "unsure" in drawn, click
        control.step(2)


@pytest.mark.parametrize("decisions", ["hard", "soft"])
def test_the_noise_panel_speaks_of_a_design_p_only_if_there_is_one(decisions):
    link, history = paused_after(5, k=16, lanes=16, decisions=decisions), Samples()
    history.add(status_of(link), link.now)
    assert ("design p" in noise_key(history.samples)) == (decisions == "hard")
    assert ("the receiver takes" in noise_note(history.samples)) == (decisions == "hard")


@pytest.mark.parametrize("given", [{}, {"feedback": "sparse"}, {"decisions": "soft"}], ids=str)
def test_a_lecture_follows_the_noise_under_every_scheme(given):
    assert plan_for(lecture(given) | given).transmitter.follows_noise
