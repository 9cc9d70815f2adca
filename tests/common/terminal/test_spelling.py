"""Text reaches a pipe whose encoding lacks some of its characters."""

import io
import sys

import pytest

from common.terminal.app import run_command
from common.terminal.text import say, show


@pytest.mark.parametrize(
    ("encoding", "written"),
    [
        ("utf-8", "1 − 0.001, ε ≥ 2×3, 猫"),
        ("cp1252", r"1 - 0.001, epsilon >= 2×3, \u732b"),
        ("ascii", r"1 - 0.001, epsilon >= 2x3, \u732b"),
    ],
)
@pytest.mark.parametrize(("stream", "write"), [("stdout", show), ("stderr", say)])
def test_what_an_encoding_lacks_is_spelled_out(monkeypatch, stream, write, encoding, written):
    monkeypatch.setattr(sys, stream, io.TextIOWrapper(pipe := io.BytesIO(), encoding))
    monkeypatch.setattr(sys, "argv", ["pmlink"])
    with pytest.raises(SystemExit):
        run_command(lambda: write("1 − 0.001, ε ≥ 2×3, 猫"), "pmlink")
    assert pipe.getvalue().decode(encoding).strip() == written
