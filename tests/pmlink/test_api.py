import asyncio
import subprocess
import sys

import numpy as np
import pytest

import pmlink
from tests.support.processes import is_alive, wait_until


def test_every_public_name_is_there_and_documented():
    assert all(getattr(pmlink, name).__doc__ for name in pmlink.__all__)
    assert not hasattr(pmlink, "nothing")


@pytest.mark.parametrize("lists", ["levels", "ranges"])
def test_a_frame_step_by_step(lists):
    code = pmlink.Code(k=8, p=0.1, epsilon=1e-6, lists=lists)
    encoder, decoder, phases = pmlink.Encoder(code, "10110001"), pmlink.Decoder(code), []
    while not decoder.done:
        assert decoder.message is None and decoder.groups == encoder.groups
        phases.append(decoder.phase)
        y = encoder.symbol() ^ (decoder.symbols in (2, 9))
        decoder.receive(y)
        encoder.feedback(y)
    assert decoder.message == [1, 0, 1, 1, 0, 0, 0, 1]
    assert list(dict.fromkeys(phases)) == ["systematic", "communication", "confirmation"]
    assert (encoder.phase, decoder.capped) == ("done", False) and decoder.posterior >= 1 - 1e-6
    assert sum(group.size for group in decoder.groups) == 256
    with pytest.raises(pmlink.InputError, match="has ended"):
        decoder.receive(0)


@pytest.mark.parametrize("message", ["101", "10x1", [1, 0, 2, 1], [1.0, 0, 0, 1], 16, -1, 1.5, None, b"abcd"])
def test_a_bad_message_is_refused(message):
    with pytest.raises(pmlink.InputError):
        pmlink.Encoder(pmlink.Code(k=4), message)


async def test_a_link_runs_beside_a_running_event_loop():
    running, turns = asyncio.create_task(pmlink.run_async(b"async", p=np.float32(0.125), k=np.int64(50))), 0
    while not running.done():
        await asyncio.sleep(0.01)
        turns += 1
    assert (running.result().data, running.result().p) == (b"async", 0.125)
    assert turns > 10


async def test_a_blocking_run_works_where_a_loop_is_running_as_in_a_notebook():
    report = pmlink.run(b"my own noise", noise=lambda positions, rng: positions % 10 == 0)
    assert report.data == b"my own noise"
    assert report.flips == -(-report.symbols // 10)
    assert "12 bytes verified" in str(report)


def test_a_link_is_steered_and_closed():
    with pmlink.Link(endless="data", pace=50_000) as link:
        link.control.set_noise(0.2)
        link.control.fault("feedback:flip=1", "forward:duplicate=0.5")
        wait_until(lambda: (link.control.status()["transmitter"] or {}).get("resyncs"))
        with pytest.raises(pmlink.InputError):
            link.control.fault("forward:drop=1", "feedback:drop=2")
        with pytest.raises(TimeoutError):
            link.wait(0.01)
        status = link.control.status()
        assert (status["channel"]["p"], status["channel"]["faults"]) == (0.2, {"duplicate": 0.5})
    assert not any(is_alive(each["pid"]) for each in status.values())
    with pytest.raises(pmlink.LinkError, match="closed"):
        link.wait()


def test_bad_options_are_refused_before_anything_starts():
    with pytest.raises(TypeError, match="epsilom"):
        pmlink.run(b"", epsilom=1e-3)
    with pytest.raises(pmlink.InputError, match="one thing to send"):
        pmlink.run(b"", frames=3)


def test_a_users_own_module_of_a_clashing_name_is_named(tmp_path):
    (tmp_path / "channel.py").touch()
    done = subprocess.run([sys.executable, "-c", "import pmlink"], cwd=tmp_path, capture_output=True, text=True)
    assert "channel.py hides pmlink's own package 'channel'" in done.stderr


@pytest.mark.parametrize("p", [-0.1, 2, float("nan")])
def test_capacity_takes_only_a_probability(p):
    with pytest.raises(pmlink.InputError, match="from 0 to 1"):
        pmlink.capacity(p)


def test_text_is_sent_as_utf_8():
    assert pmlink.run(text="héllo", k=1e2).data == "héllo".encode()
    for options in ({"source": b"a", "text": "a"}, {"text": b"a"}):
        with pytest.raises(pmlink.InputError, match="text"):
            pmlink.run(**options)
    with pytest.raises(pmlink.InputError, match="bytes or a file's name"):
        pmlink.run([1, 0, 1])


def test_capacity_of_an_array():
    assert pmlink.capacity(np.array([[0, 0.5], [0.11, 1]])).tolist() == [[1, 0], [pmlink.capacity(0.11), 1]]
    assert pmlink.capacity([0.5]).tolist() == [pmlink.capacity(np.float32(0.5))] == [pmlink.capacity(np.array(0.5))]
    for bad in ([0.1, 2], ["a"], "a", None):
        with pytest.raises(pmlink.InputError, match="from 0 to 1"):
            pmlink.capacity(bad)


@pytest.mark.parametrize(("number", "bits"), [(177, "10110001"), (np.uint8(3), "00000011")])
def test_a_message_may_be_a_number(number, bits):
    encoder = pmlink.Encoder(pmlink.Code(k=8), number)
    for bit in map(int, bits):
        assert encoder.symbol() == bit
        encoder.feedback(bit)
