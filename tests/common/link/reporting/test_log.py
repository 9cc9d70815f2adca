"""The log's lines, and its file."""

import errno
import json
import os

import pandas
import pytest

from common.errors import InputError
from common.link.reporting import events, log_file
from common.link.reporting.log import EventLog
from common.link.reporting.log_file import LogFile

HERE = {"role": "receiver", "position": 7}


def logged(*told):
    lines = []
    log = EventLog("receiver", lines.append)
    for event in told:
        log.add(event)
    return lines[1:]


def sample(**status):
    return events.Sampled(**HERE, status={"state": "receiving"} | status)


def test_a_flood_is_counted_by_reason_and_not_listed():
    flood = [events.Dropped(**HERE, reason=reason) for reason in ("short", "short", "oversized")] * 1000
    dropped = [line for line in logged(*[*flood, sample()] * 4) if line["event"] == "dropped"]
    assert len(dropped) == 10 + 4 * 2
    totals = pandas.DataFrame(dropped).groupby("reason")["count"].sum()
    assert totals.to_dict() == {"short": 8000, "oversized": 4000}


def test_made_up_reasons_cannot_fill_the_log():
    lines = logged(*(events.Dropped(**HERE, reason=str(n)) for n in range(5000)), sample())
    assert len(lines) <= 20 and sum(line.get("count", 0) for line in lines) == 5000


def test_a_flood_keeps_its_sums_and_its_last_value_and_comes_before_the_end():
    flood = []
    for n in range(100):
        flood += [events.Repeated(**HERE, frames=8, packets=1), events.DesignPChanged(**HERE, design_p=n / 1000)]
    lines = pandas.DataFrame(logged(*flood, events.Finished(**HERE, symbols=1, rounds=1, bits=1, status={})))
    assert (lines["frames"].sum(), lines["packets"].sum(), lines["design_p"].dropna().iloc[-1]) == (800, 100, 0.099)
    assert lines["event"].iloc[-1] == "done"


def test_after_a_flood_events_are_listed_again():
    drop = events.Dropped(**HERE, reason="short")
    assert [line["event"] for line in logged(*[drop] * 50, sample(), sample(), drop)][-2:] == ["sample", "dropped"]


def test_a_process_that_only_waits_is_sampled_once():
    assert len(logged(*[sample(state="waiting for a transmitter")] * 9)) == 1
    assert len(logged(*[sample()] * 9)) == 9


def write_life(path, complain=pytest.fail):
    file = LogFile(str(path), complain)
    EventLog("receiver", file.write).add(events.Started(**HERE, job=b"0123456789abcdef".hex()))
    file.close()


def test_a_restart_adds_to_the_log_wherever_a_kill_has_cut_it(tmp_path):
    write_life(path := tmp_path / "log")
    whole = path.read_bytes()
    for cut in range(len(whole) + 1):
        path.write_bytes(whole[:cut])
        write_life(path)
        kept = whole[: whole.rfind(b"\n", 0, cut + 1) + 1]
        assert path.read_bytes().startswith(kept)
        assert len([*map(json.loads, path.read_text().splitlines())]) == kept.count(b"\n") + 2
    assert pandas.read_json(path, lines=True)["job"].iloc[-1].startswith("job-")


@pytest.mark.parametrize("content", [b"my notes\n", b"x", b'{"time": 3}\n', b'{"time": 3}', b"\nnotes", bytes(100_000)])
def test_another_file_is_left_as_it_is(tmp_path, content):
    (tmp_path / "log").write_bytes(content)
    with pytest.raises(InputError, match="is not a pmlink log"):
        write_life(tmp_path / "log")
    assert (tmp_path / "log").read_bytes() == content


def test_a_full_disk_is_told_once_and_leaves_whole_lines(tmp_path, monkeypatch):
    def write_half(descriptor, data):
        os.write(descriptor, data[:30])
        raise OSError(errno.ENOSPC, "No space left on device")

    write_life(path := tmp_path / "log")
    whole, complaints = path.read_bytes(), []
    monkeypatch.setattr(log_file, "write_all", write_half)
    write_life(path, complaints.append)
    assert path.read_bytes() == whole
    assert complaints == [f"The log will lack lines: cannot write {path}: no space left on device."]


@pytest.mark.skipif(os.name == "nt", reason="Windows does not rename an open file")
@pytest.mark.parametrize("rotation", ["rename", "rename and create", "remove", "truncate"])
def test_after_a_rotation_the_lines_go_to_the_old_name(tmp_path, monkeypatch, rotation):
    monkeypatch.chdir(tmp_path)
    path, old = tmp_path / "log", tmp_path / "log.1"
    files = [LogFile("log", pytest.fail) for _ in range(2)]
    monkeypatch.chdir(tmp_path.parent)
    for file in files:
        file.write({"role": "before", "version": 1})
    if rotation.startswith("rename"):
        path.rename(old)
    if rotation == "remove":
        path.unlink()
    elif rotation != "rename":
        path.write_bytes(b"")
    for file in files:
        file.write({"role": "after", "version": 1})
        file.close()
    assert [json.loads(line)["role"] for line in path.read_text().splitlines()] == ["after"] * 2
    assert not old.exists() or old.read_text().count("\n") == 2


@pytest.mark.skipif(os.name == "nt", reason="Windows does not rename an open file")
def test_another_file_that_takes_the_logs_name_is_left_as_it_is(tmp_path):
    file = LogFile(str(path := tmp_path / "log"), pytest.fail)
    path.rename(tmp_path / "log.1")
    path.write_text("my notes")
    file.write({"role": "after", "version": 1})
    file.close()
    assert (path.read_text(), json.loads((tmp_path / "log.1").read_text())["role"]) == ("my notes", "after")
