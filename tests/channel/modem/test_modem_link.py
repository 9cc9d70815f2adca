"""Whole links through a modem in memory, on a made-up clock."""

import numpy as np
import pytest

from channel.modem.watch import WAIT
from channel.noise.models import Pattern
from channel.noise.timeline import Change
from common.errors import LinkError
from common.link.core import NEVER
from common.wire.packets import Round
from tests.support.fake_modem import dropping_half, in_blocks, modem_link, noisy
from tests.support.simulated_link import SimulatedLink, some_bytes

DATA = some_bytes(4000)
SPARSE = {"feedback": "sparse"}


def clean(bits):
    return bits


def wait(link, seconds):
    end = link.now + seconds
    return link.run(until=lambda: link.now >= end)


def written(link):
    return np.concatenate([bits for _, bits in link.port.writes])


def written_in_job(link):
    """Leave out the filler that timed the handshakes, since the job's counts begin with its first round."""
    return sum(len(bits) for time, bits in link.port.writes if time >= link.began)


@pytest.mark.parametrize("options", [{"k": 100}, SPARSE, SPARSE | {"window": 4}])
def test_a_file_crosses_a_modem_that_buffers_and_inverts(options):
    blocks, noise = in_blocks(4096), noisy(0.05)
    link = modem_link(DATA, lambda bits: 1 - noise(blocks(bits)), **options).run()
    status = link.status("channel")
    assert link.disk.output == DATA and status["mean_p"] == pytest.approx(0.05, abs=0.005)
    assert status["symbols"] + status["filler_symbols"] == written_in_job(link)
    assert status["symbols"] == link.status("transmitter")["symbols"] and status["slips"] == 0
    assert link.now < 5 and not link.notices("channel")  # The size of the buffer is learnt, not found again each round.


def test_a_modem_that_is_only_late_now_and_then_is_not_buried_in_filler():
    link = modem_link(DATA, noisy(0.05), lanes=4, **SPARSE)

    def stall_sometimes(sender, packet):
        if isinstance(packet, Round):
            link.port.latency = 0.5 * (packet.number % 10 == 9)
        return packet

    link.tap = stall_sometimes
    rounds = link.run().status("transmitter")["rounds"]
    assert rounds > 80 and link.status("channel")["filler_symbols"] < 1500 * rounds


def test_zeros_are_scrambled_so_that_lopsided_errors_become_even():
    rng = np.random.default_rng(1)
    link = modem_link(bytes(4000), lambda bits: bits & (rng.random(len(bits)) > 0.2), **SPARSE).run()
    assert link.disk.output == bytes(4000) and written(link).mean() == pytest.approx(0.5, abs=0.01)
    assert link.status("channel")["mean_p"] == pytest.approx(0.1, abs=0.01)


def test_our_own_noise_goes_on_top_just_as_it_would_alone():
    through = modem_link(DATA, clean, channel={"p": 0.1}, **SPARSE).run()
    alone = SimulatedLink(DATA, p=0.1, **SPARSE).run()
    assert through.status("transmitter")["transcript"] == alone.status("transmitter")["transcript"]
    assert through.status("channel")["flips"] == alone.status("channel")["flips"] > 0


def test_a_round_crosses_once_whatever_its_packets_meet_and_its_errors_repeat_the_run():
    faults = ["forward:drop=0.1", "forward:duplicate=0.3", "feedback:drop=0.2"]
    options, rng = SPARSE | {"window": 4, "lanes": 8}, np.random.default_rng(1)
    link = modem_link(DATA, noisy(0.1), port={"latency": 0.3}, channel={"save_noise": "x"}, faults=faults, **options)
    link.tap = lambda sender, packet: None if sender == "transmitter" and rng.random() < 0.1 else packet
    sent, status = link.run().status("transmitter"), link.status("channel")
    assert sent["resent_packets"] > 10 and written_in_job(link) - status["filler_symbols"] == sent["symbols"]
    link.channel.modem.end_job()
    recording = link.channel.modem.take_errors().recording()
    again = SimulatedLink(DATA, schedule=[Change(0, Pattern(recording))], **options).run()
    assert again.status("transmitter")["transcript"] == sent["transcript"] and recording.marked == sent["flips"]


def babble(bits):
    return noisy(0.5, seed=len(bits))(np.zeros_like(bits))


@pytest.mark.parametrize(
    ("design_p", "modem"), [("auto", babble), (0.001, np.zeros_like), (0.05, babble), (0.4, np.ones_like)]
)
def test_a_modem_that_ignores_its_input_delivers_nothing(design_p, modem):
    link = modem_link(DATA, modem, design_p=design_p, **SPARSE)
    link.run(until=lambda: link.channel.position > 60_000 and link.channel.noise.symbols > 60_000)
    status = link.status("channel")
    assert not link.disk.partial and status["mean_p"] == pytest.approx(0.5, abs=0.01) and status["state"] == "outage"
    (notice,) = link.notices("channel")
    assert "do not line up" in notice


