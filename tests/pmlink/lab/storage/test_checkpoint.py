import os
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

from common.errors import InputError, PmlinkError
from pmlink.lab import plot, read_results, simulate
from pmlink.lab.storage.checkpoint import open_checkpoint
from tests.pmlink.lab.comparing import timeless


@pytest.fixture
def path(tmp_path):
    return tmp_path / "results.csv"


def test_the_file_holds_a_row_for_each_result_and_nothing_lies_beside_it(path):
    results = simulate("1:3", trials=500, output=path)
    assert read_results(path) == results
    assert list(pd.read_csv(path)["k"]) == [1, 2, 3]
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ({"trials": 777}, {"trials": 30_001}),
        ({"trials": 10**9, "max_errors": 3}, {"trials": 10**9, "max_errors": 11}),
        ({"trials": 5000}, {"trials": 10**9, "max_errors": 20}),
    ],
)
def test_asking_for_more_gives_what_one_run_would(path, first, then):
    simulate("5,20", output=path, **first)
    assert timeless(simulate("5,20", output=path, **then)) == timeless(simulate("5,20", **then))
    assert len(read_results(path)) == 2


def test_trials_in_the_file_are_neither_run_again_nor_dropped(path):
    results = simulate(5, trials=2000, output=path)
    before = path.read_bytes()
    assert simulate(5, trials=2000, output=path) == simulate(5, trials=10, output=path) == results
    assert path.read_bytes() == before


def test_other_points_and_seeds_keep_their_rows(path):
    results = simulate(5, trials=100, output=path)
    results += simulate(5, trials=200, seed=2**63 - 1, output=path) + simulate(6, trials=50, output=path)
    assert read_results(path) == results


def test_a_file_cut_anywhere_is_mended(path):
    expected = timeless(simulate("4,9", trials=50, output=path))
    whole = path.read_bytes()
    for length in [*range(0, len(whole), 13), len(whole) - 2, len(whole) - 1]:
        path.write_bytes(whole[:length])
        assert timeless(simulate("4,9", trials=50, output=path, jobs=1)) == expected
        assert timeless(read_results(path)) == expected


def test_a_file_that_a_spreadsheet_rounded_goes_on_exactly(path):
    simulate("4,9", trials=700, output=path)
    pd.read_csv(path).to_csv(path, index=False, float_format="%.6G", lineterminator="\r\n", encoding="utf-8-sig")
    assert timeless(simulate("4,9", trials=900, output=path)) == timeless(simulate("4,9", trials=900))


@pytest.mark.parametrize(
    "change",
    [
        lambda _: b"name,phone\nAda,555\n",
        lambda _: b"my thesis, with no newline",
        lambda _: b"\x89PNG\r\n\x1a\n\xff\xfe",
        lambda ours: b"A title\n" + ours,
        lambda ours: ours + b"# a note\n",
        lambda ours: ours + b"a note with no newline",
        lambda ours: ours.replace(b"resume\n", b"resume,note\n").replace(b"x\n", b"x,good\n"),
        lambda ours: ours.replace(b"\n5,", b"\n6,"),
        lambda ours: ours.replace(b",2,full", b",4,full"),
    ],
)
def test_a_file_that_a_save_would_harm_is_refused_and_kept(path, change):
    simulate(5, trials=10, output=path)
    path.write_bytes(content := change(path.read_bytes()))
    with pytest.raises(InputError, match=path.name):
        simulate(5, trials=20, output=path)
    assert path.read_bytes() == content


@pytest.mark.posix
def test_a_second_writer_is_refused_under_any_name(path):
    (alias := path.with_name("alias.csv")).symlink_to(path)
    with open_checkpoint(path, seed=0):
        for name in (path, alias):
            with pytest.raises(InputError, match="another sweep"):
                simulate(5, trials=10, output=name)
    assert simulate(5, trials=10, output=alias) == read_results(path)
    assert alias.is_symlink()


def test_a_failed_save_leaves_the_old_file(path, monkeypatch):
    def no_space(_):
        raise OSError(28, "No space left on device")

    results = simulate(5, trials=10, output=path)
    monkeypatch.setattr(os, "fsync", no_space)
    with pytest.raises(OSError, match=path.name):
        simulate(5, trials=20, output=path)
    assert read_results(path) == results
    assert list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("name", [".", "no/such/folder.csv"])
def test_an_impossible_output_is_refused_at_once(tmp_path, name):
    with pytest.raises(InputError, match="cannot write"):
        simulate(5, trials=10**12, output=tmp_path / name)


@pytest.mark.posix
def test_the_longest_name_and_the_owner_are_kept(tmp_path):
    path = tmp_path / f"{'r' * 251}.csv"
    simulate(5, trials=10, output=path)
    if os.geteuid() == 0:
        os.chown(path, 1234, 5678)
    before = path.stat()
    assert simulate(5, trials=20, output=path) == read_results(path)
    assert (path.stat().st_uid, path.stat().st_gid) == (before.st_uid, before.st_gid)
    plot(path, path.with_suffix(".svg"))
    assert sorted(tmp_path.iterdir()) == [path, path.with_suffix(".svg")]


@pytest.fixture
def excel(path, monkeypatch):
    """Holds the file as Windows lets it: others may read it, but neither replace nor write it."""
    simulate(5, trials=10, output=path)
    replace, open_ = Path.replace, os.open

    def refuse(name):
        if Path(name) == path:
            raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(Path, "replace", lambda draft, name: refuse(name) or replace(draft, name))
    monkeypatch.setattr(os, "open", lambda name, *more, **keys: refuse(name) or open_(name, *more, **keys))
    return SimpleNamespace(close=monkeypatch.undo)


def test_a_file_that_is_open_in_excel_for_a_while_does_not_end_the_sweep(path, excel, capsys):
    results = simulate("5,6", trials=20, output=path, jobs=1, on_result=lambda _: excel.close())
    assert capsys.readouterr().err.count("held by another program") == 1
    assert read_results(path) == results
    assert list(path.parent.iterdir()) == [path]


def test_nothing_is_lost_if_it_is_still_open_at_the_end(path, excel):
    results = []
    with pytest.raises(PmlinkError, match="They are kept"):
        simulate("5,6", trials=20, output=path, on_result=results.append)
    excel.close()
    assert simulate("5,6", trials=1, output=path) == read_results(path) == results
    assert list(path.parent.iterdir()) == [path]
