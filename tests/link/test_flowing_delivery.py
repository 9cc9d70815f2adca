"""One slow block must not hold up the delivery of all behind it for long."""

import pytest

from common.wire.packets import Round
from pmlink.cli.status import describe
from tests.support.simulated_link import SimulatedLink, some_bytes
from tests.support.stalls import MOST_STALLED_SYMBOLS, link_across_a_rise, longest_stall
from transmitter.rounds import stalls

# These bytes outlast the rise by enough for a stall to pass the limit. `benchmarks/stalls.py` has 50 seeds.
SIZE = 140_000
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("window", "seed", "size"),
    [(3, 1, 180_000), (8, 1, SIZE), pytest.param(1, 8, 250_000, marks=SLOW), pytest.param(8, 38, 250_000, marks=SLOW)],
)
def test_after_a_rise_no_stall_passes_a_million_symbols(window, seed, size):
    link = link_across_a_rise(size, window=window, seed=seed)
    assert longest_stall(link).symbols <= MOST_STALLED_SYMBOLS


@SLOW
def test_on_a_long_path_a_buried_frame_is_given_up_rather_than_dug_out():
    """Digging it out makes a stall of 34 s here."""
    link = link_across_a_rise(SIZE, window=10, seed=1, faults=["feedback:delay=300"])
    assert longest_stall(link).seconds < 15


@SLOW
def test_packet_faults_change_no_round_of_a_hurried_transfer():
    links = [link_across_a_rise(SIZE, window=8, seed=1, faults=faults).run() for faults in ([], ["forward:drop=0.02"])]
    assert len({link.status("receiver")["transcript"] for link in links}) == 1


def test_a_repeat_is_never_given_up(monkeypatch):
    """Every first try is taken for buried here, so the bytes can only arrive in repeats."""
    monkeypatch.setattr(stalls, "_PATIENCE", 1)
    monkeypatch.setattr(stalls, "_BURIED", 2.0)
    link = SimulatedLink(some_bytes(5000), feedback="sparse", pace=100_000, window=2).run()
    assert link.disk.output == link.data
    assert 0 < link.status("transmitter")["repeated_frames"] <= 8 * 5000 / 1000 + 2


def test_a_slow_and_steady_link_sends_what_it_would_with_no_guard(monkeypatch):
    def transcript():
        link = SimulatedLink(some_bytes(12_000), feedback="sparse", p=0.15, pace=2000, window=8)
        assert longest_stall(link).seconds > 20
        return link.status("receiver")["transcript"]

    guarded = transcript()
    monkeypatch.setattr(stalls, "_PATIENCE", 10**9)
    assert guarded == transcript()


def test_an_outage_is_not_taken_for_a_slow_block():
    """Frames would stand back after it, and so the rounds would shrink."""
    schedule = [(100_000, 0.5, None, None, None, 1_000_000)]
    link, sizes = SimulatedLink(endless="data", feedback="sparse", pace=100_000, schedule=schedule), []

    def note_size(sender, packet):
        if sender == "transmitter" and isinstance(packet, Round) and packet.position > 1_100_000 and packet.steps:
            sizes.append(packet.size)
        return packet

    link.tap = note_size
    link.run(until=lambda: len(sizes) == 10)
    assert min(sizes) > 4900


def test_the_status_tells_the_bytes_that_wait_behind_an_earlier_block():
    link = SimulatedLink(some_bytes(20_000), feedback="sparse", p=0.1)
    link.run(until=lambda: link.status("receiver").get("waiting_bytes", 0) > 3000)
    status = link.status("receiver")
    assert status["bytes"] == len(link.disk.partial)
    assert f"{status['waiting_bytes']:,} wait behind an earlier block" in describe({"receiver": status})
    link.run(until=lambda: not link.status("receiver")["waiting_bytes"])
    assert link.status("receiver")["bytes"] > status["bytes"] + status["waiting_bytes"]
