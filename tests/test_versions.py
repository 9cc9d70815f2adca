"""The release's number is the same everywhere, and docs/versions.md lists the versions that the source speaks."""

import re
import tomllib
from pathlib import Path

import pytest

from channel.files import schedule
from channel.noise import recording
from common.link.reporting import log
from common.wire import capture
from common.wire.control import CONTROL_VERSION
from common.wire.versions import VERSIONS, wire_for
from pmlink.lab import results
from transmitter.hello import first_hello
from transmitter.settings import TransmitterSettings

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/versions.md").read_text(encoding="utf-8")
RELEASE = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]


def table(first_heading):
    lines = re.search(rf"^\| {first_heading} \|.*?\n(?!\|)", PAGE, re.MULTILINE | re.DOTALL)[0].splitlines()
    headings, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return {row[0]: dict(zip(headings, row, strict=True)) for row in rows}


def test_the_release_has_one_number():
    assert f"\nversion: {RELEASE}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
    assert f"This is pmlink {RELEASE}," in PAGE


def test_the_page_lists_every_version_up_to_the_sources_newest():
    newest = {
        "Wire": max(VERSIONS),
        "Control messages": CONTROL_VERSION,
        "Capture": capture.FORMAT_VERSION,
        "Log": log.FORMAT_VERSION,
        "Schedule": schedule.FORMAT_VERSION,
        "Saved pattern": recording.FORMAT_VERSION,
        "Lab results": results.FORMAT,
    }
    listed = {name: row[RELEASE] for name, row in table("Format").items()}
    assert listed == {name: ", ".join(map(str, range(1, number + 1))) for name, number in newest.items()}


@pytest.mark.parametrize(
    ("words", "flags"),
    [
        ("the defaults", {}),
        ("--feedback sparse", {"feedback": "sparse"}),
        ("--window", {"window": 2}),
        ("--decisions soft", {"decisions": "soft"}),
    ],
)
def test_the_page_says_which_wire_a_job_speaks(words, flags):
    settings = TransmitterSettings(**flags)
    (row,) = (row for job, row in table("The job has").items() if words in job)
    assert row["Wire version"] == str(wire_for(first_hello(settings, settings.code, b"job")).number)
