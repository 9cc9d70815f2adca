import math
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

from common.errors import InputError
from pmlink.lab import read_results, simulate
from pmlink.lab.point import Point
from pmlink.lab.results import SPREAD
from pmlink.lab.storage.layout import without_unfinished_row
from tests.pmlink.lab.comparing import result_here, timeless

# Written by the first release. It must always open: add a sample for a new format, and keep this one.
FORMAT_1 = Path(__file__).with_name("format1.csv")
FORMAT_2 = Path(__file__).with_name("format2.csv")
FORMAT_3 = Path(__file__).with_name("format3.csv")


def saved(tmp_path, text, encoding="utf-8"):
    (path := tmp_path / "results.csv").write_bytes(text.encode(encoding))
    return path


def test_format_1_opens():
    results = read_results(FORMAT_1)
    assert len(results) == 8
    assert {result.format for result in results} == {1}
    assert results[0][:9] == (7, 0.05, 0.05, 1e-3, "sed", "fixed", "levels", 0, 2000)
    assert results[0].rate == pytest.approx(0.59, abs=0.01)


@pytest.mark.parametrize("stored", read_results(FORMAT_1), ids=lambda row: f"{row.k}-{row.rule}-{row.lists}")
def test_a_seed_still_means_the_trials_that_it_did_in_format_1(stored):
    afresh = result_here(Point(*stored[:7]), stored.trials, stored.seed)
    assert (afresh.mean_blocklength, afresh.frame_errors) == (stored.mean_blocklength, stored.frame_errors)


def test_a_sweep_goes_on_from_format_1(tmp_path):
    copy = shutil.copy(FORMAT_1, tmp_path)
    assert simulate(7, trials=2000, output=copy) == read_results(FORMAT_1)[:1]
    (longer,), (afresh,) = timeless(simulate(7, trials=2500, output=copy)), timeless(simulate(7, trials=2500))
    assert longer == afresh._replace(format=1, resume=longer.resume, **dict.fromkeys(SPREAD))
    (new,) = simulate(8, trials=10, output=copy)
    first, *others, last = read_results(copy)
    assert (timeless([first]), last) == ([longer], new)
    assert others == [
        row._replace(mean_round_trips=pytest.approx(row.mean_round_trips)) for row in read_results(FORMAT_1)[1:]
    ]


def test_format_2_opens():
    results = read_results(FORMAT_2)
    assert {result.format for result in results} == {1, 2}
    assert {result.channel.split()[0] for result in results} == {"bsc", "gilbert-elliott", "pattern", "function"}
    assert [result.slack for result in results if result.channel == "bsc" and not result.rule] == [0.5, 8]
    assert results[-1].rule.startswith("relaxed@")


@pytest.mark.parametrize(
    "settings",
    [
        {"k": 300, "feedback": "full,sparse", "slack": "0.5,8"},
        {"k": 20, "snr_db": -1.5},
        {"k": 40, "feedback": "full,sparse", "gilbert": "good=0.01,bad=0.3,enter=0.001,leave=0.01"},
        {"k": 12, "pattern": [n * n % 23 == 2 for n in range(200)]},
    ],
)
def test_a_seed_means_the_same_trials_and_goes_on_from_format_2(settings, tmp_path):
    assert set(timeless(simulate(**settings, trials=200))) <= set(timeless(read_results(FORMAT_2)))
    copy = shutil.copy(FORMAT_2, tmp_path)
    assert timeless(simulate(**settings, trials=333, output=copy)) == timeless(simulate(**settings, trials=333))
    assert len(read_results(copy)) == len(read_results(FORMAT_2))


def test_soft_rows_join_a_file_of_format_2_and_leave_its_rows_as_they_were(tmp_path):
    copy = shutil.copy(FORMAT_2, tmp_path)
    added = simulate(8, decisions="soft", trials=10, output=copy)
    assert read_results(copy) == read_results(FORMAT_2) + added


