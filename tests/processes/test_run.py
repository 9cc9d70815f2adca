"""`pmlink run`, on real processes."""

import hashlib
import math
import os
import signal
import socket
import subprocess
import sys
import time

import pytest

from common.information import capacity
from common.net.endpoints import DEFAULT_PORT
from tests.reference import REFERENCE_RATES
from tests.support.processes import PMLINK, is_alive, pmlink, pmlink_json, wait_until
from tests.support.simulated_link import SimulatedLink, some_bytes

KEYS = {"k", "p", "epsilon", "rule", "threshold", "lists", "lanes", "seed", "symbols", "flips", "frames", "rate"}
KEYS |= {"mean_blocklength", "rounds", "capacity", "seconds", "transcript", "resent_packets", "resyncs"}


def one_line_error(done, exit_code):
    lines = [line for line in done.stderr.decode().splitlines() if "default ports are busy" not in line]
    assert (done.returncode, len(lines)) == (exit_code, 1), done.stderr
    return lines[0]


@pytest.mark.slow
def test_a_mebibyte_arrives_in_a_folder_with_clashing_names(tmp_path):
    data = some_bytes(1 << 20)
    (tmp_path / "in").write_bytes(data)
    for name in ("common.py", "channel.py"):
        (tmp_path / name).write_text("raise SystemExit('the wrong module')")
    result = pmlink_json("run", "in", "-o", "out", "--p", 0.05, "--seed", 1, cwd=tmp_path)
    assert (tmp_path / "out").read_bytes() == data
    assert sorted(os.listdir(tmp_path)) == ["channel.py", "common.py", "in", "out"]
    assert result.keys() >= KEYS | {"bytes", "sha256", "repeated_frames"}
    assert (result["bytes"], result["sha256"]) == (len(data), hashlib.sha256(data).hexdigest())
    assert result["capacity"] == capacity(0.05)
    assert result["rate"] == 8 * len(data) / result["symbols"] > 0.96 * result["capacity"]
    assert result["flips"] / result["symbols"] == pytest.approx(0.05, abs=0.0005)


def test_standard_input_reaches_standard_output_with_a_summary_beside_it():
    data = some_bytes(200_000)
    done = pmlink("run", "-", input=data)
    assert (done.returncode, done.stdout) == (0, data)
    for words in ("200,000 bytes verified", "flipped", "of the capacity"):
        assert words in done.stderr.decode()
    assert b"\x1b" not in done.stderr


def test_empty_text_makes_an_empty_file(tmp_path):
    assert pmlink_json("run", "--text", "", "-o", tmp_path / "out")["bytes"] == 0
    assert (tmp_path / "out").read_bytes() == b""


@pytest.mark.parametrize(
    ("lists", "rule", "threshold"), [("levels", "sed", "randomized"), ("ranges", "relaxed", "fixed")]
)
def test_frames_mode_matches_the_reference(lists, rule, threshold):
    (row,) = (row for row in REFERENCE_RATES if (row.k, row.rule, row.threshold) == (7, rule, threshold))
    flags = ("--lists", lists, "--rule", rule, "--threshold", threshold)
    result = pmlink_json("run", "--frames", 2000, "--k", 7, "--seed", 1, *flags)
    assert result.keys() >= KEYS | {"frame_errors", "wrong_frames", "capped_frames"}
    assert [result[key] for key in ("feedback", "slack", "window")] == ["full", None, 1]
    assert result["mean_round_trips"] == pytest.approx(result["mean_blocklength"] - 7 + 1)
    assert abs(result["mean_blocklength"] - row.mean_blocklength) < 4.5 * row.sd_blocklength / math.sqrt(2000)


