"""Define the command `pmlink simulate`, and the options that the lab's commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from channel.settings import P_COLUMN, PATTERN_FORMAT, SNR_COLUMN, TIME_COLUMN
from common.numerals import parse_number, parse_whole
from common.settings import Topic
from common.terminal.text import say, show


def _option(topic: Topic, metavar: str, help_text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help_text, rich_help_panel=topic)


def list_option(flag: str, help_text: str, topic: Topic = Topic.OTHER) -> Any:
    """Return a flag that takes a list of values, and may be given several times."""
    return _option(topic, "LIST", help_text, flag)


def parse_jobs(jobs: str | None) -> int | None:
    """Read `--jobs`, where None stands for all the cores."""
    return None if jobs is None else parse_whole("jobs", jobs)


Texts = list[str] | None
Seed = Annotated[str, _option(Topic.EFFORT, "S", "The same seed gives the same numbers on any workers.")]
Jobs = Annotated[str | None, _option(Topic.EFFORT, "N", "Use this many cores.  [default: all]")]
Scheduler = Annotated[str | None, _option(Topic.EFFORT, "ADDRESS", "Run on the Dask cluster that has this scheduler.")]


def simulate(
    k: Annotated[Texts, list_option("--k", "The bits in a frame.  [default: 300]", Topic.CODE)] = None,
    p: Annotated[
        Texts, list_option("--p", "The probability that a symbol is flipped.  [default: 0.05]", Topic.NOISE)
    ] = None,
    snr_db: Annotated[
        Texts, list_option("--snr-db", "Set p to the bit error rate of BPSK at this Es/N0, in dB.", Topic.NOISE)
    ] = None,
    gilbert: Annotated[
        Texts,
        _option(
            Topic.NOISE,
            "SPEC",
            "Use Gilbert-Elliott noise, which comes in bursts, in place of p: good=P,bad=P,enter=X,leave=Y.",
        ),
    ] = None,
    pattern: Annotated[
        str | None,
        _option(Topic.MEASURED, "FILE", "Flip the symbols that this recording of errors marks, in place of p."),
    ] = None,
    pattern_format: Annotated[str | None, _option(Topic.MEASURED, "NAME", PATTERN_FORMAT.help)] = None,
    noise: Annotated[
        str | None,
        _option(
            Topic.MEASURED, "FILE", "Use a schedule in place of p: a CSV file of symbol (or time) and p (or snr_db)."
        ),
    ] = None,
    time_column: Annotated[str | None, _option(Topic.MEASURED, "NAME|N", TIME_COLUMN.help)] = None,
    snr_column: Annotated[str | None, _option(Topic.MEASURED, "NAME|N", SNR_COLUMN.help)] = None,
    p_column: Annotated[str | None, _option(Topic.MEASURED, "NAME|N", P_COLUMN.help)] = None,
    pace: Annotated[
        str | None, _option(Topic.MEASURED, "N", "The symbols a second, which turn a schedule's times into positions.")
    ] = None,
    epsilon: Annotated[
        Texts, list_option("--epsilon", "The target frame error rate.  [default: 1e-3]", Topic.CODE)
    ] = None,
    design_p: Annotated[
        Texts,
        list_option(
            "--design-p", "The p that the code assumes under hard decisions.  [default: the mean flip rate]", Topic.CODE
        ),
    ] = None,
    decisions: Annotated[
        Texts,
        list_option(
            "--decisions",
            "What the receiver learns of a symbol. hard: a bit. soft: also how sure it is, on Gaussian noise, and "
            "always with sparse feedback.  [default: hard]",
            Topic.CODE,
        ),
    ] = None,
    feedback: Annotated[
        Texts,
        list_option(
            "--feedback",
            "How often a frame waits to hear what has arrived. full: after each symbol, as in the paper. sparse: after "
            "many, which takes far fewer round trips.  [default: full]",
            Topic.CODE,
        ),
    ] = None,
    slack: Annotated[
        Texts,
        list_option(
            "--slack",
            "Trade rate for fewer round trips, under sparse feedback or soft decisions: a frame may waste about this "
            "many symbols to save one.  [default: 0.5]",
            Topic.CODE,
        ),
    ] = None,
    rule: Annotated[
        Texts,
        list_option(
            "--rule",
            "How the messages are cut into two halves before each symbol: sed, relaxed, your own MODULE:FUNCTION, or "
            "the baselines relaxed-as-written and horstein.  [default: sed]",
            Topic.PAPER,
        ),
    ] = None,
    threshold: Annotated[
        Texts,
        list_option(
            "--threshold",
            "When a frame stops. fixed: once it is as sure as --epsilon asks. randomized: so that it is that sure on "
            "average.  [default: fixed]",
            Topic.PAPER,
        ),
    ] = None,
    lists: Annotated[
        Texts,
        list_option(
            "--lists",
            "How the posteriors are kept. levels: compiled. ranges: the paper's list. messages: one for each message, "
            "as a baseline.  [default: levels]",
            Topic.PAPER,
        ),
    ] = None,
    trials: Annotated[
        str, _option(Topic.EFFORT, "N", "Simulate this many frames at each point of the sweep.")
    ] = "10000",
    max_errors: Annotated[
        str | None, _option(Topic.EFFORT, "N", "End a point sooner, once this many frames are wrong.")
    ] = None,
    seed: Seed = "0",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    output: Annotated[
        Path | None,
        _option(
            Topic.WATCHING, "CSV", "Keep the results in this file, and go on from what it holds.", "--output", "-o"
        ),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print a JSON object for each point.", rich_help_panel=Topic.WATCHING)
    ] = False,
) -> None:
    """Measure rate, error rate and cost over a sweep.

    It runs every combination of the lists. A LIST has commas, and ranges FIRST:LAST[:STEP] that include
    both ends. Intervals are at 95% confidence.

    \b
    Examples:
      pmlink simulate --k 1:40,100,300 --epsilon 1e-3,1e-6 -o results.csv
      pmlink simulate --k 1000 --feedback full,sparse --slack 0.1,0.5,2,8
      pmlink simulate --k 1000 --decisions hard,soft --snr-db -4:4:2
    """
    from pmlink import lab
    from pmlink.lab.table import TablePrinter

    given: dict[str, Any] = {"k": k, "p": p, "snr_db": snr_db, "gilbert": gilbert, "epsilon": epsilon}
    given |= {"pattern": pattern, "pattern_format": pattern_format, "noise": noise, "design_p": design_p}
    given |= {"feedback": feedback, "slack": slack, "rule": rule, "threshold": threshold, "lists": lists}
    given |= {"time_column": time_column, "snr_column": snr_column, "p_column": p_column, "decisions": decisions}
    given = {name: value for name, value in given.items() if value not in (None, [])}
    given["pace"] = None if pace is None else parse_number("the pace", pace, percent=False)
    given["trials"] = parse_whole("trials", trials)
    given["max_errors"] = None if max_errors is None else parse_whole("the most errors", max_errors)
    on_result = (lambda result: show(json.dumps(result._asdict()))) if as_json else TablePrinter(show)
    try:
        lab.simulate(
            **given,
            seed=parse_whole("seed", seed),
            jobs=parse_jobs(jobs),
            scheduler=scheduler,
            output=output,
            on_result=on_result,
        )
    except KeyboardInterrupt:
        if output:
            say("Interrupted. The same command goes on from here.")
        raise
