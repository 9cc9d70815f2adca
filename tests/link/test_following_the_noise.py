import pytest

from common.information import capacity, cross_entropy
from common.link.mirrors.full import margin
from receiver.adaptation.piloted import on_grid
from tests.support.simulated_link import SimulatedLink, some_bytes


@pytest.mark.parametrize("p", [0.01, 0.05, 0.11, 0.2])
def test_with_no_knowledge_of_p_a_transfer_gets_93_percent_of_capacity(p):
    data = some_bytes(1 << 18)
    link = SimulatedLink(data, p=p).run()
    assert link.disk.output == data
    assert 8 * len(data) / link.status("channel")["symbols"] > 0.93 * capacity(p)
    assert link.status("receiver")["design_p"] == pytest.approx(p, rel=0.25)


def run_for(link, symbols):
    """The rate over the next so many symbols."""
    bits, start = link.status("receiver").get("bits", 0), link.channel.medium.symbols
    link.run(until=lambda: link.channel.medium.symbols >= start + symbols)
    return (link.status("receiver")["bits"] - bits) / (link.channel.medium.symbols - start)


@pytest.mark.slow
def test_steps_in_p_are_followed_and_lose_next_to_nothing_in_flight():
    data = some_bytes(5 << 18)
    link = SimulatedLink(data, p=0.02)
    # No bytes are verified until the lanes have filled, which at the start takes 3 million symbols.
    for p, settling, settled in [(0.02, 3.5e6, 1.5e6), (0.3, 4e6, 4e6), (0.5, 1e5, 1e5), (0.05, 2.5e6, 2.5e6)]:
        link.command("channel", "noise", p=p)
        run_for(link, settling)
        assert run_for(link, settled) >= 0.9 * capacity(p)
        assert link.status("receiver")["outage"] == (p == 0.5)
        assert link.status("receiver")["design_p"] == (None if p == 0.5 else pytest.approx(p, rel=0.2))
    link.run()
    assert link.disk.output == data
    channel = link.status("channel")
    assert 8 * len(data) > 0.95 * channel["mean_capacity"] * channel["symbols"]
    assert link.status("receiver")["repeated_frames"] <= 32
    for end in ("transmitter", "receiver"):
        assert [text[:6] for text in link.notices(end) if "channel" in text] == ["Outage", "The ch"]


def test_slow_frames_after_an_outage_do_not_add_to_it_in_the_timeout():
    data = some_bytes(3000)
    link = SimulatedLink(data, pace=400, schedule=[(7000, 0.5, None, None, None, 4000)], timeout=15).run()
    assert link.disk.output == data and link.status("receiver")["repeated_frames"] > 0


def test_a_fixed_design_p_says_when_nothing_passes():
    link = SimulatedLink(some_bytes(60_000), design_p=0.05, lanes=32, schedule=[(100_000, 0.5), (400_000, 0.05)])
    link.run(until=lambda: link.channel.medium.symbols > 350_000)
    assert (link.status("receiver")["state"], link.status("receiver")["estimated_p"]) == ("failing its checks", None)
    assert link.run().disk.output == link.data
    assert [text[:8] for text in link.notices("transmitter")] == ["No block", "Blocks p"]


@pytest.mark.parametrize("p", [0.48, 0.5, 0.52])
@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_an_outage_is_waited_out_cheaply(p, feedback):
    data = some_bytes(40_000)
    link = SimulatedLink(data, schedule=[(100_000, p)], feedback=feedback)
    link.run(until=lambda: link.status("transmitter")["state"] == "outage")
    rounds, until, held = link.transmitter.rounds, link.now + 5, bytes(link.disk.partial)
    link.run(until=lambda: link.now > until)
    assert link.transmitter.rounds - rounds <= 5 * 40
    assert link.disk.partial == held
    link.command("channel", "noise", p=0.05)
    assert link.run().disk.output == data


@pytest.mark.parametrize(
    "gilbert", [(0.01, 0.3, 1e-3, 1e-2), (0.02, 0.5, 5e-4, 0.02), (0.01, 0.5, 2e-5, 2e-4), (0, 0.5, 3e-4, 1e-3)]
)
@pytest.mark.parametrize("design_p", ["auto", 0.1])
@pytest.mark.slow
def test_transfers_arrive_through_bursts(gilbert, design_p):
    data = some_bytes(30_000)
    assert SimulatedLink(data, schedule=[(0, *gilbert)], design_p=design_p).run().disk.output == data


def test_a_slow_drift_is_followed():
    schedule = [(20_000 * i, 0.03 + 0.0005 * i) for i in range(100)]
    link = SimulatedLink(endless="data", schedule=schedule, lanes=256)
    run_for(link, 3e6)
    assert link.status("receiver")["design_p"] == pytest.approx(0.08, abs=0.01)


def test_a_paced_link_follows_within_seconds():
    link = SimulatedLink(endless="data", pace=1000, p=0.02)
    link.run(until=lambda: link.now > 10)
    link.command("channel", "noise", p=0.3)
    link.run(until=lambda: (link.status("receiver")["design_p"] or 0) > 0.2, most_seconds=6)
    assert link.now < 16


def test_the_grid_costs_under_half_a_percent_of_capacity():
    for p in [i / 20_000 for i in range(9001)]:
        assert cross_entropy(p, on_grid(p)) - cross_entropy(p, p) < 0.005 * capacity(p)


def test_votes_turn_a_channel_into_the_one_that_a_frame_was_made_for():
    assert margin(0.05, 0.05) == margin(0.3, 0.05) == margin(0.05, 0.06) == 1
    assert margin(0.02, 0.3) == 5  # (3/7)^5 = 0.014 is the nearest to 0.02/0.98
    assert margin(0.05, 0.2) == 2
