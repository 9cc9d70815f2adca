"""Between the highest design p and one half, sparse feedback either works or declares an outage."""

import pytest

from receiver.adaptation.ceiling import Ceiling
from receiver.adaptation.estimate import Evidence
from tests.support.simulated_link import SimulatedLink, some_bytes


def is_out(link):
    return link.status("receiver").get("outage")


@pytest.mark.parametrize("p", [0.46, pytest.param(0.54, marks=pytest.mark.slow)])
def test_a_p_that_would_lose_long_frames_is_an_outage_that_loses_nothing(p):
    link = SimulatedLink(some_bytes(2000), p=p, seed=2, feedback="sparse")
    link.run(until=lambda: link.now > 10 or link.transmitter.symbols > 4_000_000)
    assert is_out(link)
    link.command("channel", "noise", p=0.05)
    assert link.run().disk.output == link.data


@pytest.mark.slow
@pytest.mark.parametrize(("p", "size"), [(0.45, 2000), (0.453, 2000), (0.457, 100)])
def test_a_p_that_the_frames_can_bear_works(p, size):
    """The short input has frames of 160 bits, which bear more."""
    link = SimulatedLink(some_bytes(size), p=p, seed=2, feedback="sparse").run(most_seconds=30)
    assert link.disk.output == link.data and not link.status("receiver")["repeated_frames"]


def test_the_outage_needs_a_sure_estimate_and_then_lasts_while_the_estimate_stays_high():
    ceiling, verdicts = Ceiling(k=1000, epsilon=1e-6), []
    for p, symbols in [(0.462, 10_000), (0.46, 200_000), (0.456, 200_000), (0.454, 200_000), (0.456, 200_000)]:
        ceiling.hear(Evidence(flips=p * symbols, symbols=symbols))
        verdicts.append(ceiling.is_exceeded)
    assert verdicts == [False, True, True, False, False]
