"""The capacity that each end gives when it runs apart, beside the channel's own figure."""

import pytest

from tests.support.simulated_link import SimulatedLink, some_bytes

CHANGES = {
    "down": [(0, 0.3), (200_000, 0.01)],
    "up": [(0, 0.02), (100_000, 0.15)],
    "outage first": [(0, 0.5), (60_000, 0.05)],
    "inverted": [(0, 0.02), (100_000, 0.9)],
}


def capacities(size=40_000, **settings):
    link = SimulatedLink(some_bytes(size), pace=200_000, **settings).run()
    return link.status("channel")["mean_capacity"], link.status("transmitter"), link.status("receiver")["capacity"]


@pytest.mark.parametrize("feedback", ["full", "sparse"])
@pytest.mark.parametrize("change", CHANGES)
def test_after_a_change_the_transmitter_gives_the_mean_and_the_receiver_nothing(change, feedback):
    true, transmitter, at_receiver = capacities(schedule=CHANGES[change], feedback=feedback)
    assert transmitter["capacity"] == pytest.approx(true, rel=0.01) and transmitter["rate"] < transmitter["capacity"]
    assert at_receiver is None


def test_a_fixed_design_p_does_not_hide_a_change_from_the_receiver():
    assert capacities(schedule=[(0, 0.055), (200_000, 0.04)], design_p=0.05, feedback="sparse")[2] is None


@pytest.mark.parametrize("code", [{}, {"feedback": "sparse", "window": 3}, {"design_p": 0.05}], ids=str)
def test_under_steady_noise_both_ends_give_the_capacity(code):
    true, transmitter, at_receiver = capacities(size=20_000, **code)
    assert [transmitter["capacity"], at_receiver] == pytest.approx([true, true], rel=0.015)


def test_with_soft_decisions_neither_end_passes_off_the_capacity_of_hard_ones():
    _, transmitter, at_receiver = capacities(size=2000, decisions="soft")
    assert transmitter["capacity"] is None and at_receiver is None
