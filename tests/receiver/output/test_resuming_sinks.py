"""What a sink says that it holds is what is on the disk, or has reached the reader."""

import contextlib
import os
from hashlib import sha256

import pytest

from receiver.output.file_sink import FileSink
from receiver.output.sinks import StreamSink
from tests.support.processes import wait_until


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


def sink_for(out):
    return contextlib.closing(FileSink(str(out)))


def test_verified_bytes_outlast_their_receiver_until_the_next_starts_over(out):
    with sink_for(out) as sink:
        sink.write(b"the old input")
    with sink_for(out) as sink:
        assert (sink.size, sink.sha256()) == (13, sha256(b"the old input").digest())
        sink.start_over()
        sink.write(b"new")
        sink.commit()
    assert out.read_bytes() == b"new"


@pytest.mark.parametrize(("partial", "held"), [(b"", b"older"), (b"newer", b"newer")])
def test_an_older_output_is_offered_only_in_place_of_nothing(out, partial, held):
    out.write_bytes(b"older")
    with sink_for(out) as sink:
        sink.write(partial)
        sink.recover_committed()
        assert sink.sha256() == sha256(held).digest()


def test_the_bytes_are_synced_before_they_take_the_name(out, monkeypatch):
    synced = []
    monkeypatch.setattr(os, "fsync", lambda descriptor: synced.append((os.fstat(descriptor).st_size, out.exists())))
    with sink_for(out) as sink:
        sink.write(b"data")
        sink.commit()
    assert (4, False) in synced


def test_a_system_that_writes_a_little_at_a_time_loses_nothing(out, monkeypatch):
    write = os.write
    with sink_for(out) as sink, monkeypatch.context() as patch:
        patch.setattr(os, "write", lambda descriptor, data: write(descriptor, data[:3]))
        sink.write(b"a few bytes")
        sink.commit()
    assert out.read_bytes() == b"a few bytes"


def test_a_stream_is_not_finished_while_one_block_is_unwritten():
    data, (reading, writing) = bytes(4 << 20), os.pipe()  # more than a pipe holds
    with os.fdopen(reading, "rb") as reader, contextlib.closing(StreamSink(os.fdopen(writing, "wb", 0))) as sink:
        sink.write(data)
        assert sink.is_behind(finishing=True) and not sink.is_behind()
        assert reader.read(len(data)) == data
        wait_until(lambda: not sink.is_behind(finishing=True))