@pytest.mark.parametrize("block", [1, 100, 300, 5000])
def test_a_modem_that_drops_half_yields_at_most_half_a_bit_a_symbol(block):
    link, sent, wrong = modem_link(some_bytes(20_000), dropping_half(block), **SPARSE), {}, []

    def tap(sender, packet):
        if isinstance(packet, Round):
            bits = np.unpackbits(np.frombuffer(packet.symbols, np.uint8), count=packet.size)
            if sender == "channel":
                wrong.append(bits ^ sent[packet.position])
            sent.setdefault(packet.position, bits)
        return packet

    link.tap = tap
    link.run(until=lambda: link.channel.noise.symbols > 40_000)
    # Half of the symbols must be coin flips, so no receiver could learn more than half a bit from each.
    errors = np.concatenate(wrong)[:40_000].mean()
    assert errors > 0.24 and (block < 300 or errors < 0.26)


def test_a_symbol_that_never_returns_is_a_coin_flip_after_the_wait():
    link = modem_link(DATA, lambda bits: bits[:0], design_p=0.05, **SPARSE)
    status = link.run(until=lambda: link.channel.noise.symbols).status("channel")
    assert link.now == pytest.approx(WAIT, abs=0.1) and status["symbols"] > 10_000
    assert status["measured_p"] == pytest.approx(0.5, abs=0.02)
    assert link.notices("channel") == ["The modem returns nothing. Is it on? Waiting."]


@pytest.mark.parametrize("trouble", ["silence", "noise", "unplugged"])
def test_an_outage_is_waited_out(trouble):
    link = modem_link(DATA, noisy(0.02), lanes=4, **SPARSE)
    link.run(until=lambda: link.channel.noise.symbols > 10_000)
    link.port.modem = noisy(0.5) if trouble == "noise" else lambda bits: bits[:0]
    link.port.is_connected = trouble != "unplugged"
    assert wait(link, 3).status("channel")["state"] == "outage"
    link.port.modem, link.port.is_connected = noisy(0.02), True
    assert link.run().disk.output == DATA
    assert [event.active for event in link.events["channel"] if event.event == "modem"] == [True, False]


def test_the_wrong_format_is_named():
    link = modem_link(DATA, lambda bits: (2 * noisy(0.05)(bits).astype("<f4") - 1) * 0.7)
    link.run(until=lambda: link.notices("channel"))
    assert "give --modem-output float32" in link.notices("channel")[0]


def test_the_timeout_spares_a_slow_modem():
    link = modem_link(DATA[:1000], noisy(0.02), port={"rate": 500}, timeout=1, **SPARSE).run()
    assert link.disk.output == DATA[:1000] and link.now > 20 and not link.notices("channel")
    assert link.status("channel")["filler_symbols"] < 0.5 * link.status("channel")["symbols"]


@pytest.mark.parametrize("design_p", ["auto", 0.05])
@pytest.mark.parametrize(
    ("channel", "words", "seconds"), [({"timeout": 5}, "the modem has", 5.2), ({}, "timed out", 25)]
)
def test_the_timeout_fires_on_a_dead_modem(design_p, channel, words, seconds):
    link = modem_link(DATA, lambda bits: bits[:0], channel=channel, design_p=design_p, timeout=5)
    with pytest.raises(LinkError, match=words):
        link.run()
    assert 5 <= link.now < seconds


def test_a_modem_that_is_slower_than_the_wait_teaches_it():
    link = modem_link(DATA[:500], clean, port={"latency": 5}, channel={"p": 0.02}, **SPARSE).run(most_seconds=300)
    assert link.disk.output == DATA[:500] and link.notices("channel")[1:] == ["The modem is back."]


@pytest.mark.parametrize(("latency", "least", "most"), [(0, 1, 2), (0.3, 30, 40)])
def test_the_automatic_window_allows_for_the_modems_latency(latency, least, most):
    link = modem_link(DATA, clean, port={"latency": latency}, window="auto", **SPARSE).run()
    assert least <= link.status("transmitter")["window"] <= most


@pytest.mark.parametrize(("window", "most_filler"), [(1, 0.5), ("auto", 0.2)])
def test_a_pace_keeps_the_modem_fed_between_rounds_and_jobs(window, most_filler):
    link = modem_link(DATA, noisy(0.02), channel={"pace": 10_000}, window=window, **SPARSE).run()
    status = link.status("channel")
    assert link.disk.output == DATA and status["filler_symbols"] < most_filler * status["symbols"]
    times = [time for time, _ in wait(link, 1).port.writes]
    assert len(written(link)) == pytest.approx(10_000 * link.now, rel=0.01) and np.diff(times).max() < 0.01


def test_without_a_pace_an_idle_link_has_nothing_to_do():
    link = modem_link(DATA, in_blocks(100), **SPARSE).run()
    count = len(link.port.writes)
    assert wait(link, 5).channel.deadline == NEVER and len(link.port.writes) == count
