"""Real processes with a modem in the loop: a command, a function, and a pair of sockets."""

import json
import shlex
import sys
import threading

import numpy as np
import psutil
import pytest
import zmq

import pmlink
from pmlink.cli.status import describe
from pmlink.launcher.options import plan_for
from pmlink.launcher.ports import reserve_spare
from tests.support.processes import is_alive, pmlink_json, wait_until
from tests.support.processes import pmlink as command
from tests.support.simulated_link import some_bytes

DATA = some_bytes(3000)
SPARSE = ("--feedback", "sparse")
# It greets, buffers its output, inverts, and gives noisy soft values.
SOFT_MODEM = """
import random, struct, sys
sys.stdout.buffer.write(b"ready!")
while byte := sys.stdin.buffer.read(1):
    bits = [byte[0] >> place & 1 for place in range(8)]
    sys.stdout.buffer.write(struct.pack("<8h", *(int(random.gauss(500 - 1000 * bit, 300)) for bit in bits)))
"""


def python(code):
    return shlex.join([sys.executable, "-ISc", code])


@pytest.mark.posix
def test_a_file_crosses_a_command_and_the_saved_noise_repeats_the_run(tmp_path):
    (tmp_path / "in").write_bytes(DATA)
    flags = ("run", "in", "-o", "out", *SPARSE, "--seed", 1)
    modem = ("--modem", python(SOFT_MODEM), "--modem-input", "packed-lsb", "--modem-output", "int16")
    result = pmlink_json(*flags, *modem, "--p", 0.02, "--save-noise", "n.csv", "--log", "log", cwd=tmp_path)
    assert (tmp_path / "out").read_bytes() == DATA
    assert result["p"] == result["flips"] / result["symbols"] == pytest.approx(0.066, abs=0.01)
    assert result["slips"] == 0 and result["filler_symbols"] > 0 and result["rate"] == 8 * len(DATA) / result["symbols"]
    lines = [json.loads(line) for line in (tmp_path / "log").read_text().splitlines()]
    last = [line for line in lines if line["role"] == "channel"][-1]
    assert last["filler_symbols"] == result["filler_symbols"] and "random" not in json.dumps(last)
    assert f"slips: 0, filler: {last['filler_symbols']:,}" in describe({"channel": last})
    again = pmlink_json(*flags, "--noise", "n.csv", cwd=tmp_path)
    assert again["transcript"] == result["transcript"] and "slips" not in again


def test_a_function_does_not_block_the_channel_and_frames_follow_its_noise():
    rng, called, may_return = np.random.default_rng(1), threading.Event(), threading.Event()

    def modem(symbols):
        called.set()
        may_return.wait(60)
        return 1e-4 * (2.0 * symbols - 1 + rng.normal(0, 0.8, len(symbols)))

    with pmlink.Link(frames=100, k=100, feedback="sparse", modem=modem) as link:
        assert called.wait(60) and link.control.status()["channel"]["model"] == "a modem (a function)"
        may_return.set()
        report = link.wait()
    assert report.frame_errors <= 3 and report.design_p > 0.07 and report.p == pytest.approx(0.106, abs=0.02)
    assert f"0 slips, and {report.filler_symbols:,} filler symbols that the rate leaves out" in str(report)


@pytest.mark.slow
@pytest.mark.parametrize(("modem", "words"), [(lambda _: 1 / 0, "raised ZeroDivisionError"), (print, "not NoneType")])
def test_a_function_that_fails_fails_the_job(modem, words):
    with pytest.raises(pmlink.LinkError, match=words):
        pmlink.run(DATA, modem=modem)


@pytest.mark.slow
@pytest.mark.posix
def test_the_largest_rounds_do_not_deadlock_a_pipe():
    data = some_bytes(200_000)
    options = {"modem_input": "float32", "modem_output": "float32", "feedback": "sparse", "window": 8, "p": 0.01}
    assert pmlink.run(data, modem="cat | cat", **options).data == data


