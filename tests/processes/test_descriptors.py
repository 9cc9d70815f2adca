"""Files that are named by a descriptor, which means nothing to the launcher's children."""

import contextlib
import os
import subprocess
from pathlib import Path

import pytest

from channel.files.schedule import read_schedule
from common.errors import InputError, LinkError
from common.wire.capture import CaptureReader
from pmlink.launcher.options import plan_for
from pmlink.launcher.ports import reserve_spare
from pmlink.launcher.side_streams import with_streams_spooled
from tests.support.processes import PMLINK


def shell(line, folder):
    port, reservation = reserve_spare()
    reservation.close()
    return subprocess.run(
        ["bash", "-c", f'"$@" {line} --port {port}', "bash", *PMLINK], cwd=folder, capture_output=True, timeout=120
    )


@pytest.mark.posix
def test_out_and_the_side_files_reach_their_descriptors(tmp_path):
    (tmp_path / "got").write_text("before ")
    flags = "-o /dev/fd/1 --capture /dev/fd/3 --save-noise /dev/fd/4 --p 0.1"
    done = shell(f"run --text hello {flags} >> got 3> capture 4> noise", tmp_path)
    assert (done.returncode, (tmp_path / "got").read_text()) == (0, "before hello"), done.stderr
    reader = CaptureReader(str(tmp_path / "capture"))
    assert {record.side for record in reader} == {"transmitter", "receiver"} and not reader.cut_short
    assert [change.model.p for change in read_schedule(tmp_path / "noise")] == [0.1]
    assert sorted(os.listdir(tmp_path)) == ["capture", "got", "noise"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run --text a -o /dev/fd/3", b"bad file descriptor"),  # which the launcher's first file would become
        ("receiver -o /dev/fd/5", b"bad file descriptor"),
        ("noise save /dev/fd/4", b"bad file descriptor"),
        ("run --text a -o /dev/fd/1 --json", b"cannot share standard output"),
        ("run --text a --save-noise /dev/stdout", b"same file as the output"),
    ],
)
@pytest.mark.posix
def test_what_would_be_lost_or_mixed_is_refused(tmp_path, line, words):
    done = shell(line, tmp_path)
    assert (done.returncode, done.stdout) == (2, b"") and words in done.stderr


@pytest.mark.posix
def test_a_pattern_is_not_lost_in_silence_where_its_schedule_goes_to_a_stream(tmp_path):
    with (tmp_path / "saved").open("wb") as file:
        options = {"save_noise": f"/dev/fd/{file.fileno()}"}
        with pytest.raises(InputError, match="beside its schedule"):
            with_streams_spooled(plan_for(options | {"pattern": [0, 0, 1]}), contextlib.ExitStack())
        with pytest.raises(LinkError, match="lacks its pattern"), contextlib.ExitStack() as resources:
            spool = Path(with_streams_spooled(plan_for(options), resources).channel.save_noise)
            spool.touch()
            spool.with_name("pattern.bits").touch()
