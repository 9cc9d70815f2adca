import os

import pytest

from common.errors import InputError, LinkError
from receiver.output.file_sink import FileSink
from receiver.output.sinks import StreamSink
from tests.support.processes import wait_until


@pytest.mark.posix
def test_out_appears_only_on_commit_and_keeps_its_mode(tmp_path):
    out = tmp_path / "out"
    out.write_bytes(b"old")
    out.chmod(0o600)
    sink = FileSink(str(out))
    sink.write(b"new")
    assert out.read_bytes() == b"old"
    assert {path.stat().st_mode & 0o777 for path in tmp_path.iterdir()} == {0o600}
    sink.commit()
    sink.close()
    assert (out.read_bytes(), out.stat().st_mode & 0o777, os.listdir(tmp_path)) == (b"new", 0o600, ["out"])


def test_a_partial_file_of_version_1_is_resumed(tmp_path):
    (tmp_path / ".out.pmlink-v1.part").write_bytes(b"first ")
    sink = FileSink(str(tmp_path / "out"))
    assert sink.size == 6
    sink.write(b"second")
    sink.commit()
    assert (tmp_path / "out").read_bytes() == b"first second"


def test_a_receiver_that_got_nothing_leaves_nothing(tmp_path):
    FileSink(str(tmp_path / ("long" * 63))).close()
    assert os.listdir(tmp_path) == []


@pytest.mark.posix
def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to("target")
    sink = FileSink(str(tmp_path / "link"))
    sink.write(b"data")
    sink.commit()
    assert (tmp_path / "link").is_symlink() and (tmp_path / "target").read_bytes() == b"data"


def test_two_receivers_cannot_share_an_output(tmp_path):
    first = FileSink(str(tmp_path / "out"))
    first.write(b"mine")
    with pytest.raises(InputError, match="another receiver"):
        FileSink(str(tmp_path / "out"))
    first.commit()
    assert (tmp_path / "out").read_bytes() == b"mine"


def test_a_stream_waits_for_a_slow_reader_and_reports_a_closed_one():
    reading, writing = os.pipe()
    sink = StreamSink(os.fdopen(writing, "wb", buffering=0))
    for _ in range(2000):
        sink.write(bytes(1000))
    assert sink.is_behind()
    with pytest.raises(LinkError, match="cannot resume"):
        sink.start_over()
    os.close(reading)
    with pytest.raises(LinkError, match="broken pipe"):
        wait_until(lambda: not sink.is_behind())