def test_a_sparse_window_on_lossy_sockets_is_the_run_of_the_clean_cores():
    code = {"frames": 300, "k": 100, "feedback": "sparse", "window": 8, "lanes": 64, "seed": 1}
    faults = [f"--fault={path}:{kind}=0.05" for path in ("forward", "feedback") for kind in ("drop", "reorder")]
    result = pmlink_json("run", *(f"--{name}={value}" for name, value in code.items()), *faults)
    clean = SimulatedLink(**code).run().status("transmitter")
    assert result.keys() >= KEYS and result["resent_packets"] > 0
    for key in ("transcript", "flips", "mean_round_trips"):
        assert result[key] == clean[key]
    assert [result[key] for key in ("feedback", "slack", "window", "rule")] == ["sparse", 0.5, 8, None]
    assert 5 < result["mean_round_trips"] < 12


def test_lossy_sockets_give_the_transcript_of_the_clean_cores(tmp_path):
    data = some_bytes(20_000)
    faults = [
        f"--fault={path}:{kind}=0.05" for path in ("forward", "feedback") for kind in ("drop", "duplicate", "reorder")
    ]
    result = pmlink_json("run", "-", "-o", tmp_path / "out", "--seed", 1, *faults, input=data)
    clean = SimulatedLink(data, seed=1).run()
    assert result["resent_packets"] > 0 and (tmp_path / "out").read_bytes() == data
    assert result["transcript"] == clean.status("receiver")["transcript"]
    assert (result["symbols"], result["flips"]) == (
        clean.status("channel")["symbols"],
        clean.status("channel")["flips"],
    )


def test_a_useless_channel_times_out_and_leaves_out_untouched(tmp_path):
    (tmp_path / "out").write_text("precious")
    done = pmlink("run", "--text", "secret", "-o", "out", "--p", 0.5, "--timeout", 3, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, b"")
    assert "Outage" in done.stderr.decode() and "timed out" in done.stderr.decode()
    assert os.listdir(tmp_path) == ["out"] and (tmp_path / "out").read_text() == "precious"


def test_the_received_bytes_stand_apart_from_a_short_trace():
    command = [*PMLINK, "run", "--trace", "--text", "hi", "--seed", "1"]
    shown = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=120).stdout
    assert "traces N.\n\nReceived:\nhi\n2 bytes verified" in shown and shown.count("\n") < 150


def test_a_trace_tells_a_frame():
    trace = pmlink("run", "--trace", "--seed", 3, "--p", 0.1).stdout.decode()
    for words in ("systematic", "communication", "confirmation", "S0 = ", "S1 = ", "flipped", "posterior", ": right."):
        assert words in trace


@pytest.mark.parametrize(
    ("victim", "how", "exit_code"),
    [("run", signal.SIGINT, 130), ("run", signal.SIGKILL, -signal.SIGKILL), ("receiver", signal.SIGKILL, 1)]
    if os.name == "posix"
    else [],
)
def test_no_process_is_left_behind(bench, victim, how, exit_code):
    launcher = bench.start("run", "--endless", "data", "--pace", 5000)
    bench.wait_for("receiver", "symbols")
    pids = {role: bench.wait_for(role, "pid")["pid"] for role in ("transmitter", "channel", "receiver")}
    assert len({*pids.values(), launcher.pid}) == 4
    os.kill(pids.get(victim, launcher.pid), how)
    assert launcher.wait(30) == exit_code
    wait_until(lambda: not any(map(is_alive, pids.values())), seconds=15)
    if exit_code == 130:
        assert launcher.said().startswith("Interrupted: ") and "Traceback" not in launcher.said()
    else:
        assert launcher.said() == ("error: the receiver was killed by signal 9\n" if victim == "receiver" else "")


def hold_the_default_ports():
    """Another test's link may have them for a moment."""
    give_up = time.monotonic() + 20
    while time.monotonic() < give_up:
        try:
            return socket.create_server(("127.0.0.1", DEFAULT_PORT + 8))
        except OSError:
            time.sleep(0.05)
    pytest.skip("another link holds the default ports")


