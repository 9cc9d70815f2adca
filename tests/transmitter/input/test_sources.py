import os

import pytest

from common.errors import LinkError
from tests.support.processes import wait_until
from transmitter.input.sources import open_input, source_for


def test_a_file_that_changes_under_the_transmitter_is_not_sent_as_a_mix(tmp_path):
    path = tmp_path / "input"
    path.write_bytes(b"old old ")
    with open_input(path) as file:
        source = source_for(file)
        assert source.read(4) == b"old "
        path.write_bytes(b"new new new")
        source.read(100)
        with pytest.raises(LinkError, match="changed while"):
            source.read(100)


def test_a_stream_gives_what_it_has_without_waiting_for_more():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb", buffering=0) as file:
        source = source_for(file)
        assert source.read(1000) is None
        os.write(writing, b"a line\n")
        assert wait_until(lambda: source.read(1000)) == b"a line\n"
        os.close(writing)
        assert wait_until(lambda: source.read(1000) == b"")


def test_a_change_that_keeps_the_size_is_noticed_too(tmp_path):
    path = tmp_path / "input"
    path.write_bytes(b"old")
    os.utime(path, (0, 0))
    with open_input(path) as file:
        source = source_for(file)
        assert source.read(100) == b"old"
        path.write_bytes(b"new")
        with pytest.raises(LinkError, match="changed while"):
            source.read(100)


def test_a_file_is_sent_from_where_the_shell_left_it_also_after_a_rewind(tmp_path):
    (tmp_path / "input").write_bytes(b"header\nbody")
    with open_input(tmp_path / "input") as file:
        file.seek(7)
        source = source_for(file)
        for _ in range(2):
            assert (source.size, source.read(100)) == (4, b"body")
            source.rewind()


def test_a_stream_that_fails_is_not_taken_to_have_ended():
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb") as unreadable, pytest.raises(LinkError, match="cannot read the input"):
        source = source_for(unreadable)
        wait_until(lambda: source.read(100) is not None)
    os.close(reading)
