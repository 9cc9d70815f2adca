import os
import re
import subprocess
import sys

import pytest
import typer

from common.errors import InputError
from pmlink import extras
from pmlink.cli.main import app
from tests.support.processes import pmlink


def commands(command):
    yield command
    for subcommand in getattr(command, "commands", {}).values():
        yield from commands(subcommand)


def test_every_command_has_an_example_and_explains_its_flags():
    found = list(commands(typer.main.get_command(app)))
    assert len(found) > 15
    for command in found:
        assert "Example" in command.help and "pmlink " in command.help, command.name
        assert all(parameter.help for parameter in command.params), command.name


@pytest.mark.parametrize("arguments", [["--help"], ["status"], ["noise", "set", "0.1"]])
def test_quick_commands_import_neither_numba_nor_the_lab(bench, arguments):
    command = [sys.executable, "-X", "importtime", "-m", "pmlink", *arguments, "--port", str(bench.port)]
    imported = subprocess.run(command[:-2] if "--help" in arguments else command, capture_output=True, text=True).stderr
    assert "typer" in imported
    for heavy in ("numba", "pmlink.lab", "scipy", "matplotlib", "bokeh"):
        assert f" {heavy}" not in imported


def test_version_and_completion():
    assert pmlink("--version").stdout.startswith(b"pmlink 0.")
    asked = {"_PMLINK_COMPLETE": "complete_bash", "COMP_WORDS": "pmlink no", "COMP_CWORD": "1"}
    assert pmlink(env=os.environ | asked).stdout.split() == [b"noise"]


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r'pip install "\.\[lab\]"'):
        extras.require("lab", "plot")


def help_of(capsys, monkeypatch, *command):
    monkeypatch.setenv("COLUMNS", "80")
    typer.main.get_command(app).main([*command, "--help"], prog_name="pmlink", standalone_mode=False)
    return capsys.readouterr().out


@pytest.mark.parametrize("command", [(), ("noise",)])
def test_a_list_of_commands_cuts_no_sentence_off(capsys, monkeypatch, command):
    shown = " ".join(help_of(capsys, monkeypatch, *command).split())
    group = typer.main.get_command(app)
    for name, listed in (group.commands[command[0]] if command else group).commands.items():
        sentence = " ".join(listed.help.split("\n\n")[0].split()).split(". ")[0]
        assert f" {name} {sentence}" in shown


@pytest.mark.parametrize("command", ["run", "transmitter", "channel", "receiver", "simulate"])
def test_a_long_help_has_every_flag_under_a_heading_with_few_others(capsys, monkeypatch, command):
    shown = help_of(capsys, monkeypatch, command)
    sections = [re.findall(r"^  (?:-\w, )?(--[\w-]+)", section, re.MULTILINE) for section in shown.split("\n\n")]
    declared = {flag for each in typer.main.get_command(app).commands[command].params for flag in each.opts}
    assert sorted(flag for flags in sections for flag in flags) == sorted(
        {"--help"} | {f for f in declared if f[:2] == "--"}
    )
    assert max(map(len, sections)) <= 10 and ["--help"] in sections
    assert max(map(len, shown.splitlines())) <= 80
