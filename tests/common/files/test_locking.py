"""Locks on disks with and without `flock`, and other programs' locks on the files that we append to."""

import contextlib
import errno
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest

from common.errors import InputError
from common.files import appending
from common.files.writing import locked, write_file
from common.link.reporting.log_file import LogFile
from common.wire.capture import CaptureReader, CaptureWriter, start_capture

fcntl = pytest.importorskip("fcntl")

CAPTURE = Path(__file__).parents[2] / "data" / "capture-v1.pmcap"
NO_LOCKS = [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP]


def fail_flock(monkeypatch, number):
    def flock(*_):
        raise OSError(number, os.strerror(number))

    if number:
        monkeypatch.setattr(fcntl, "flock", flock)


@pytest.mark.parametrize("number", [None, errno.ENOLCK])
def test_a_lock_never_has_two_holders(tmp_path, monkeypatch, number):
    """Each release removes the lock's file, just as the others are opening it."""
    fail_flock(monkeypatch, number)
    holders, seen, end = [], [], time.monotonic() + 0.7

    def contend():
        while time.monotonic() < end:
            with contextlib.suppress(InputError), locked(tmp_path / "out", "busy"):
                holders.append(None)
                time.sleep(0.0002)
                seen.append(len(holders))
                holders.pop()

    threads = [threading.Thread(target=contend) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    assert set(seen) == {1}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("number", NO_LOCKS)
def test_a_disk_without_locks_still_keeps_a_second_writer_off(tmp_path, monkeypatch, number):
    fail_flock(monkeypatch, number)
    with locked(out := tmp_path / "out", "busy"):
        with pytest.raises(InputError, match=r"busy .*delete .*out\.lock\.held"), locked(out, "busy"):
            pass
        write_file(out, b"new")
    assert (os.listdir(tmp_path), out.read_bytes()) == (["out"], b"new")


def test_on_such_a_disk_a_dead_writer_keeps_nobody_off(tmp_path, monkeypatch):
    die_holding = (
        "import errno, fcntl, os, pathlib\nfrom common.files.writing import locked\n"
        "def flock(*_): raise OSError(errno.ENOLCK, '')\nfcntl.flock = flock\n"
        "with locked(pathlib.Path('out'), ''): os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", die_holding], cwd=tmp_path, check=True)
    assert os.listdir(tmp_path) == [".out.lock.held"]
    fail_flock(monkeypatch, errno.ENOLCK)
    with locked(tmp_path / "out", "busy"):
        pass
    assert os.listdir(tmp_path) == []


def test_another_error_of_flock_is_not_hidden(tmp_path, monkeypatch):
    fail_flock(monkeypatch, errno.EIO)
    with pytest.raises(OSError, match="Input/output"):
        write_file(tmp_path / "out", b"new")


def append_to_log(name):
    with contextlib.closing(LogFile(name, pytest.fail)) as log:
        for _ in range(50):
            log.write({"role": "channel", "version": 1})
    return len(Path(name).read_text().splitlines())


def append_to_capture(name):
    record = next(iter(CaptureReader(str(CAPTURE))))
    start_capture(name, keep=True)
    with contextlib.closing(CaptureWriter(name, "receiver")) as writer:
        for _ in range(50):
            writer.write((record.packet, record.digest))
    return len(list(CaptureReader(name)))


@pytest.mark.parametrize("append", [append_to_log, append_to_capture])
@pytest.mark.parametrize("kind", ["LOCK_SH", "LOCK_EX"])
def test_another_programs_lock_is_waited_for_once_and_costs_nothing(tmp_path, monkeypatch, append, kind):
    pauses = []
    monkeypatch.setattr(appending.time, "sleep", pauses.append)
    monkeypatch.setattr(appending.time, "monotonic", lambda: sum(pauses))
    with (tmp_path / "file").open("wb") as other:
        fcntl.flock(other, getattr(fcntl, kind))
        assert append(other.name) == 50
    assert 0 < sum(pauses) < 1.1  # A capture is opened twice.


@pytest.mark.parametrize("append", [append_to_log, append_to_capture])
@pytest.mark.parametrize("number", NO_LOCKS)
def test_a_disk_without_locks_can_be_appended_to(tmp_path, monkeypatch, append, number):
    fail_flock(monkeypatch, number)
    assert append(str(tmp_path / "file")) == 50
