"""A channel worse than one half."""

import pytest

from common.information import capacity
from common.link.reporting.events import Inverting
from common.terminal.summary import summary
from common.wire.packets import Echo
from pmlink.launcher.report import report_from
from tests.support.simulated_link import SimulatedLink, some_bytes

DATA = some_bytes(10_000)

every_code = pytest.mark.parametrize("code", [{}, {"window": 4}, {"feedback": "sparse"}], ids=str)


def inversions(link, role):
    return [event.active for event in link.events[role] if isinstance(event, Inverting)]


@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_p_095_has_the_rate_of_p_005_and_true_figures(feedback):
    data = some_bytes(100_000)
    usual, link = (SimulatedLink(data, p=p, feedback=feedback).run() for p in (0.05, 0.95))
    sent, channel = link.status("transmitter"), link.status("channel")
    assert link.disk.output == data and sent["rate"] > 0.99 * usual.status("transmitter")["rate"]
    assert sent["flips"] == channel["flips"] == pytest.approx(0.95 * sent["symbols"], rel=0.01)
    assert link.status("receiver")["estimated_p"] == pytest.approx(0.95, abs=0.01)
    assert not any("Outage" in text for text in link.notices("receiver"))
    report = report_from(
        link.transmitter.status(link.now), link.channel.status(link.now), link.settings["channel"], False, 0, None
    )
    assert f"of the capacity {capacity(0.05):.4f}" in str(report)
    assert "flipped (95.0" in summary(sent) or "flipped (94.9" in summary(sent)


@every_code
def test_p_may_cross_one_half_and_come_back(code):
    link = SimulatedLink(DATA, schedule=[(40_000, 0.95), (100_000, 0.05)], k=50, lanes=256, timeout=5, **code).run()
    assert link.disk.output == DATA
    assert inversions(link, "transmitter") == inversions(link, "receiver") == [True, False]
    assert link.status("transmitter")["flips"] == link.status("channel")["flips"]
    assert link.status("receiver")["estimated_p"] == pytest.approx(0.05, abs=0.02)


@every_code
@pytest.mark.parametrize("p", [0.85, 1.0])
def test_any_p_well_over_one_half_is_of_use_even_after_an_outage(code, p):
    link = SimulatedLink(DATA[:300], p=0.5, k=50, **code)
    link.run(until=lambda: link.status("transmitter")["state"] == "outage").command("channel", "noise", p=p)
    assert link.run(most_seconds=20).disk.output == DATA[:300]


@every_code
def test_a_new_receiver_finds_it_out_again(code):
    link = SimulatedLink(DATA[:3000], p=0.95, k=24, lanes=256, **code)
    link.run(until=lambda: link.disk.partial).restart("receiver")
    assert link.run().disk.output == DATA[:3000]


def test_a_transmitter_of_the_first_release_need_not_know():
    link = SimulatedLink(DATA[:500], p=0.95)
    link.tap = lambda _, packet: packet._replace(inverted=False) if type(packet) is Echo else packet
    assert link.run().disk.output == DATA[:500] and not link.transmitter.resyncs