@pytest.mark.parametrize(
    "settings",
    [
        {"k": 300, "decisions": "hard,soft", "snr_db": -1.5, "slack": "0.5,8"},
        {"k": 40, "decisions": "soft", "gilbert": "good=0.01,bad=0.3,enter=0.001,leave=0.01"},
    ],
)
def test_a_seed_means_the_same_trials_and_goes_on_from_format_3(settings, tmp_path):
    stored = read_results(FORMAT_3)
    assert {(result.decisions, result.format) for result in stored} == {("hard", 2), ("soft", 3)}
    assert set(timeless(simulate(**settings, trials=200))) <= set(timeless(stored))
    copy = shutil.copy(FORMAT_3, tmp_path)
    assert timeless(simulate(**settings, trials=333, output=copy)) == timeless(simulate(**settings, trials=333))
    assert len(read_results(copy)) == len(stored)


@pytest.mark.parametrize("sample", [FORMAT_2, FORMAT_3])
def test_a_row_that_is_cut_anywhere_is_left_out(sample):
    header, *rows = sample.read_bytes().splitlines(keepends=True)
    for row in rows:
        assert {without_unfinished_row(header + row[:length]) for length in range(len(row) - 1)} == {header}


@pytest.mark.parametrize(
    ("change", "encoding"),
    [
        (lambda text: text.replace("\n", "\r\n").upper(), "utf-8-sig"),
        (lambda text: re.sub(r"(?<![^;])(-?\d+)\.", r"\1,", text.replace(",", ";")), "cp1252"),
        (lambda text: text.replace(",", "\t").rstrip(), "utf-16"),
        (lambda text: "Rates, März\n\n" + text + ",,,\n", "cp1252"),
    ],
)
@pytest.mark.parametrize("sample", [FORMAT_1, FORMAT_2, FORMAT_3])
def test_what_a_spreadsheet_saves_reads_the_same(sample, change, encoding, tmp_path):
    assert read_results(saved(tmp_path, change(sample.read_text()), encoding)) == read_results(sample)


@pytest.mark.parametrize("sample", [FORMAT_1, FORMAT_2, FORMAT_3])
def test_what_pandas_saves_reads_the_same(sample, tmp_path):
    assert read_results(saved(tmp_path, pd.read_csv(sample).to_csv())) == read_results(sample)


def test_columns_may_be_moved_added_and_left_out(tmp_path):
    text = "note,trials,k,p,epsilon,rule,threshold,lists,mean_blocklength,sd_blocklength,frame_errors\n"
    (result,) = read_results(saved(tmp_path, text + "mine,100,10,0.05,1e-3,sed,fixed,levels,16,4,0"))
    assert (result.design_p, result.rate, result.fer_high) == (0.05, 0.625, pytest.approx(0.037, abs=1e-3))
    assert math.isnan(result.seconds)


def test_an_unfinished_last_row_is_left_out_with_a_word(tmp_path, capsys):
    assert read_results(saved(tmp_path, FORMAT_1.read_text()[:-150])) == read_results(FORMAT_1)[:-1]
    assert "unfinished" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (",1,x", ",4,x", "line 2: this is results format 4"),
        (",1,x", ",3,x", "line 2: a row of format 3 needs its column decisions"),
        (",2000,", ",0,", "line 2: trials"),
        (",2000,", ",many,", "line 2: trials must be a number"),
        (",0.001,", ",0.00,", "line 2: epsilon"),
        (",sed,", ",=cmd(),", "line 2: rule must be one of"),
        ("\n7,", "\n70,", "line 2: mean_blocklength"),
        ("mean_blocklength", "length", "no header line"),
    ],
)
def test_damage_is_named_with_its_line(old, new, words, tmp_path):
    with pytest.raises(InputError, match=words):
        read_results(saved(tmp_path, FORMAT_1.read_text().replace(old, new, 1)))


def test_the_least_epsilon_is_read_as_older_pandas_saves_it(tmp_path):
    sample = Path(__file__).with_name("format1.csv")
    (saved := tmp_path / "saved.csv").write_text(sample.read_text().replace(",1e-30,", ",9.999999999999999e-31,"))
    assert min(row.epsilon for row in read_results(saved)) == 1e-30
