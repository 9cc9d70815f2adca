import hashlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import LinkError
from common.information import capacity
from common.wire.encoding import encode
from common.wire.packets import Echo, Round
from tests.support.simulated_link import SimulatedLink, some_bytes


@given(st.integers(0, 3000), st.integers(1, 1000), st.sampled_from([None, 1, 7, 16384]), st.integers(0, 99))
def test_any_length_arrives_at_any_k(size, k, lanes, seed):
    data = some_bytes(size if lanes != 1 else size // 20, seed)
    link = SimulatedLink(data, k=k, lanes=lanes, seed=seed, p=0.02).run()
    assert link.disk.output == data
    assert link.status("transmitter")["sha256"] == hashlib.sha256(data).hexdigest()


@pytest.mark.parametrize("size", [0, 1, 991, 992, 993, 1984])
def test_lengths_around_a_block(size):
    assert SimulatedLink(bytes(size), k=1000).run().disk.output == bytes(size)


@pytest.mark.parametrize(("size", "other_k"), [(0, 1000), (1024, 1000), (30_000, 160)])
def test_the_default_k_suits_the_length_of_the_input(size, other_k):
    default, other = (SimulatedLink(bytes(size), k=k, design_p=0.05).run() for k in (None, other_k))
    assert default.disk.output == bytes(size)
    assert default.transmitter.symbols < other.transmitter.symbols


def test_the_papers_list_carries_a_transfer_too():
    data = some_bytes(200)
    assert SimulatedLink(data, k=32, lists="ranges", rule="relaxed", threshold="randomized").run().disk.output == data


def test_a_mebibyte_gets_96_percent_of_capacity():
    data = some_bytes(1 << 20)
    link = SimulatedLink(data).run()
    assert link.disk.output == data
    assert link.status("transmitter")["symbols"] == link.status("channel")["symbols"]
    assert 0.96 < 8 * len(data) / link.status("channel")["symbols"] / capacity(0.05) < 1


def test_a_block_that_fails_its_check_is_sent_again():
    data = some_bytes(20_000)
    link = SimulatedLink(data, k=100, epsilon=0.01, design_p=0.05).run()
    assert link.disk.output == data
    assert link.status("transmitter")["repeated_frames"] == link.status("receiver")["repeated_frames"] > 0


@pytest.mark.parametrize(("design_p", "p"), [("auto", 0.5), ("auto", 0.52), (0.05, 0.5), (0.05, 0.7), (0.05, 1.0)])
@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_a_useless_channel_delivers_nothing_and_times_out(p, design_p, feedback):
    k = 160 if p == 1 else 1000  # there, a frame goes all the way to its cap at a few symbols a round
    link = SimulatedLink(some_bytes(2000), p=p, k=k, design_p=design_p, timeout=1, feedback=feedback)
    with pytest.raises(LinkError, match="nothing passed its checks"):
        link.run()
    assert (link.disk.output, link.disk.partial) == (None, b"")


def test_a_slow_frame_does_not_count_towards_the_timeout():
    link = SimulatedLink(b"slow", k=1000, pace=20, timeout=1).run()
    assert link.disk.output == b"slow" and link.now > 100


@pytest.mark.parametrize("gone", ["transmitter", "receiver"])
def test_a_silent_peer_times_out(gone):
    link = SimulatedLink(some_bytes(2000), timeout=2)
    link.run(until=lambda: link.transmitter.rounds > 20).kill(gone)
    with pytest.raises(LinkError, match=f"nothing from the {gone} for 2 s"):
        link.run()


@pytest.mark.parametrize("settings", [{}, {"design_p": 0.05, "k": 100, "epsilon": 0.01}])
def test_forward_headers_do_not_depend_on_the_message(settings):
    def forward_packets(data):
        link, packets = SimulatedLink(data, **settings), []
        link.tap = lambda sender, packet: (packets.append(packet) if sender == "transmitter" else None) or packet
        link.run()
        headers = [encode(packet._replace(symbols=b"") if isinstance(packet, Round) else packet) for packet in packets]
        return headers, packets

    (zeros, with_zeros), (noise, with_noise) = forward_packets(bytes(5000)), forward_packets(some_bytes(5000))
    assert zeros == noise and len(zeros) > 50
    assert with_zeros != with_noise
    # Nor on its exact length: only the number of frames shows.
    assert forward_packets(some_bytes(4999))[0] == zeros


def test_the_same_seed_gives_the_same_run_and_another_seed_another():
    first, again, other = (SimulatedLink(b"x" * 500, seed=seed).run().status("receiver") for seed in (1, 1, 2))
    assert first["transcript"] == again["transcript"] != other["transcript"]


@pytest.mark.parametrize("pace", [7, 300, 20_000])
def test_a_paced_channel_is_kept_within_its_budget_and_its_pace(pace):
    link, sizes = SimulatedLink(some_bytes(pace // 2), pace=pace, k=200), []
    link.tap = lambda sender, packet: (sizes.append(packet.size) if isinstance(packet, Round) else None) or packet
    link.run()
    assert max(sizes) == max(1, pace // 20)
    assert 0.9 * pace < link.status("channel")["symbols"] / link.now <= 1.01 * pace
    assert link.transmitter.resent_packets == 0


def test_one_lane_is_the_papers_scheme_symbol_by_symbol():
    link, echoes = SimulatedLink(frames=20, k=16, lanes=1), []
    link.tap = lambda sender, packet: (echoes.append(packet) if isinstance(packet, Echo) else None) or packet
    link.run()
    assert {echo.size for echo in echoes} == {0, 1, 16}
    assert sum(echo.size == 16 for echo in echoes) == 20


@pytest.mark.parametrize("endless", ["data", "frames"])
def test_an_endless_job_keeps_going_and_writes_nothing(endless):
    link = SimulatedLink(endless=endless, k=100, lanes=64)
    link.run(until=lambda: link.status("receiver").get("bits", 0) > 100_000)
    assert not link.transmitter.finished and not link.disk.partial
    assert len(link.transmitter.session.messages) < 300
