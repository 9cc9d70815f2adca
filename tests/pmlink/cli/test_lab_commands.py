"""The lab's commands, called in this process."""

import json
import re
import sys

import pytest

from common.terminal.app import new_app, run_app
from pmlink import extras
from pmlink.cli import lab_commands
from pmlink.lab import bounds


@pytest.fixture
def command(capsys, monkeypatch, tmp_path):
    def run(line):
        app = new_app()
        lab_commands.register(app)
        monkeypatch.setattr(sys, "argv", ["pmlink", *line.split()])
        with pytest.raises(SystemExit) as end:
            run_app(app, "pmlink")
        return end.value.code, *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    return run


def test_json_has_a_line_for_each_point_with_the_files_columns(command, tmp_path):
    code, out, _ = command("simulate --k 1:2 --k 9 --epsilon 1e-3,1e-6 --trials 1e3 -o r.csv --json")
    rows = [json.loads(line) for line in out.splitlines()]
    assert code == 0
    assert [(row["epsilon"], row["k"]) for row in rows] == [(e, k) for e in (1e-3, 1e-6) for k in (1, 2, 9)]
    assert sorted(rows[0]) == sorted((tmp_path / "r.csv").read_text().splitlines()[0].split(","))
    assert (rows[0]["p"], rows[0]["trials"]) == (0.05, 1000)
    assert command("plot r.csv -o r.svg --y rate,errors")[0] == 0
    assert (tmp_path / "r.svg").read_text().startswith("<?xml")


def test_the_table_gives_an_upper_bound_for_no_errors(command):
    assert command("simulate --k 8 --epsilon 1e-12 --trials 1000")[1].endswith("< 3.8e-03\n")


def test_sparse_feedback_takes_a_list_of_slacks_beside_full_feedback(command):
    line = "simulate --k 32 --feedback full,sparse --slack 0.5,2 --trials 100"
    rows = [json.loads(row) for row in command(f"{line} --json")[1].splitlines()]
    assert [(row["feedback"], row["slack"]) for row in rows] == [("full", None), ("sparse", 0.5), ("sparse", 2)]
    assert rows[0]["mean_round_trips"] == pytest.approx(1 + rows[0]["mean_blocklength"] - 32)
    assert f" {rows[2]['mean_round_trips']:.2f} " in command(line)[1].splitlines()[-1]


@pytest.mark.parametrize(
    ("flags", "heading"),
    [
        ("--snr-db 4", "4 dB, p = 0.0125008,"),
        (
            "--gilbert good=0,bad=50%,enter=0.01,leave=0,03",
            "gilbert-elliott good=0.0 bad=0.5 enter=0.01 leave=0.03, p = 0.125,",
        ),
        ("--pattern errors.txt", "pattern errors.txt@"),
        ("--noise steps.csv --pace 1k --design-p 0.1", "schedule steps.csv@"),
    ],
)
def test_the_table_names_the_channel(command, flags, heading, tmp_path):
    (tmp_path / "errors.txt").write_text("0 0 0 0 0 0 1 0 0 0 0")
    (tmp_path / "steps.csv").write_text("seconds,p\n0,0.1\n0.05,0.2\n")
    assert command(f"simulate --k 8 --trials 10 {flags}")[1].startswith(heading)


def test_bounds(command):
    assert json.loads(command("bounds --k 100 --json")[1]) == bounds(k=100)._asdict()
    assert json.loads(command("bounds --n 200 --p 0.11 --json")[1]) == bounds(n=200, p=0.11)._asdict()
    assert "154.23 symbols" in command("bounds --k 100")[1]
    assert "0.00 symbols\n" in command("bounds --k 1 --epsilon 0.25")[1]


def test_bounds_takes_lists(command):
    rows = [json.loads(line) for line in command("bounds --k 8,100 --json")[1].splitlines()]
    assert rows == [bounds(k=k)._asdict() for k in (8, 100)]
    assert command("bounds --k 8,100")[1].split()[-7:] == [
        "100",
        "0.05",
        "0.001",
        "0.7136",
        "154.23",
        "145.56",
        "139.98",
    ]
    assert command("bounds --n 100:1000:900")[1].split()[-2:] == ["628.11", "630.64"]


@pytest.mark.parametrize(
    ("typed", "plain"),
    [
        ("bounds --n 1e3 --p 5% --epsilon 0.1%", "bounds --n 1000"),
        (
            "simulate --k 1e1 --p 5% --rule SED --trials 1k --seed 1e3 --jobs 1e0",
            "simulate --k 10 --trials 1000 --seed 1000",
        ),
        ("simulate --k 4 --p 1%:3%:2% --trials 10", "simulate --k 4 --p 0.01,0.03 --trials 10"),
    ],
)
def test_values_are_taken_as_people_type_them(command, typed, plain):
    assert command(typed) == (0, command(plain)[1], "")


@pytest.mark.parametrize(
    "line",
    [
        "simulate --k 1001",
        "simulate --p nan",
        "simulate --trials lots",
        "simulate --k 20 --lists messages",
        "simulate --scheduler nonsense://here",
        "simulate --slack 2",
        "simulate --pace 100",
        "simulate --feedback sparse --rule sed",
        "simulate --rule nowhere:rule",
        "simulate --rule math:pi",
        "simulate --gilbert 0.1,0.2",
        "simulate --pattern missing.txt",
        "simulate --pattern-format packed",
        "simulate -o -",
        "simulate -o figure.png",
        "bounds",
        "bounds --k 5 --epsilon inf",
        "plot missing.csv -o a.png",
        "reproduce -o figures --jobs 0",
    ],
)
def test_bad_input_gets_one_line_and_exit_2(command, line, tmp_path):
    code, out, err = command(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("line", "extra"),
    [("plot r.csv -o a.png", "lab"), ("reproduce -o figures", "lab"), ("simulate --scheduler x:1", "cluster")],
)
def test_a_missing_extra_is_named(command, line, extra, monkeypatch):
    monkeypatch.setattr(extras, "find_spec", lambda _: None)
    code, _, err = command(line)
    assert code == 2
    assert f"[{extra}]" in err


@pytest.mark.parametrize("name", ["simulate", "bounds", "plot", "reproduce"])
def test_help_has_an_example(command, name):
    assert re.search(f"Examples?:\n    pmlink {name} ", command(f"{name} --help")[1])
