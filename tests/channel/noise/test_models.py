from dataclasses import dataclass

import pytest

from channel.files.rows import change_from, row_from
from channel.noise.models import MODELS, BinarySymmetric, Flipped, GilbertElliott, Model, Pattern
from channel.noise.timeline import Change, Timeline

SAMPLES = [BinarySymmetric(0.1), GilbertElliott(0.01, 0.3, 0.001, 0.02), Flipped(BinarySymmetric(0.2))]


def test_every_model_comes_back_from_its_row_and_has_words():
    assert {type(model) for model in SAMPLES} == set(MODELS.values()) - {Pattern}
    for model in SAMPLES:
        assert change_from(row_from(Change(7, model, 3))) == (7, model, 3)
        assert str(model) != repr(model)


@pytest.mark.parametrize("base", [Model, BinarySymmetric])
def test_a_new_model_cannot_be_saved_as_a_plain_channel(base):
    with pytest.raises(TypeError, match="columns of its own"):

        @dataclass(frozen=True)
        class Fading(base):
            period: float
            columns = ("p",)


def test_a_schedules_rows_may_come_in_any_order():
    first, early, late, short, long = map(BinarySymmetric, (0, 0.1, 0.2, 0.3, 0.4))
    rows = [Change(20, late), Change(35, short, 2), Change(10, early), Change(30, long, 10)]
    expected = [(0, first), (10, early), (20, late), (30, long), (35, short), (37, long), (40, late)]
    assert [change[:2] for change in Timeline(first, rows).changes] == expected
