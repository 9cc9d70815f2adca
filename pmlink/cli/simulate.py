"""Define the command `pmlink simulate`, and the options that the lab's commands share."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from common.numerals import parse_number, parse_whole
from common.terminal.text import say, show

Texts = list[str] | None
Column = Annotated[str | None, typer.Option(metavar="NAME|N", help="A column of the schedule, as for pmlink channel.")]
Seed = Annotated[str, typer.Option(metavar="S", help="The same seed gives the same numbers on any workers.")]
Jobs = Annotated[str | None, typer.Option(metavar="N", help="Cores to use.  [default: all]")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster that has this scheduler.")
]


def parse_jobs(jobs: str | None) -> int | None:
    return None if jobs is None else parse_whole("jobs", jobs)


def list_option(flag: str, help_text: str) -> Any:
    return typer.Option(flag, metavar="LIST", help=help_text)


def simulate(
    k: Annotated[Texts, list_option("--k", "Bits in a frame.  [default: 300]")] = None,
    p: Annotated[Texts, list_option("--p", "The channel's crossover probability.  [default: 0.05]")] = None,
    snr_db: Annotated[Texts, list_option("--snr-db", "In place of p: that of BPSK at this Es/N0.")] = None,
    gilbert: Annotated[
        Texts,
        typer.Option(metavar="SPEC", help="In place of p: Gilbert-Elliott noise, good=P,bad=P,enter=X,leave=Y."),
    ] = None,
    pattern: Annotated[str | None, typer.Option(metavar="FILE", help="In place of p: a recording of errors.")] = None,
    pattern_format: Annotated[str | None, typer.Option(metavar="NAME", help="As for pmlink channel.")] = None,
    noise: Annotated[str | None, typer.Option(metavar="FILE", help="In place of p: a schedule.")] = None,
    time_column: Column = None,
    snr_column: Column = None,
    p_column: Column = None,
    pace: Annotated[str | None, typer.Option(metavar="N", help="Symbols a second, for a schedule by time.")] = None,
    epsilon: Annotated[Texts, list_option("--epsilon", "Target frame error rate.  [default: 1e-3]")] = None,
    design_p: Annotated[
        Texts, list_option("--design-p", "Hard: the p that the code assumes.  [default: the mean flip rate]")
    ] = None,
    decisions: Annotated[
        Texts, list_option("--decisions", "hard (default), soft: keep how sure each symbol is, on Gaussian noise.")
    ] = None,
    feedback: Annotated[Texts, list_option("--feedback", "full (default), sparse. Soft is always sparse.")] = None,
    slack: Annotated[
        Texts, list_option("--slack", "Sparse and soft: symbols that a round trip may cost.  [default: 0.5]")
    ] = None,
    rule: Annotated[
        Texts,
        list_option(
            "--rule", "sed (default), relaxed, your own MODULE:FUNCTION; baselines: relaxed-as-written, horstein."
        ),
    ] = None,
    threshold: Annotated[Texts, list_option("--threshold", "fixed (default), randomized.")] = None,
    lists: Annotated[
        Texts, list_option("--lists", "levels (default), ranges; baseline: messages, one posterior each.")
    ] = None,
    trials: Annotated[str, typer.Option(metavar="N", help="Frames at each point.")] = "10000",
    max_errors: Annotated[
        str | None, typer.Option(metavar="N", help="End a point sooner, once this many frames are wrong.")
    ] = None,
    seed: Seed = "0",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="CSV", help="Keep the results here, and go on from what it holds."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object for each point.")] = False,
) -> None:
    """Measure rate, error rate and cost over a sweep.

    It runs every combination of the lists. A LIST has commas, and ranges FIRST:LAST[:STEP] that include
    both ends. Intervals are at 95% confidence.

    \b
    Example:
      pmlink simulate --k 1:40,100,300 --epsilon 1e-3,1e-6 --trials 1e5 -o results.csv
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
