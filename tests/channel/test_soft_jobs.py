"""How the channel serves a job of soft decisions: what it refuses, what surprises it, and which capacity it shows."""

import asyncio
import contextlib
import json

import numpy as np
import pytest

import pmlink
from channel.control import remote
from channel.control.messages import ChangeNoise
from channel.control.saving import write_schedule
from channel.core import Channel
from channel.files.schedule import read_schedule
from channel.modem.ports.function import FunctionPort
from channel.noise.models import BinarySymmetric, Flipped, GilbertElliott, Pattern
from channel.noise.timeline import Change
from channel.settings import ChannelSettings
from channel.simulated_medium import SimulatedMedium
from common.errors import InputError, LinkError
from common.gaussian import gaussian_capacity
from common.link.reporting.events import NoiseChanged
from common.terminal.summary import summary
from common.wire.packets import Round
from pmlink.cli.status import describe
from pmlink.launcher.report import report_from
from tests.support.fake_modem import modem_link
from tests.support.simulated_link import SimulatedLink, some_bytes

DATA = some_bytes(3000)
BURSTY = GilbertElliott(good=0.01, bad=0.3, enter=0.001, leave=0.003)
(PATTERN,) = ChannelSettings(p=0, pattern=[0] * 30 + [1]).with_files_read().schedule
SAVED_FLIP = """symbol,p,bad,enter,leave,length,version,pattern,offset,flip
0,0.05,,,,,3,,,
100,0.05,,,,,3,,,1
120,0.05,,,,,3,,,
"""


def soft_link(**options):
    return SimulatedLink(DATA, decisions="soft", **options)


def play(link, changes):
    return remote.play(lambda request, **_: link.command("channel", request.operation, **request.arguments()), changes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"pattern": [0, 1, 0, 0]}, "a pattern of errors holds no reliabilities"),
        ({"noise": lambda positions, rng: positions < 0}, "a noise function gives no reliabilities"),
        ({"modem": "cat"}, "soft output, but --modem-output is bytes"),
        ({"modem": lambda bits: bits, "modem_output": "packed"}, "--modem-output is packed"),
        ({"modem": "cat", "modem_output": "int8", "save_noise": "noise.csv"}, "--save-noise"),
    ],
)
def test_a_run_is_refused_before_it_starts(options, cause, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        pmlink.run(frames=1, decisions="soft", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: soft_link(schedule=[Change(10**9, PATTERN.model)]), "pattern"),
        (lambda: modem_link(DATA, lambda bits: bits, channel={"modem_output": "bytes"}, decisions="soft"), "bytes"),
    ],
)
def test_a_channel_on_its_own_turns_the_job_away_at_once(make, cause):
    link = make()
    with pytest.raises(LinkError, match=f"at the channel, .*{cause}"):
        link.run()
    (notice,) = link.notices("channel")
    assert link.now < 0.1 and cause in notice and link.status("channel")["symbols"] == 0


def test_a_channel_that_restarts_with_a_pattern_refuses_the_running_job():
    link = soft_link(pace=10_000)
    link.run(until=lambda: link.now > 1)
    link.cores["channel"] = Channel(ChannelSettings(schedule=[PATTERN]))
    with pytest.raises(LinkError, match="pattern"):
        link.run()


def test_a_pattern_is_refused_during_a_soft_job_and_taken_after_it():
    link = soft_link(pace=10_000)
    link.run(until=lambda: link.now > 1)
    with pytest.raises(InputError, match="no reliabilities"):
        play(link, [PATTERN])
    assert link.run().disk.output == DATA
    link.step()
    play(link, [PATTERN])
    assert isinstance(link.channel.noise.history()[-1].model, Pattern) and link.channel.noise.soft_refusal
    assert link.status("channel")["capacity"] is None
    link.command("channel", "noise", p=0.1)
    assert link.channel.noise.soft_refusal is None


