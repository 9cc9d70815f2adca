"""Whole links of soft decisions through a modem in memory."""

import numpy as np
import pytest

from common.gaussian import gaussian_capacity
from common.information import p_from_snr_db
from common.wire.packets import Round
from tests.support.fake_modem import modem_link
from tests.support.simulated_link import some_bytes

DATA = some_bytes(12_000)


def soft_link(modem, *, data=DATA, channel=None, **options):
    channel = {"modem_output": "float32"} | (channel or {})
    return modem_link(data, modem, port={"output_format": "float32"}, channel=channel, decisions="soft", **options)


def gaussian_modem(decibels=lambda index: 0, gain=lambda index: 1):
    """Return a modem whose Es/N0 and gain are functions of the index in its stream."""
    rng, count = np.random.default_rng(1), 0

    def modem(bits):
        nonlocal count
        index, count = np.arange(count, count + len(bits)), count + len(bits)
        noise = rng.standard_normal(len(bits)) / np.sqrt(2 * 10 ** (decibels(index) / 10))
        return (gain(index) * (2.0 * bits - 1 + noise)).astype("<f4")

    return modem


@pytest.mark.parametrize("options", [{}, {"window": 4}, {"channel": {"pace": 20_000}}])
def test_a_file_crosses_an_inverting_modem_near_the_capacity_that_is_measured(options):
    link = soft_link(gaussian_modem(gain=lambda index: -37), **options).run()
    sent, channel = link.status("transmitter"), link.status("channel")
    assert link.disk.output == DATA and not sent["repeated_frames"]
    assert channel["capacity_of"] == "soft output" and channel["symbols"] == sent["symbols"]
    assert channel["mean_capacity"] == pytest.approx(gaussian_capacity(p_from_snr_db(0)), abs=0.012)
    assert 0.96 < sent["rate"] / channel["mean_capacity"] < 1


def test_steps_in_the_noise_and_the_gain_lose_no_frame():
    modem = gaussian_modem(lambda index: np.where(index < 50_000, 4, -3), lambda index: np.where(index < 120_000, 1, 9))
    link = soft_link(modem, channel={"pace": 100_000}).run()
    sent = link.status("transmitter")
    assert link.disk.output == DATA and not sent["repeated_frames"] and sent["symbols"] > 130_000
    assert sent["rate"] > 0.5


def test_a_stretch_of_junk_that_looks_sure_is_erased():
    inner, rng, count = gaussian_modem(), np.random.default_rng(2), 0

    def modem(bits):
        nonlocal count
        index, count = np.arange(count, count + len(bits)), count + len(bits)
        return inner(np.where((index > 40_000) & (index < 60_000), rng.integers(0, 2, len(bits)), bits))

    link = soft_link(modem).run()
    assert link.disk.output == DATA and not link.status("transmitter")["repeated_frames"]


def test_our_own_noise_on_top_loses_no_frame():
    link = soft_link(gaussian_modem(), channel={"p": 0.05}).run()
    sent = link.status("transmitter")
    assert link.disk.output == DATA and not sent["repeated_frames"]
    assert 0.93 < sent["rate"] / link.status("channel")["mean_capacity"] < 1


def test_a_modem_that_ignores_its_input_delivers_nothing():
    rng, delivered = np.random.default_rng(1), []
    link = soft_link(lambda bits: (5 * rng.standard_normal(len(bits))).astype("<f4"), data=b"a secret")

    def tap(sender, packet):
        if sender == "channel" and isinstance(packet, Round):
            delivered.append(packet.reliabilities)
        return packet

    link.tap = tap
    link.run(until=lambda: len(delivered) > 30)
    assert all(delivered) and not any(b"".join(delivered))
    assert not link.disk.output and link.status("channel")["state"] == "outage"
