"""Define the command `pmlink plot`."""

from pathlib import Path
from typing import Annotated

import typer


def plot(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="A CSV file from pmlink simulate, or the logs of a run.")
    ],
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FIGURE", help="The file to draw: a .png, .svg or .pdf.")
    ],
    y: Annotated[
        str,
        typer.Option(
            "--y",
            metavar="LIST",
            help="Draw a panel for each of: rate, errors, round-trips, list-size, time; or tail, round-trip-tail.",
        ),
    ] = "rate",
    x: Annotated[
        str | None,
        typer.Option(
            "--x",
            metavar="NAME",
            help="The x axis: mean_blocklength, mean_round_trips, k, p, snr_db, design_p, epsilon or slack.  "
            "[default: what varies most]",
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The figure's heading.")] = None,
    no_feedback: Annotated[
        bool, typer.Option("--no-feedback", help="Add the bounds for codes without feedback.")
    ] = False,
    run: Annotated[
        str | None, typer.Option(metavar="N", help="Which of a log's runs to draw.  [default: the last]")
    ] = None,
) -> None:
    """Draw a results file, beside the known bounds; or a run against time, from its log.

    \b
    Example:
      pmlink plot results.csv -o figure.pdf --y rate,errors
      pmlink plot run.jsonl -o run.png
    """
    from common.numerals import parse_whole
    from pmlink import lab

    number = None if run is None else parse_whole("--run", run)
    lab.plot(files if len(files) > 1 else files[0], output, y=y, x=x, title=title, no_feedback=no_feedback, run=number)
