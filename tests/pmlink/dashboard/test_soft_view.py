"""A frame with soft decisions, from the pools to the page."""

import math
import re

import numpy as np

from common.code.parameters import Code
from common.code.pool import History
from common.code.soft.frame import SoftFrame
from common.code.soft.reliabilities import round_llrs
from common.link.inspection.answer import FrameAnswer
from common.link.inspection.increments import describe_past
from common.link.inspection.soft import rebuild
from pmlink.dashboard.answers import Mirrors
from pmlink.dashboard.page.frame_panel import draw_frame
from pmlink.dashboard.scene import replay_of
from tests.pmlink.dashboard.test_slow_motion import over_the_wire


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
