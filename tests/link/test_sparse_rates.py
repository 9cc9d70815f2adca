"""What sparse feedback costs in symbols and in rounds, on the cores."""

import pytest

from common.information import capacity
from common.wire.packets import Echo
from receiver.adaptation.base import Advice
from tests.support.simulated_link import SimulatedLink, some_bytes

BURSTS = (0, 0.01, 0.5, 0.001, 0.005)


def carried(data, **settings):
    link = SimulatedLink(data, feedback="sparse", **settings).run()
    assert link.disk.output == data
    return link.status("transmitter")


def test_a_mebibyte_comes_within_one_percent_of_capacity_in_200_rounds():
    status = carried(some_bytes(1 << 20))
    assert status["rate"] >= 0.99 * capacity(0.05)
    assert status["rounds"] <= 200


def test_a_word_takes_few_rounds():
    assert sorted(carried(b"hello", seed=seed)["rounds"] for seed in range(20))[-2] <= 30


@pytest.mark.parametrize("seed", range(3))
def test_bursts_are_spread_over_the_round(seed):
    assert carried(some_bytes(100_000), schedule=[BURSTS], seed=seed)["rate"] >= 0.9 * capacity(0.01 + 0.49 / 6)


def test_a_steep_rise_in_mid_round_wastes_few_symbols():
    before, after = 600_000, 1_000_000
    data = some_bytes(int((before * capacity(0.02) + after * capacity(0.3)) / 8))
    assert carried(data, schedule=[(0, 0.02), (before, 0.3)])["symbols"] <= before + after + 400_000


@pytest.mark.parametrize(("heard_p", "wary"), [(0.1, False), (0.02, True), (0.15, True)])
def test_one_round_that_is_heard_with_the_wrong_p_costs_no_frame(heard_p, wary, monkeypatch):
    link = SimulatedLink(data := some_bytes(30_000), feedback="sparse")
    link.run(until=lambda: link.receiver.session)
    adaptation, heard_with = link.receiver.session.adaptation, []

    def hear_wrongly(*_):
        monkeypatch.undo()
        return Advice(design_p=heard_p, pilots=32, wary=wary)

    monkeypatch.setattr(adaptation, "advise", hear_wrongly)
    link.tap = lambda _, packet: (isinstance(packet, Echo) and heard_with.append(packet.design_p)) or packet
    assert link.run().disk.output == data
    assert (heard_with[0], link.status("transmitter")["repeated_frames"]) == (heard_p, 0)


def test_few_pilots_in_a_round_do_not_spoil_frames_on_a_steady_channel():
    link = SimulatedLink(frames=300, k=1000, epsilon=1e-6, pace=20_000, p=0.2, feedback="sparse", design_p="auto").run()
    assert link.status("transmitter")["frame_errors"] == 0


def test_the_p_that_both_ends_show_at_the_end_is_not_that_of_the_unluckiest_frames():
    link = SimulatedLink(some_bytes(200_000), feedback="sparse").run()
    sent = link.status("transmitter")
    assert link.status("receiver")["estimated_p"] == pytest.approx(sent["flips"] / sent["symbols"], rel=0.01)
    assert sent["design_p"] == pytest.approx(0.05, rel=0.2)
