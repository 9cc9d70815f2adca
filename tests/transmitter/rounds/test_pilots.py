"""How many pilots go into a round."""

import pytest

from tests.support.packets import an_echo
from transmitter.rounds.pilots import CountedPilots, SpacedPilots


def test_counted_pilots_are_those_asked_for_and_never_more_than_the_budget():
    pilots = CountedPilots()
    assert pilots.take(payload=10, budget=100) == 0
    pilots.follow(an_echo(pilots=40))
    assert (pilots.reserved(budget=100), pilots.take(payload=10, budget=100), pilots.reserved(budget=25)) == (
        40,
        40,
        25,
    )


def test_only_the_first_round_gets_extra_pilots():
    pilots = SpacedPilots(budget=6400)
    first = pilots.take(payload=6400 - pilots.reserved(6400), budget=6400)
    assert (first, pilots.reserved(6400)) == (192 + 100, 100)


@pytest.mark.parametrize("payload", [7, 100, 5000])
def test_rounds_of_any_size_earn_one_pilot_in_so_many_symbols(payload):
    pilots = SpacedPilots(budget=6400)
    pilots.take(payload=0, budget=6400)
    pilots.follow(an_echo(design_p=0.1, pilots=640))
    taken = sum(pilots.take(payload=payload, budget=6400) for _ in range(1000))
    assert taken == pytest.approx(1000 * (payload + 10) / 640, abs=3)  # The 10 are the room kept for the pilots.


def test_an_echo_with_no_design_p_asks_for_a_count_and_not_a_spacing():
    pilots = SpacedPilots(budget=6400)
    pilots.follow(an_echo(design_p=None, pilots=300))
    assert pilots.reserved(6400) == pilots.take(payload=0, budget=6400) == 300


def test_a_round_never_gets_more_pilots_than_were_reserved():
    pilots = SpacedPilots(budget=50)
    pilots.follow(an_echo(design_p=0.1, pilots=32))
    for _ in range(200):
        reserved = pilots.reserved(50)
        assert pilots.take(payload=50 - reserved, budget=50) <= reserved