@pytest.mark.slow
@pytest.mark.posix
def test_a_command_that_dies_fails_the_job_with_its_last_words_and_the_transfer_resumes(tmp_path):
    (tmp_path / "in").write_bytes(data := some_bytes(100_000))
    flags = ("run", "in", "-o", "out", *SPARSE, "--lanes", 16, "--p", 0.01)
    dying = "dd bs=100000 count=200 2>/dev/null; printf 'the \\033[2Jvalve blew\\n' >&2; exit 3"
    done = command(*flags, "--modem", dying, cwd=tmp_path)
    assert done.returncode == 1 and b"the modem's command ended with exit code 3: the  [2Jvalve blew" in done.stderr
    assert pmlink_json(*flags, "--modem", "cat", cwd=tmp_path)["resumed_bytes"] > 0
    assert (tmp_path / "out").read_bytes() == data


@pytest.mark.parametrize("end", [pytest.param("terminate", marks=pytest.mark.slow), "kill"])
@pytest.mark.posix
def test_a_command_never_outlives_the_channel(bench, end):
    channel = bench.start("channel", "--modem", "trap '' TERM; sleep 100 | sleep 100")

    def family():
        children = psutil.Process(channel.pid).children(recursive=True)
        return sum(child.name() == "sleep" for child in children) == 2 and [child.pid for child in children]

    pids = wait_until(family)
    getattr(channel, end)()
    wait_until(lambda: not any(map(is_alive, pids)), seconds=20)


@pytest.mark.slow
def test_a_flowgraph_may_start_late_and_be_restarted():
    data, notices = some_bytes(20_000), []
    port, reservation = reserve_spare()
    into, out_of = f"tcp://127.0.0.1:{port}", f"tcp://127.0.0.1:{port + 1}"

    def be_the_flowgraph(until):
        with zmq.Context() as context, context.socket(zmq.PULL) as source, context.socket(zmq.PUSH) as sink:
            source.linger, sink.linger, sink.sndtimeo = 0, 0, 60_000
            source.connect(into)
            sink.bind(out_of)
            while not until():
                if source.poll(20):
                    sink.send(source.recv())

    options = {"modem": f"{into},{out_of}", "feedback": "sparse", "lanes": 4, "p": 0.02, "on_notice": notices.append}
    with reservation, pmlink.Link(data, **options) as link:

        def outages():
            return sum("Is the flowgraph running?" in notice for notice in notices)

        wait_until(lambda: outages() == 1)
        be_the_flowgraph(until=lambda: link.control.status()["channel"]["symbols"] > 30_000)
        wait_until(lambda: outages() == 2)
        be_the_flowgraph(until=lambda: link.done)
        assert link.wait().data == data and notices.count("The modem is back.") == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"modem": "tcp://127.0.0.1:5550"}, "two different addresses"),
        ({"modem": "tcp://localhost:5550,tcp://127.0.0.1:5550"}, "two different addresses"),
        ({"modem": "tcp://127.0.0.1:5550,5551"}, "an address is written like"),
        ({"modem": "tcp://127.0.0.1:7421,tcp://127.0.0.1:5551"}, "the link's own addresses"),
        ({"modem": "tcp://*:5550,tcp://127.0.0.1:5551"}, "give --insecure"),
        ({"modem": "tcp://*:5550,tcp://127.0.0.1:5551", "keys": "keys"}, "give --insecure"),
        ({"modem": " "}, "a modem is two addresses, a command or a function"),
        ({"modem": ["cat"]}, "a modem is two addresses, a command or a function"),
        ({"modem": "cat", "modem_input": "int8"}, "modem input"),
        ({"modem_output": "int8"}, "need a --modem"),
    ],
)
def test_a_bad_modem_is_refused_before_anything_starts(options, words):
    with pytest.raises(pmlink.InputError, match=words):
        plan_for(options)
