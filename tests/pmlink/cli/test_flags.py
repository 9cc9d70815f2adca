"""The flags, as they derive from the settings."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pytest
import typer

from channel.settings import ChannelSettings
from common.errors import InputError
from common.net.endpoints import Endpoints
from common.settings import Settings, Whole
from common.terminal import options
from common.terminal.app import new_app
from pmlink.cli.main import app
from pmlink.control import Control
from pmlink.launcher import link
from pmlink.launcher.options import LinkOptions, plan_for
from receiver.settings import ReceiverSettings
from transmitter.settings import TransmitterSettings

COMMANDS = typer.main.get_command(app)


class Reached(Exception):
    """Carries the arguments of the call that a command came to."""


def reach(*arguments, **keywords):
    raise Reached(arguments, keywords)


def reached_by(line):
    with pytest.raises(Reached) as caught:
        COMMANDS.main(line.split(), standalone_mode=False)
    return caught.value.args


@pytest.fixture
def plan_of(monkeypatch):
    monkeypatch.setattr(link, "Link", reach)
    monkeypatch.setattr("common.net.lifetime.stop_on_signals", lambda: None)
    return lambda flags: plan_for(reached_by(f"run {flags}")[1])


def test_the_typed_keywords_are_the_declared_settings():
    classes = (TransmitterSettings, ChannelSettings, ReceiverSettings, Endpoints)
    declared = {name for settings in classes for name, _, _ in settings.flags()}
    assert declared - LinkOptions.__optional_keys__ == {"trace"}
    assert all(name == "text" or name.startswith("on_") for name in LinkOptions.__optional_keys__ - declared)


def test_one_declaration_gives_the_flag_its_help_and_its_check(capsys):
    @dataclass(frozen=True)
    class Own(Settings):
        queue_depth: Annotated[int, Whole("N", "How deep.", 1, 5000, "auto")] = 7

    @options.with_flags
    def command(given: Annotated[options.Given, Own]):
        return print(Own(**given).queue_depth)

    own = new_app()
    own.command()(command)
    for arguments in ([], ["--queue-depth", "2k"], ["--queue-depth", "Auto"], ["--help"]):
        own(arguments, standalone_mode=False)
    printed = capsys.readouterr().out
    assert printed.startswith("7\n2000\nauto\n") and "--queue-depth N|auto  How deep. Default: 7." in printed
    with pytest.raises(InputError, match="queue depth must be a whole number from 1 to 5000"):
        Own(0)


def test_what_people_type(plan_of):
    plan = plan_of(
        "--frames 1e4 --p 5% --pace 100k --rule SED --lists Ranges --epsilon 0,01 --k 1k --port 12k --seed 0"
    )
    assert plan.transmitter == TransmitterSettings(
        frames=10_000, k=1000, epsilon=0.01, rule="sed", lists="ranges", design_p=0.05, seed=0, timeout=60
    )
    assert (plan.channel.p, plan.channel.pace, plan.endpoints.port) == (0.05, 100_000, 12_000)
    plan = plan_of("--endless FRAMES --p 0 --design-p AUTO --timeout 0,5 --fault feedback:drop=5%")
    assert (plan.transmitter.mode, plan.transmitter.design_p, plan.channel.p) == ("frames", "auto", 0)
    assert (plan.receiver.timeout, plan.receiver.faults, plan.channel.faults) == (0.5, ("feedback:drop=5%",), ())


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("run --frames 1,000", "--frames '1,000' is ambiguous; write 1000 or 1"),
        ("run --frames 2.5", "--frames must be a whole number"),
        ("channel --pace 50%", "--pace must be a number"),
        ("transmitter --design-p best", "--design-p must be a number or auto"),
        ("transmitter --rule best", "rule must be one of sed, relaxed"),
        ("run --frames 1 --feedback sparse --rule sed", "rule sed means nothing under sparse feedback"),
        ("run --frames 1 --feedback sparse --threshold fixed", "threshold fixed means nothing"),
        ("transmitter --frames 1 --feedback sparse --lists levels", "lists levels means nothing"),
        ("run --frames 1 --slack 1", "slack means nothing under full feedback"),
        ("run --frames 1 --feedback sparse --slack 0", "slack must be a number from 0.01 to 100"),
        ("transmitter --frames 1 --window 65", "window must be a whole number from 1 to 64"),
        ("run --trace --window auto", "takes no window"),
        ("check --window auto", "--window must be a number"),
        ("receiver --timeout soon", "--timeout must be a number"),
        ("status --port 7,420", "ambiguous"),
        ("check --seed x", "--seed must be a number"),
        ("dashboard --http-port 70k", "from 0 to 65535"),
        ("noise set -0.1", "p must be a number from 0 to 1"),
        ("pace slow", "the pace must be a number or none or pause or resume"),
    ],
)
def test_refusals_are_in_our_own_words(line, words):
    with pytest.raises(InputError, match=words):
        COMMANDS.main(line.split(), standalone_mode=False)


@pytest.mark.parametrize(
    ("line", "method", "values"),
    [
        ("noise set 20%", "set_noise", [0.2]),
        ("noise burst 0,5 --symbols 1e4", "burst", [0.5, 10_000, None]),
        ("noise flip 2k", "flip", [2000]),
        ("noise gilbert --good 1% --bad 30% --enter 1e-3 --leave 0,01", "gilbert", [0.01, 0.3, 0.001, 0.01]),
        ("pace 1.5M", "set_pace", [1.5e6]),
        ("pace None", "set_pace", [None]),
        ("fault CLEAR", "clear_faults", []),
    ],
)
def test_a_running_link_is_steered_with_the_same_spellings(monkeypatch, line, method, values):
    monkeypatch.setattr(Control, method, staticmethod(reach))
    arguments, keywords = reached_by(line)
    assert [*arguments, *keywords.values()] == values


def test_keywords_come_out_as_plain_values():
    plan = plan_for({"frames": 1e3, "k": np.int64(8), "p": "5%", "port": 12e3, "rule": "SED", "seed": 5.0})
    values = (plan.transmitter.frames, plan.transmitter.k, plan.channel.p, plan.endpoints.port, plan.channel.seed)
    assert repr(values) == "(1000, 8, 0.05, 12000, 5)"