def test_the_transmitter_cannot_choose_the_reliabilities():
    link = soft_link()
    link.tap = lambda sender, packet: (
        packet._replace(reliabilities=b"\xff" * ((packet.size + 1) // 2))
        if sender == "transmitter" and isinstance(packet, Round)
        else packet
    )
    assert link.run().status("transmitter")["transcript"] == soft_link().run().status("transmitter")["transcript"]


def flipped_at_100(*, soft, model=None):
    channel = Channel(ChannelSettings())
    channel.noise.begin_job(soft=soft)
    channel.noise.send(bytes(13), size=100, position=0, now=0)
    channel.command("noise", ChangeNoise(model=model or Flipped(), symbols=20).arguments(), 0)
    return channel.noise


def test_only_a_flip_surprises_the_demodulator_and_a_saved_one_repeats(tmp_path):
    assert not flipped_at_100(soft=True, model=BinarySymmetric(1)).demodulate(100, 20)[0].any()
    medium = flipped_at_100(soft=True)
    wrong, reliabilities = medium.demodulate(100, 200)
    assert wrong[:20].all() and wrong[20:].mean() < 0.2
    write_schedule(tmp_path / "saved.csv", medium.history())
    assert (tmp_path / "saved.csv").read_text() == SAVED_FLIP
    for schedule in ((), read_schedule(tmp_path / "saved.csv")):
        again = SimulatedMedium(ChannelSettings(schedule=schedule), None)
        again.begin_job(soft=True)
        decisions = again.demodulate(100, 200)
        assert np.array_equal(decisions[1], reliabilities) and np.array_equal(decisions[0], wrong) == bool(schedule)


def test_a_hard_job_takes_a_flip_for_a_burst_of_p_1():
    flipped, burst = flipped_at_100(soft=False), flipped_at_100(soft=False, model=BinarySymmetric(1))
    assert flipped.history() == burst.history() and vars(flipped.status()) == vars(burst.status())
    assert flipped.flips_for(100, 64) == burst.flips_for(100, 64)


@pytest.mark.parametrize("model", [BinarySymmetric(0.11), BinarySymmetric(0.89), BURSTY])
def test_the_capacity_is_the_gaussian_channels_and_is_named_so(model):
    link = soft_link(schedule=[Change(0, model)], k=300).run()
    expected = sum(share * gaussian_capacity(p) for share, p in model.states)
    (event,) = (event.as_dict() for event in link.events["channel"] if isinstance(event, NoiseChanged))
    assert (event["capacity"], event["capacity_of"]) == (pytest.approx(expected), "gaussian")
    assert f"Gaussian channel's capacity {expected:.4f}" in describe({"channel": link.status("channel")})
    ends = link.transmitter.status(link.now), link.channel.status(link.now)
    report = report_from(*ends, link.settings["channel"], own_model=False, port=0, data=None)
    assert report.capacity == pytest.approx(expected, abs=0.1 if model is BURSTY else 1e-9)
    assert 0.8 < report.rate / report.capacity < 1 and report.as_dict()["capacity_of"] == "gaussian"
    assert "% of the Gaussian channel's capacity" in summary(report.as_dict())


def test_a_function_that_turns_out_to_return_bits_is_refused():
    link = modem_link(DATA, lambda bits: bits, decisions="soft")

    async def return_bits():
        woken = asyncio.Event()
        with contextlib.closing(FunctionPort(lambda bits: bits, "bytes", None, woken.set)) as port:
            assert not port.returns_only_bits
            port.write(bytes([0, 1] * 100))
            await asyncio.wait_for(woken.wait(), 30)
            return port.returns_only_bits

    link.port.returns_only_bits = asyncio.run(return_bits())
    with pytest.raises(LinkError, match="returns only bits, or other values that are never negative"):
        link.run()


def test_the_plot_of_a_log_names_the_capacity(tmp_path):
    pytest.importorskip("matplotlib")
    from pmlink.lab.figures.run import plot_run

    link, stamp = soft_link().run(), {"job": "a job", "pid": 1, "version": 1}
    lines = (event.as_dict() | stamp | {"time": time} for time, event in enumerate(link.events["channel"]))
    (tmp_path / "run.jsonl").write_text("".join(json.dumps(line) + "\n" for line in lines))
    rate_axes = plot_run([tmp_path / "run.jsonl"], None, None, None).axes[1]
    assert rate_axes.get_legend_handles_labels()[1] == ["Gaussian channel's capacity"]
