"""Events and statuses as data."""

import json

import pytest

from common.link.reporting.events import LinkEvent
from common.link.reporting.status import ChannelStatus, ReceiverStatus, State, TransmitterStatus
from tests.support.simulated_link import SimulatedLink, some_bytes


def lines(link, role, name=None):
    events = [event for event in link.events[role] if isinstance(event, LinkEvent) and name in (None, event.event)]
    return [json.loads(json.dumps(event.as_dict())) for event in events]


def test_a_troubled_run_tells_each_thing_in_order_with_its_position():
    link = SimulatedLink(some_bytes(6000), k=100, lanes=32, schedule=[(20_000, 0.5), (60_000, 0.1)])
    link.run(until=lambda: link.transmitter.symbols > 80_000).command("receiver", "fault", specs=["feedback:flip=1"])
    held = len(link.run(until=lambda: link.transmitter.resyncs).disk.partial)
    link.restart("receiver")
    link.run()
    noise = [(line["position"], line["p"]) for line in lines(link, "channel", "noise")]
    assert noise == [(0, 0.05), (20_000, 0.5), (60_000, 0.1)]
    told = [line for line in lines(link, "transmitter") if line["event"] not in ("design_p", "repeat")]
    assert [line["event"] for line in told] == ["start", "outage", "outage", "resync", "restart", "resume", "done"]
    positions = [line["position"] for line in told]
    assert positions == sorted(positions) and 20_000 < positions[1] < 60_000 < positions[2]
    assert positions[-1] == told[-1]["symbols"] == link.status("transmitter")["symbols"]
    assert [line["faults"] for line in lines(link, "receiver", "fault")] == [{"flip": 1}]
    for end in ("transmitter", "receiver"):
        assert [line["held_bytes"] for line in lines(link, end, "resume")] == [held]
        assert lines(link, end, "design_p")[-1]["design_p"] == pytest.approx(0.1, abs=0.02)
        assert {line["role"] for line in lines(link, end)} == {end}


def test_the_repeats_add_up_to_the_totals():
    link = SimulatedLink(some_bytes(3000), k=100, epsilon=0.05, faults=["forward:drop=0.05"]).run()
    status, repeats = link.status("transmitter"), lines(link, "transmitter", "repeat")
    assert sum(line["packets"] for line in repeats) == status["resent_packets"] > 0
    for end in ("transmitter", "receiver"):
        assert sum(line["frames"] for line in lines(link, end, "repeat")) == status["repeated_frames"] > 0


@pytest.mark.parametrize("job", [{"data": b"hello"}, {"frames": 3}])
def test_a_status_reads_back_whole(job):
    link = SimulatedLink(**job, pace=1e6).run()
    for role, kind in {"transmitter": TransmitterStatus, "channel": ChannelStatus, "receiver": ReceiverStatus}.items():
        assert kind.read(link.status(role)).as_dict() == link.status(role)
    assert TransmitterStatus.read(link.status("transmitter")).state is State.DONE


def test_odd_values_in_a_status_are_absent():
    odd = {"p": 2, "pace": float("nan"), "symbols": True, "flips": -1, "faults": {"drop": "x"}, "state": "new", "z": 1}
    assert ChannelStatus.read(odd).as_dict() == {"state": "new"}
    assert not ChannelStatus.read([1])


def test_a_capped_frame_has_a_residual_of_one():
    status = SimulatedLink(frames=60, k=256, p=0.25, design_p=0.05, epsilon=1e-6).run().status("transmitter")
    assert 0 < status["capped_frames"] < 60
    assert status["mean_residual"] == pytest.approx(status["capped_frames"] / 60, abs=1e-6)
