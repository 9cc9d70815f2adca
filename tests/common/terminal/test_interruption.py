"""Only Ctrl-C may pass for Ctrl-C."""

import asyncio
import sys

import pytest

from common.net import lifetime
from common.terminal.app import run_command


def run_a_command_that_raises(error, monkeypatch):
    def command():
        raise error

    monkeypatch.setattr(sys, "argv", ["command"])
    run_command(command, "command")


def test_ctrl_c_exits_with_130(monkeypatch):
    with pytest.raises(SystemExit, match="130"):
        run_a_command_that_raises(KeyboardInterrupt, monkeypatch)


def test_an_early_end_of_file_is_shown(monkeypatch):
    with pytest.raises(EOFError, match="ran out"):
        run_a_command_that_raises(EOFError("ran out"), monkeypatch)


def test_a_stray_cancellation_is_shown(monkeypatch):
    async def work():
        raise asyncio.CancelledError

    monkeypatch.setattr(lifetime, "stop_on_signals", lambda *_: None)
    with pytest.raises(RuntimeError, match="not by a signal"):
        lifetime.run_until_stopped(work())
