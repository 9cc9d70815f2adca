"""Writing a user's file: each case through every kind of writer."""

import errno
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from channel.control.saving import write_schedule
from channel.noise.models import BinarySymmetric
from channel.noise.timeline import Change
from common.errors import InputError, LinkError
from common.files.writing import check_writable, is_stream, own_descriptor, write_file
from common.wire.capture import MAGIC, start_capture
from pmlink.launcher.ports import reserve_spare
from receiver.output.file_sink import FileSink, partial_path
from tests.support.processes import PMLINK

as_root = pytest.mark.skipif(os.name != "posix" or os.geteuid() != 0, reason="needs root")


def receive(path):
    sink = FileSink(str(path))
    try:
        sink.write(b"received")
        sink.commit()
    finally:
        sink.close()


# Each with an old content that it may replace, and the start of the new.
WRITERS = {
    "out": (receive, b"older and longer", b"received"),
    "plain": (lambda path: write_file(path, b"a newer content"), b"old", b"a newer content"),
    "schedule": (
        lambda path: write_schedule(path, [Change(0, BinarySymmetric(0.25))]),
        b"symbol,p\n0,0.1\n",
        b"symbol,p,",
    ),
    "capture": (lambda path: start_capture(str(path), keep=False), MAGIC + b"\x07old", MAGIC + b"\x01"),
}


@pytest.fixture(params=WRITERS)
def replace(request):
    """Makes an old file, lets `prepare` at it, and checks that the new one alone takes its place."""
    write, old, new = WRITERS[request.param]

    def replace(path, prepare=lambda: None):
        path.write_bytes(old)
        prepare()
        write(path)
        assert path.read_bytes().startswith(new) and not path.read_bytes().endswith(old[-3:])
        assert os.listdir(path.parent) == [path.name]
        return path.stat()

    return replace


def failing(number):
    def fail(*_):
        raise OSError(number, os.strerror(number))

    return fail


@pytest.mark.parametrize("name", ["x" * 255, "é" * 127])
@pytest.mark.posix
def test_the_longest_name(tmp_path, replace, name):
    replace(tmp_path / name)


@as_root
def test_root_keeps_the_owner_and_the_mode(tmp_path, replace):
    path = tmp_path / "file"
    after = replace(path, lambda: (os.chown(path, 1234, 5678), path.chmod(0o660)))
    assert (after.st_uid, after.st_gid, stat.S_IMODE(after.st_mode)) == (1234, 5678, 0o660)


@as_root
def test_one_who_may_not_give_a_file_away_writes_into_the_old_one(tmp_path, replace, monkeypatch):
    monkeypatch.setattr(os, "fchown", failing(errno.EPERM))
    assert replace(tmp_path / "file", lambda: os.chown(tmp_path / "file", 1234, 5678)).st_uid == 1234


def test_extended_attributes_are_kept(tmp_path):
    (path := tmp_path / "file").touch()
    try:
        os.setxattr(path, "user.tag", b"red")
    except (OSError, AttributeError):
        pytest.skip("this disk has none")
    write_file(path, b"new")
    assert os.getxattr(path, "user.tag") == b"red"


@pytest.mark.parametrize("refusal", [errno.EBUSY, errno.EXDEV, errno.EPERM])
def test_a_file_that_cannot_be_renamed_over_is_written_into(tmp_path, replace, monkeypatch, refusal):
    monkeypatch.setattr(Path, "replace", failing(refusal))
    replace(tmp_path / "file")


@pytest.mark.posix
def test_the_file_is_synced_before_the_rename_and_the_folder_after(tmp_path, replace, monkeypatch):
    steps, rename = [], Path.replace
    monkeypatch.setattr(
        os, "fsync", lambda fd: steps.append("folder" if stat.S_ISDIR(os.fstat(fd).st_mode) else "file")
    )
    monkeypatch.setattr(Path, "replace", lambda *names: (steps.append("rename"), rename(*names)))
    replace(tmp_path / "file")
    assert steps == ["file", "rename", "folder"]


def test_a_disk_that_fills_during_a_copy_loses_neither_content(tmp_path, monkeypatch):
    (out := tmp_path / "out").write_bytes(b"old")
    sink, write = FileSink(str(out)), os.write
    sink.write(b"new and longer")
    monkeypatch.setattr(Path, "replace", failing(errno.EBUSY))
    monkeypatch.setattr(os, "write", lambda fd, data: (write(fd, data[:2]), failing(errno.ENOSPC)()))
    with pytest.raises(LinkError, match="no space"):
        sink.commit()
    monkeypatch.undo()
    sink.close()
    assert (out.read_bytes(), partial_path(out).read_bytes()) == (b"old", b"new and longer")


def test_a_real_mount_point_in_a_read_only_folder(tmp_path):
    if not shutil.which("unshare") or subprocess.run(["unshare", "-rm", "true"], capture_output=True).returncode:
        pytest.skip("needs a mount namespace")
    for folder in ("app", "tmp"):
        (tmp_path / folder).mkdir()
    for name in ("host", "app/out"):
        (tmp_path / name).write_text("older and longer")
    script = """
        mount --bind app app && mount --bind host app/out &&
        "$1" -c 'from common.files.writing import write_file; write_file("app/out", b"first")' && cat host &&
        mount -o remount,bind,ro app && ! touch app/other && "$@" run --text second -o app/out --port $PORT"""
    port, reservation = reserve_spare()
    reservation.close()
    environment = os.environ | {"TMPDIR": str(tmp_path / "tmp"), "PORT": str(port)}
    command = ["unshare", "-rm", "sh", "-c", script, "sh", *PMLINK]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, timeout=120)
    assert (done.returncode, done.stdout, (tmp_path / "host").read_text()) == (0, b"first", "second"), done.stderr
    assert not [path for path in (tmp_path / "tmp").rglob("*") if path.is_file()]


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("form", ["/dev/fd/{}", "/proc/self/fd/{}", "/proc/thread-self/fd/{}", "/dev/../dev//fd/{}"])
def test_any_name_for_a_descriptor_delivers_the_bytes_there(tmp_path, form):
    with (tmp_path / "got").open("wb", buffering=0) as file:
        file.write(b"0")
        (tmp_path / "link").symlink_to(name := form.format(file.fileno()))
        assert own_descriptor(name) == own_descriptor(tmp_path / "link") == file.fileno()
        write_file(name, b"1")
        write_file(tmp_path / "link", b"2")
        file.write(b"3")
        with subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=file) as other:
            write_file(f"/proc/{other.pid}/fd/1", b"4")
    assert (tmp_path / "got").read_bytes() == b"01234"
    assert not is_stream(tmp_path / "got")


@pytest.mark.posix
def test_a_descriptor_that_is_open_for_reading_is_refused(tmp_path):
    (tmp_path / "in").write_text("precious")
    with (tmp_path / "in").open() as file, pytest.raises(InputError, match="bad file descriptor"):
        write_file(f"/dev/fd/{file.fileno()}", b"new")
    assert (tmp_path / "in").read_text() == "precious"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("", "no file's name"),
        ("a\0b", "no file's name"),
        ("x" * 256, "too long"),
        ("new/", "is a folder"),
        ("nowhere/file", "no folder nowhere"),
        ("loop", "form a loop"),
        ("/dev/null", "not a regular file"),
    ],
    ids=lambda value: repr(value)[:20],
)
@pytest.mark.posix
def test_a_name_that_will_not_do(tmp_path, monkeypatch, name, words):
    monkeypatch.chdir(tmp_path)
    Path("loop").symlink_to("loop")
    with pytest.raises(InputError, match=words):
        check_writable(name)
