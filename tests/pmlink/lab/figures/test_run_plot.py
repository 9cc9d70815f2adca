"""The plot of a log."""

import json
import random
from pathlib import Path

import numpy as np
import pandas
import pytest

import pmlink
from pmlink.lab.logs.reading import read_log
from pmlink.lab.logs.runs import runs_in
from tests.support import processes
from tests.support.mutations import mutated_bytes

SAMPLE = Path(__file__).parents[3] / "data" / "log-v1.jsonl"
LINES = [json.loads(line) for line in SAMPLE.read_text().splitlines()]


def save(path, lines):
    path.write_text("".join(json.dumps(line) + "\n" for line in lines))
    return path


def curves(figure):
    return {line.get_label(): line.get_xydata() for axes in figure.axes[:2] for line in axes.lines}


def again(seconds, lines=LINES, **changes):
    """The same run later, by other processes."""
    return [
        line | {"time": line["time"] + seconds, "pid": line["pid"] + 10**6, "job": line["job"] and "job-2"} | changes
        for line in lines
    ]


def test_a_modems_p_is_called_measured_and_its_slips_and_outages_are_marked(tmp_path):
    samples = [line for line in LINES if (line["role"], line["event"]) == ("channel", "sample") and line["job"]]
    lines = [
        line | {"model": "a modem (a command)", "slips": samples.index(line) // 3} if line in samples else line
        for line in LINES
    ]
    lines.insert(LINES.index(samples[1]), samples[1] | {"event": "modem", "active": True})
    figure = pmlink.plot(save(tmp_path / "modem.jsonl", lines))
    strip = figure.axes[-1]
    rows = [label.get_text() for label in strip.get_yticklabels()]
    (slips,) = [line for line in strip.lines if line.get_ydata()[0] == rows.index("modem slips")]
    assert "measured p" in curves(figure) and "modem out" in rows
    assert len(slips.get_xdata()) == (len(samples) - 1) // 3 > 0


def test_the_stored_log_of_version_1_is_drawn():
    assert len(pandas.read_json(SAMPLE, lines=True)) == len(LINES)
    figure = pmlink.plot(SAMPLE)
    drawn, (*_, progress, strip) = curves(figure), figure.axes
    assert drawn.keys() == {"true p", "design p", "capacity", "rate"}
    assert set(drawn["true p"][:, 1]) == {0.02, 0.1, 0.5}
    assert drawn["capacity"][:, 1] == pytest.approx(pmlink.capacity(drawn["true p"][:, 1]))
    verified = progress.lines[0].get_ydata()
    assert verified[-1] == 60_000 and np.isnan(verified).sum() == 1  # where the receiver was away
    rows = ["outage", "noise change", "fault set", "resync", "repeat", "restart", "resume", "done"]
    assert [label.get_text() for label in strip.get_yticklabels()] == rows


def test_the_command_takes_a_file_from_each_process(tmp_path):
    roles = ("receiver", "channel", "transmitter")
    files = [save(tmp_path / role, [line for line in LINES if line["role"] == role]) for role in roles]
    assert processes.pmlink("plot", *files, "-o", tmp_path / "three.png").returncode == 0
    pmlink.plot(str(SAMPLE), tmp_path / "one.png")
    assert (tmp_path / "three.png").read_bytes() == (tmp_path / "one.png").read_bytes()
    assert "log of the channel and the receiver too" in pmlink.plot(files[2]).axes[1].texts[0].get_text()


def test_runs_that_share_a_log_are_not_mixed_up(tmp_path):
    log = save(tmp_path / "log", LINES + again(100, p=0.3))
    assert set(curves(pmlink.plot(log))["true p"][:, 1]) == {0.3}
    assert pmlink.plot(log, run=1).axes[0].get_title("left") == "Run 1 of 2 in the log"
    with pytest.raises(pmlink.InputError, match="from 1 to 2"):
        pmlink.plot(log, run=3)


def test_a_job_goes_on_with_an_unfinished_run_only_if_it_soon_resumes_it(tmp_path):
    cut = next(index for index, line in enumerate(LINES) if line["event"] == "resync")
    later = {"resumed": again(100, LINES[cut:]), "next day": again(1e5, LINES[cut:]), "anew": again(100, LINES[:cut])}
    counts = [len(runs_in(read_log(save(tmp_path / "log", LINES[:cut] + lines)))) for lines in later.values()]
    assert counts == [1, 2, 2]


def test_a_log_opens_up_to_a_cut_and_as_other_programs_save_it(tmp_path):
    whole, text, path = list(read_log(SAMPLE)), SAMPLE.read_text(), tmp_path / "log"
    for content, count in [
        (text[:-20].encode(), -1),
        (text.encode() + bytes(500), None),
        (text.replace("\n", "\r\n").encode("utf-16"), None),
        (text.replace("\n", "\n\n").encode("utf-8-sig"), None),
    ]:
        path.write_bytes(content)
        assert list(read_log(path)) == whole[:count]
    path.write_text(text[:-20] + "\n")  # no kill leaves that
    with pytest.raises(pmlink.InputError, match=f"line {len(LINES)}: this is not"):
        list(read_log(path))
    pandas.read_json(SAMPLE, lines=True).to_json(path, orient="records", lines=True)
    assert len(runs_in(read_log(path))[0]) == len(runs_in(whole)[0])


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([], "holds no line"),
        (LINES[:1], "no job began"),
        ([LINES[0] | {"version": 2}], "version 2; update pmlink"),
        ([*LINES[:2], {"a": 1}], "line 3: this is not"),
        ([LINES[0] | {"role": "Channel"}], "role must be one of"),
        ([LINES[0] | {"p": "high"}], "line 1: p must be a number"),
    ],
)
def test_what_cannot_be_drawn_says_why(tmp_path, lines, words):
    with pytest.raises(pmlink.InputError, match=words):
        pmlink.plot(save(tmp_path / "run.jsonl", lines))


def test_fuzzed_logs_are_refused_or_read(tmp_path):
    rng, read = random.Random(1), 0
    for _ in range(100):
        (tmp_path / "log").write_bytes(mutated_bytes(SAMPLE.read_bytes(), rng))
        try:
            read += bool(runs_in(read_log(tmp_path / "log")))
        except pmlink.InputError as error:
            assert "log" in str(error)
    assert 0 < read < 100
