"""The three commands, started apart, and the commands that steer them."""

import json
import socket
import subprocess
import sys

import psutil
import pytest

from pmlink.cli.status import describe
from tests.support.processes import pmlink_json, wait_until
from tests.support.simulated_link import some_bytes

ARGUMENTS = {"transmitter": ("--text", "any order", "--json"), "channel": (), "receiver": ()}


@pytest.mark.parametrize("order", [("transmitter", "receiver", "channel"), ("receiver", "channel", "transmitter")])
def test_they_start_in_any_order_and_say_what_they_wait_for(bench, order):
    started = {}
    for role in order:
        started[role] = process = bench.start(role, *ARGUMENTS[role])
        if role != order[-1]:
            wait_until(lambda process=process: "Waiting for" in process.said())
    assert started["receiver"].communicate(timeout=60)[0] == b"any order"
    assert json.loads(started["transmitter"].communicate(timeout=60)[0])["bytes"] == 9
    assert (started["transmitter"].returncode, started["receiver"].returncode) == (0, 0)
    assert started["channel"].poll() is None


def test_a_channel_serves_one_job_after_another_and_listens_on_loopback_only(bench):
    channel, transcripts = bench.start("channel", "--seed", 4), []
    for _ in range(2):
        receiver = bench.start("receiver", "--json")
        transcripts.append(pmlink_json("transmitter", "--frames", 20, "--seed", 4, "--port", bench.port)["transcript"])
        assert json.loads(receiver.communicate(timeout=30)[0])["transcript"] == transcripts[0]
    assert transcripts[0] == transcripts[1]
    connections = psutil.Process(channel.pid).net_connections()
    assert [each.laddr.ip for each in connections if each.status == psutil.CONN_LISTEN] == ["127.0.0.1"] * 3


@pytest.mark.parametrize("role", ["transmitter", "channel", "receiver"])
def test_each_runs_as_a_module(role):
    done = subprocess.run([sys.executable, "-m", role, "--help"], capture_output=True, text=True, timeout=60)
    assert done.returncode == 0 and f"pmlink {role}" in done.stdout


def test_a_transmitter_whose_control_port_is_taken_says_so(bench):
    with socket.create_server(("127.0.0.1", bench.port + 4)):
        done = bench.command("transmitter", "--text", "a")
    assert done.returncode == 2 and f"{bench.port + 4} is already in use" in done.stderr.decode()


def test_a_receiver_says_that_frames_leave_its_output_unwritten(bench):
    bench.start("channel")
    receiver = bench.start("receiver", "-o", "out")
    assert bench.command("transmitter", "--frames", 1).returncode == receiver.wait(60) == 0
    assert "out will not be written" in receiver.said()


def test_the_pace_is_changed_and_a_pause_names_its_cure(bench):
    bench.start("channel")
    bench.wait_for("channel", "pid")
    for setting, pace, paused in [
        (500, 500, False),
        ("pause", 500, True),
        ("none", None, True),
        ("resume", None, False),
    ]:
        assert bench.command("pace", setting).returncode == 0
        status = bench.wait_for("channel", "pid")
        assert (status["pace"], status["paused"]) == (pace, paused)
        assert ("pmlink pace resume" in describe({"transmitter": None, "channel": status, "receiver": None})) == paused
    assert bench.command("pace", "fast").returncode == 2


@pytest.mark.slow
def test_the_noise_is_changed_by_hand_and_the_saved_schedule_repeats_the_run(bench):
    data = some_bytes(40_000)
    (bench.folder / "in").write_bytes(data)
    (bench.folder / "steps.csv").write_text("Symbol;P\n0;2%\n5000;0,04\n", encoding="utf-16")
    flags = ("in", "-o", "out", "--json", "--seed", 2, "--p", 0.03, "--pace", 1e6)
    launcher = bench.start("run", *flags, "--save-noise", "saved.csv", "--fault", "forward:down=600")
    bench.wait_for("channel", "pid")
    bench.control.pause()
    wait_until(lambda: "faults" in bench.status("receiver"))
    assert bench.command("fault", "clear").returncode == 0
    for change, p in [
        (("set", 0.1), 0.1),
        (("flip", 5), 1),
        (("burst", 0.5, "--symbols", 3000), 0.5),
        (("gilbert", "--good", 0, "--bad", 0.2, "--enter", 0.01, "--leave", 0.03), 0.05),
        (("burst", 0.3, "--seconds", 600), 0.3),
        (("play", "steps.csv"), 0.02),
    ]:
        before = bench.wait_for("channel", "pid")["symbols"]
        assert json.loads(bench.command("noise", *change, "--json").stdout) == {"symbol": before}
        assert bench.wait_for("channel", "pid")["p"] == pytest.approx(p)
        for _ in range(4):
            bench.control.step()
            before = bench.wait_for("channel", "symbols", before + 1)["symbols"]
    refused = bench.command("noise", "set", -0.1)
    assert (refused.returncode, refused.stderr.count(b"\n")) == (2, 1) and b"from 0 to 1" in refused.stderr

    status = json.loads(bench.command("status", "--json").stdout)
    assert status["channel"].keys() >= {"pid", "p", "symbols", "flips"} and status["channel"]["symbols"] == before
    assert status["receiver"].keys() >= {"pid", "design_p", "bytes"} and "pid" in status["transmitter"]
    for words in ("true p", "measured p", "design p", "capacity", "repeats", "verified"):
        assert words in bench.command("status").stdout.decode()
    watcher = bench.start("status", "--watch", "--json")
    assert [json.loads(watcher.stdout.readline())["channel"]["symbols"] for _ in range(2)] == [before] * 2
    assert bench.command("noise", "save", "copy.csv").returncode == 0

    bench.control.resume()
    by_hand = json.loads(launcher.communicate(timeout=120)[0])
    assert (bench.folder / "out").read_bytes() == data
    assert (bench.folder / "saved.csv").read_text() == (bench.folder / "copy.csv").read_text()
    assert pmlink_json("run", *flags, "--noise", "saved.csv", cwd=bench.folder)["transcript"] == by_hand["transcript"]


@pytest.mark.parametrize("command", [("noise", "set", 0.1), ("status",), ("fault", "forward:drop=0.1")])
def test_with_no_link_a_command_says_where_it_looked(bench, command):
    done = bench.command(*command)
    assert (done.returncode, done.stdout) == (1, b"")
    assert f"tcp://127.0.0.1:{bench.port + 3}" in done.stderr.decode()
