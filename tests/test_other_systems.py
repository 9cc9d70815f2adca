"""Linux, given the behaviour of Windows or of an Intel Mac."""

import contextlib
import os
import re
import subprocess
import sys
import threading
import time
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest
import typer
from packaging.requirements import Requirement

import pmlink
from channel.files.schedule import read_schedule
from common.errors import InputError, LinkError
from common.files import appending
from common.terminal import app as terminal
from common.wire import capture
from pmlink.launcher import children
from receiver.output.file_sink import FileSink, partial_path
from tests.support.processes import wait_until

ROOT = Path(__file__).parents[1]


def test_the_partial_file_is_locked_on_windows_too(tmp_path, monkeypatch):
    first = FileSink(str(tmp_path / "out"))
    monkeypatch.setattr(sys, "platform", "win32")
    with pytest.raises(InputError, match="another receiver"):
        FileSink(str(tmp_path / "out"))
    first.close()
    FileSink(str(tmp_path / "out")).close()
    assert os.listdir(tmp_path) == []


def swap(path):
    path.unlink()
    path.write_bytes(b"mine")


@pytest.mark.parametrize(
    "meddle", [lambda path: path.write_bytes(b"mIne"), lambda path: path.write_bytes(b"mine too"), Path.unlink, swap]
)
@pytest.mark.posix
def test_a_partial_file_that_another_has_changed_is_not_verified(tmp_path, meddle):
    (out := tmp_path / "out").write_bytes(b"old")
    with contextlib.closing(FileSink(str(out))) as sink:
        sink.write(b"mine")
        meddle(partial_path(out))
        with pytest.raises(LinkError, match="something else changed"):
            sink.commit()
    assert (out.read_bytes(), os.listdir(tmp_path)) == (b"old", ["out"])


def windows_locking(descriptor, mode, _):
    import fcntl

    try:
        fcntl.flock(descriptor, mode)
    except BlockingIOError:
        raise PermissionError from None


def windows_append(descriptor, data):
    import fcntl

    fcntl.fcntl(descriptor, fcntl.F_SETFL, 0)
    os.lseek(descriptor, 0, os.SEEK_END)
    time.sleep(0.001)
    os.write(descriptor, data)


@pytest.mark.parametrize("platform", ["win32", "linux"])
def test_two_ends_share_a_capture_where_an_append_is_a_seek_and_a_write(tmp_path, monkeypatch, platform):
    fcntl = pytest.importorskip("fcntl")
    locks = SimpleNamespace(locking=windows_locking, LK_NBLCK=fcntl.LOCK_EX | fcntl.LOCK_NB, LK_UNLCK=fcntl.LOCK_UN)
    monkeypatch.setitem(sys.modules, "msvcrt", locks)
    monkeypatch.setattr(appending, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(capture, "write_all", windows_append)
    name, record = str(tmp_path / "both"), next(iter(capture.CaptureReader(str(ROOT / "tests/data/capture-v1.pmcap"))))

    def live_thrice(side):
        for _ in range(3):
            capture.start_capture(name, keep=True)
            with contextlib.closing(capture.CaptureWriter(name, side)) as writer:
                for _ in range(10):
                    writer.write((record.packet, record.digest))

    ends = [threading.Thread(target=live_thrice, args=(side,)) for side in ("transmitter", "receiver")]
    for step in (threading.Thread.start, threading.Thread.join):
        for end in ends:
            step(end)
    assert sorted(each.side for each in capture.CaptureReader(name)) == ["receiver"] * 30 + ["transmitter"] * 30


def test_windows_expands_the_names_of_files_but_no_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", "/home/me")
    for name in ("a1.csv", "b.csv"):
        Path(name).touch()
    app, seen = terminal.new_app(), []

    @app.command()
    def command(files: list[str], text: list[str] = typer.Option()):  # noqa: B008
        seen.extend([files, text])

    texts = ["~", "$HOME is 5%HOME%", "*.csv"]
    argv = [
        "pmlink",
        "*.csv",
        "~/x",
        "a[1].csv",
        *(part for text in texts for part in ("--text", text)),
        "--text=$HOME",
    ]
    monkeypatch.setattr(sys, "argv", argv)
    monkeypatch.setattr(terminal, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32", "stdout": None}))
    monkeypatch.setattr(typer.core, "os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    with pytest.raises(SystemExit):
        terminal.run_app(app, "pmlink")
    assert seen == [["a1.csv", "b.csv", "/home/me/x", "a[1].csv"], [*texts, "$HOME"]]


def test_the_last_change_of_the_noise_is_saved_where_terminate_kills(tmp_path, monkeypatch):
    monkeypatch.setattr(children, "_TERMINATE_KILLS", True)
    monkeypatch.setattr(children, "_GRACE", 30)
    monkeypatch.setattr(subprocess.Popen, "terminate", subprocess.Popen.kill)
    with pmlink.Link(bytes(100_000), output=tmp_path / "out", pace=2000, save_noise=tmp_path / "noise") as link:
        link.control.burst(0.25, seconds=1000)  # its end is written only as the channel stops
        wait_until(lambda: link.control.status()["channel"]["symbols"])
    assert [change.model.p for change in read_schedule(tmp_path / "noise")][-2:] == [0.25, 0.05]
    assert not list(tmp_path.glob("*.lock"))


@pytest.mark.parametrize(
    ("system", "machine", "newest"), [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True)]
)
def test_an_intel_mac_gets_a_numba_that_has_wheels(system, machine, newest):
    wanted = map(Requirement, tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"])
    there = {"sys_platform": system, "platform_machine": machine}
    limits = [
        each.specifier for each in wanted if each.name == "numba" and (not each.marker or each.marker.evaluate(there))
    ]
    assert [all(version in limit for limit in limits) for version in ("0.62.1", "0.63.0")] == [True, newest]


def test_no_install_line_has_quotes_that_cmd_exe_would_pass_on():
    for path in [ROOT / "README.md", ROOT / "pmlink/extras.py", *(ROOT / "docs").glob("*.md")]:
        assert not re.search(r"pip install (-e )?'", path.read_text()), path
