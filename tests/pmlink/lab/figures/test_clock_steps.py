"""A log is drawn in the time that really passed, whatever was done to the system clock."""

import numpy as np
import pytest

import pmlink
from pmlink.lab.logs.clock import in_steady_time
from pmlink.lab.logs.reading import read_log
from pmlink.lab.logs.runs import runs_in
from tests.pmlink.lab.figures.test_run_plot import LINES, SAMPLE, again, curves, save

ROLES = ("receiver", "channel", "transmitter")
WITH_MONOTONIC = [line | {"monotonic": line["time"] - 1.7e9} for line in LINES]


def stepped(lines, at, seconds):
    return [line | {"time": line["time"] + seconds * (index >= at)} for index, line in enumerate(lines)]


def files_of(lines, layout, folder):
    by_role = [[line for line in lines if line["role"] == role] for role in ROLES]
    parts = {"shared": [lines], "apart": by_role, "joined": [[line for part in by_role for line in part]]}[layout]
    return [save(folder / f"{number}.jsonl", part) for number, part in enumerate(parts)]


def times_in(files):
    """Return the seconds since the start of each line of the only run, in an order that the times do not affect."""
    (run,) = runs_in(in_steady_time(map(read_log, files)))
    start = next(line.time for line in run if line.job)
    return [line.time - start for line in sorted(run, key=lambda line: line.role) if line.job]


@pytest.mark.parametrize("layout", ["shared", "apart", "joined"])
@pytest.mark.parametrize("seconds", [-3600, -2, 3600])
def test_a_step_is_undone_by_the_monotonic_clock(tmp_path, layout, seconds):
    expected = times_in([SAMPLE])
    for at in (15, 25, len(LINES) - 12):
        found = times_in(files_of(stepped(WITH_MONOTONIC, at, seconds), layout, tmp_path))
        assert found == pytest.approx(expected, abs=1e-3), at


@pytest.mark.parametrize("layout", ["shared", "apart", "joined"])
def test_a_step_back_is_undone_in_a_log_that_has_only_the_system_clock(tmp_path, layout):
    expected = times_in([SAMPLE])
    # The pause across the step is lost. The stored log is thinned, so its samples are further apart than usual.
    longest_pause = np.diff([line["time"] for line in LINES if line["role"] == "channel" and line["job"]]).max()
    for at in range(12, len(LINES) - 8, 3):
        found = times_in(files_of(stepped(LINES, at, -3600), layout, tmp_path))
        assert min(found) >= 0 and max(found) == pytest.approx(max(expected), abs=longest_pause), at


def test_the_plot_runs_forwards(tmp_path):
    drawn = curves(pmlink.plot(save(tmp_path / "log", stepped(WITH_MONOTONIC, 25, -3600))))
    assert drawn["true p"] == pytest.approx(curves(pmlink.plot(SAMPLE))["true p"], abs=1e-3)


def test_the_last_run_is_the_last_one_written(tmp_path):
    log = save(tmp_path / "log", LINES + again(-3600, p=0.3))
    assert set(curves(pmlink.plot(log))["true p"][:, 1]) == {0.3}


def test_a_steady_log_keeps_its_times_even_if_it_was_sorted_backwards(tmp_path):
    expected = sorted(line.time for line in read_log(SAMPLE) if line.job)
    for lines in (LINES, WITH_MONOTONIC, LINES[::-1], LINES + LINES):
        found = in_steady_time([read_log(save(tmp_path / "log", lines))])
        assert sorted(line.time for line in found if line.job) == expected


def test_under_bursts_the_capacity_is_qualified(tmp_path):
    lines = [line | {"model": "Gilbert–Elliott: good 0"} if "model" in line else line for line in LINES]
    assert "capacity if flips were independent" in curves(pmlink.plot(save(tmp_path / "log", lines)))
