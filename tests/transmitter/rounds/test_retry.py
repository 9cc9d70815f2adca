"""When a round is sent again."""

import pytest

from tests.support.packets import a_round, an_echo
from transmitter.rounds.retry import RetryTimer, Window


def timer_after(samples, was_lost=False):
    timer = RetryTimer()
    for sample in samples:
        timer.answered(was_lost, sample)
    return timer


def window_of(rounds):
    window = Window(RetryTimer())
    for number in range(rounds):
        window.add(a_round(number=number), now=0.0)
    return window


def answer(window, number, *, attempt=0, echoed=True, now=1.0):
    """Return the number and the attempt of each copy that this answer calls for."""
    echo = an_echo(number=number, attempt=attempt) if echoed else None
    return [(copy.number, copy.attempt) for copy in window.answer(window.unanswered(number), attempt, echo, now)]


def test_the_wait_is_half_a_second_until_a_round_trip_has_been_measured():
    assert RetryTimer().start(now=10.0) == 10.5


def test_the_wait_settles_a_quarter_above_a_steady_round_trip():
    timer = timer_after([0.8] * 100)
    assert (timer.round_trip, timer.start(now=0.0)) == pytest.approx((0.8, 1.0))


def test_a_link_that_has_lost_a_packet_is_not_given_the_time_that_a_clean_one_gets():
    clean, lossy = (timer_after([0.001] * 100, was_lost).start(now=0.0) for was_lost in (False, True))
    assert (clean, lossy) == (0.25, 0.002)


def test_a_link_counts_as_clean_again_after_a_thousand_rounds_without_a_loss():
    timer = timer_after([0.001], was_lost=True)
    for _ in range(999):
        timer.answered(False, 0.001)
    assert timer.start(now=0.0) == 0.002
    timer.answered(False, 0.001)
    assert timer.start(now=0.0) == 0.25


def test_the_wait_doubles_up_to_one_second():
    timer = timer_after([0.001] * 10)
    timer.start(now=0.0)
    assert [timer.back_off(now=0.0) for _ in range(4)] == [0.5, 1.0, 1.0, 1.0]


def test_a_process_that_was_stopped_for_an_hour_hardly_moves_the_estimate():
    assert timer_after([0.01] * 100 + [3600.0]).round_trip < 0.6


def test_an_echo_is_timed_from_the_copy_that_it_names():
    window = window_of(1)
    window.time_out(now=5.0)
    flight = window.unanswered(0)
    answer(window, 0, attempt=1, now=5.25)
    assert flight.round_trip == 0.25


def test_a_round_that_was_queued_is_not_timed():
    window = window_of(2)
    flight = window.unanswered(1)
    answer(window, 1, echoed=False)
    answer(window, 1)
    assert flight.round_trip is None


def test_answers_in_order_call_for_no_copy():
    window = window_of(3)
    assert [answer(window, number) for number in range(3)] == [[], [], []]


def test_a_gap_is_repeated_once_however_many_later_rounds_are_queued():
    window = window_of(4)
    assert [answer(window, number, echoed=False) for number in (1, 2, 3)] == [[(0, 1)], [], []]


def test_a_later_echo_shows_that_the_echo_of_a_queued_round_was_lost():
    window = window_of(3)
    answer(window, 1, echoed=False)
    answer(window, 0, attempt=1)
    assert answer(window, 2) == [(1, 1)]


def test_after_a_silence_one_answer_brings_the_whole_window_back():
    window = window_of(3)
    window.time_out(now=0.5)
    assert answer(window, 0, attempt=1) == [(1, 1), (2, 1)]


def test_a_round_outside_the_window_or_already_echoed_awaits_nothing():
    window = window_of(2)
    answer(window, 0)
    assert [window.unanswered(number) is None for number in (0, 1, 2)] == [True, False, True]