def test_busy_default_ports_are_stepped_around():
    with hold_the_default_ports():
        done = pmlink("run", "--text", "héllo\n")
    assert (done.returncode, done.stdout.decode()) == (0, "héllo\n")
    assert "this link has --port" in done.stderr.decode()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "missing"], "cannot read missing: no such file"),
        (["run", "evil\x1b[2J\n"], "cannot read evil\\x1b[2J\\n"),
        (["transmitter", "."], "is a folder"),
        (["run", "--text", "a", "-o", "nowhere/out"], "there is no folder nowhere"),
        (["receiver", "-o", "."], "it is a folder"),
        (["run", "--text", "a", "--frames", "1"], "one thing to send"),
        (["run", "--endless", "data", "-o", "out"], "take no output"),
        (["run", "--frames", "1", "--k", "1001"], "k must be"),
        (["run", "--frames", "1", "--k", "many"], "--k"),
        (["run", "--text", "a", "--p", "nan"], "p must be"),
        (["run", "--text", "a", "--design-p", "0.5"], "design p must be"),
        (["run", "--text", "a", "--lanes", "16385"], "lanes must be"),
        (["run", "--text", "a", "--json", "-o", "-"], "cannot share standard output"),
        (["channel", "--fault", "feedback:drop=0.1"], "belong to the receiver"),
        (["channel", "--noise", "missing.csv"], "cannot read missing.csv"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_gets_one_line(tmp_path, arguments, words):
    assert words in one_line_error(pmlink(*arguments, cwd=tmp_path), 2)
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("run mine --save-noise mine", "same file as the input"),
        ("run mine -o out --capture ./out", "same file as the output"),
        ("run --text a --capture side --save-noise side", "same file as the schedule"),
        ("transmitter mine --capture mine", "same file as the input"),
        ("receiver -o out --capture out", "same file as the output"),
        ("channel --noise mine --save-noise mine", "same file as the schedule to play"),
        ("channel --save-noise mine", "mine exists and is not a schedule"),
    ],
)
def test_a_side_file_harms_no_other_file(bench, arguments, words):
    (bench.folder / "mine").write_text("precious")
    assert words in one_line_error(bench.command(*arguments.split()), 2)
    assert os.listdir(bench.folder) == ["mine"] and (bench.folder / "mine").read_text() == "precious"


@pytest.mark.parametrize(("command", "offset"), [(["channel"], 0), (["receiver"], 2), (["run", "--text", "a"], 8)])
def test_a_busy_port_gets_one_line(bench, command, offset):
    with socket.socket() as squatter:
        if offset != 8:  # the bench holds that one
            squatter.bind(("127.0.0.1", bench.port + offset))
            squatter.listen()
        assert f"{bench.port + offset} is already in use" in one_line_error(bench.command(*command), 2)


@pytest.mark.posix
def test_with_standard_error_closed_no_message_joins_the_bytes():
    command = f"exec '{sys.executable}' -P -m pmlink run --text bytes 2>&-"
    assert subprocess.run(["bash", "-c", command], stdout=subprocess.PIPE, timeout=120).stdout == b"bytes"


def test_the_summary_of_frames_mode_is_its_result():
    assert pmlink("run", "--frames", 3).stdout.startswith(b"3 frames of 300 bits")


def test_a_closed_pipe_gets_one_line():
    reading, writing = os.pipe()
    os.close(reading)
    done = pmlink("run", "--text", "nobody reads this", stdout=writing)
    os.close(writing)
    assert "broken pipe" in one_line_error(done, 1)


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on file sizes")
@pytest.mark.slow
def test_a_full_disk_gets_one_line_and_the_transfer_resumes_once_there_is_room(tmp_path):
    data = some_bytes(100_000)
    (tmp_path / "in").write_bytes(data)
    command = f"ulimit -f 50; exec '{sys.executable}' -P -m pmlink run in -o out"
    done = subprocess.run(["bash", "-c", command], cwd=tmp_path, capture_output=True, timeout=120)
    assert "cannot write out: file too large" in one_line_error(done, 1)
    assert not (tmp_path / "out").exists()
    assert pmlink_json("run", "in", "-o", "out", cwd=tmp_path)["resumed_bytes"] == 50 * 1024
    assert (tmp_path / "out").read_bytes() == data
