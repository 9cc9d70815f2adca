"""Long round trips call for a larger window only if the link stands idle during them."""

import pytest

from common.wire.packets import MOST_SYMBOLS
from transmitter.rounds.round_trips import WindowWatch


def hints(times, round_trip, window):
    watch = WindowWatch()
    heard = [watch.hear(round_trip=round_trip, window=window, budget=MOST_SYMBOLS, now=now) for now in times]
    return [hint for hint in heard if hint]


@pytest.mark.parametrize("window", [2, 3])
def test_echoes_that_come_in_bunches_get_the_hint(window):
    times = [0.4 * turn + 0.01 * each for turn in range(8) for each in range(window)]
    assert [hint.better_window for hint in hints(times, 0.4, window)] == [41]


def test_echoes_that_queue_evenly_behind_a_slow_receiver_get_none():
    assert not hints([0.4 / 3 * each for each in range(100)], 0.4, 3)


def test_one_slow_turn_gets_none():
    assert not hints([0.0, 3.0, 3.01, 3.02], 3.0, 3)
