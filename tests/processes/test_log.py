"""`--log` and Ctrl-C, on real processes."""

import json
import os
import signal

import pandas
import pytest

import pmlink
from tests.support.processes import pmlink as run_command
from tests.support.processes import wait_until
from tests.support.simulated_link import some_bytes

TOTALS = ("symbols", "rounds", "bytes", "frames", "rate", "seconds", "sha256", "resyncs", "resent_packets")


@pytest.mark.posix
@pytest.mark.slow
def test_a_troubled_run_has_each_trouble_in_its_log_in_order(bench, tmp_path):
    (tmp_path / "in").write_bytes(some_bytes(60_000))
    log = ("--log", "run.jsonl")
    control = bench.control
    channel = bench.start("channel", "--p", 0.02, "--pace", 50_000, "--seed", 1, *log)
    receiver = bench.start("receiver", "-o", "out", *log)
    transmitter = bench.start("transmitter", "in", "--k", 100, "--seed", 1, "--json", *log)
    bench.wait_for("receiver", "bytes")
    step = control.set_noise(0.1)
    wait_until(lambda: (bench.status("receiver").get("design_p") or 0) > 0.05)
    control.set_noise(0.5)
    wait_until(lambda: bench.status("transmitter").get("state") == "outage")
    control.set_noise(0.1)
    wait_until(lambda: bench.status("transmitter").get("state") == "sending")
    control.fault("feedback:flip=1")
    bench.wait_for("transmitter", "resyncs")
    receiver.kill()
    receiver.wait()
    again = bench.start("receiver", "-o", "out", *log)
    wait_until(lambda: "Resuming" in again.said())
    control.set_pace(None)
    result = json.loads(transmitter.communicate(timeout=120)[0])
    assert again.wait(60) == 0
    channel.terminate()
    channel.wait(60)

    lines = pandas.read_json(tmp_path / "run.jsonl", lines=True, precise_float=True)
    assert lines["time"].is_monotonic_increasing and lines[["time", "role", "event"]].notna().all(axis=None)
    troubles = "t start, c noise, c noise, r design_p, c noise, r outage, c noise, r outage, r fault, t resync, r open"
    for ending in ("t restart, t resume, t done, t stop", "r resume, r done, r stop"):  # the ends write side by side
        story = iter(lines["role"].str[0] + " " + lines["event"])
        assert [each for each in f"{troubles}, {ending}".split(", ") if each not in story] == []
    of = dict(iter(lines.groupby(["role", "event"])))
    assert list(of["channel", "noise"]["p"]) == [0.02, 0.1, 0.5, 0.1]
    assert of["channel", "noise"]["position"].iloc[1] == step
    assert list(of["receiver", "stop"]["pid"]) == [again.pid] and lines["job"].nunique() == 1
    assert f"{of['receiver', 'resume']['held_bytes'].iloc[0]:,.0f} bytes" in again.said()

    done = of["transmitter", "done"].iloc[0]
    assert [done[key] for key in TOTALS] == [result[key] for key in TOTALS]
    repeats = lines.query("role == 'transmitter' and event == 'repeat'").reindex(columns=["frames", "packets"]).sum()
    assert list(repeats) == [result["repeated_frames"], result["resent_packets"]]
    assert of["transmitter", "resync"]["count"].sum() == result["resyncs"] == 1
    assert of["transmitter", "sample"]["time"].diff().min() > 0.4
    assert len(of["transmitter", "sample"]) > result["seconds"] / 2


def test_the_log_of_the_api_has_the_reports_totals_and_stop_reports_so_far(tmp_path):
    with pmlink.Link(endless="frames", k=50, log=tmp_path / "run.jsonl") as link:
        wait_until(lambda: (link.control.status()["transmitter"] or {}).get("frames"))
        report = link.stop()
    assert report.interrupted and report.frames > 0 and str(report).startswith("Interrupted: ")
    last = pandas.read_json(tmp_path / "run.jsonl", lines=True).query("event == 'stop'").set_index("role")
    assert list(last["outcome"]) == ["stopped"] * 3
    assert (last["frames"]["transmitter"], last["flips"]["channel"]) == (report.frames, report.flips)


@pytest.mark.posix
def test_ctrl_c_prints_the_json_so_far_and_a_piped_log_is_live(bench):
    reading, writing = os.pipe()
    flags = ("--endless", "data", "--json", "--log", f"/dev/fd/{writing}")
    run = bench.start("run", *flags, pass_fds=[writing], start_new_session=True)
    os.close(writing)
    with os.fdopen(reading) as log:
        next(line for line in map(json.loads, log) if line["role"] == "transmitter" and line.get("bytes"))
        os.killpg(run.pid, signal.SIGINT)  # as a terminal does
        last = {line["role"]: line for line in map(json.loads, log)}
    result = json.loads(run.communicate(timeout=60)[0])
    assert (run.returncode, result["interrupted"], result["sha256"], run.said()) == (130, True, None, "")
    assert result["bytes"] == last["transmitter"]["bytes"] > 0
    assert result["bits_per_second"] == pytest.approx(8 * result["bytes"] / result["seconds"])
    assert 0 < result["latency_median"] <= result["latency_p99"] <= result["seconds"]


@pytest.mark.posix
def test_ctrl_c_on_an_end_that_runs_apart(bench):
    bench.start("channel")
    ends = [bench.start("receiver"), bench.start("transmitter", "--endless", "data", "--json")]
    bench.wait_for("transmitter", "bytes")
    for end in ends:
        end.send_signal(signal.SIGINT)
    assert [end.wait(60) for end in ends] == [130, 130]
    assert "\nInterrupted: " in ends[0].said() and "sha256" not in ends[0].said()
    assert json.load(ends[1].stdout)["interrupted"] is True


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--log in", "the same file as the input"),
        ("--log notes", "not a pmlink log"),
        ("--log no/log", "no folder"),
        ("--log - --json", "cannot share standard output"),
    ],
)
def test_a_log_that_will_not_do_is_refused_at_once(bench, tmp_path, flags, words):
    for name in ("in", "notes"):
        (tmp_path / name).write_text("mine\n")
    done = bench.command("transmitter", "in", *flags.split())
    assert done.returncode == 2 and words in done.stderr.decode()
    assert (tmp_path / "in").read_text() == (tmp_path / "notes").read_text() == "mine\n"


@pytest.mark.parametrize("flags", [(), ("--trace", "--capture", os.devnull, "--save-noise", os.devnull)])
def test_frames_leave_standard_output_to_the_log_alone(flags):
    done = run_command("run", "--frames", 5, "--log", "-", *flags)
    assert done.returncode == 0, done.stderr
    assert {json.loads(line)["role"] for line in done.stdout.splitlines()} == {"transmitter", "channel", "receiver"}
    assert b"5 frames of" in done.stderr
