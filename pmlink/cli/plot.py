"""pmlink plot"""

from pathlib import Path
from typing import Annotated

import typer


def plot(
    results: Annotated[Path, typer.Argument(metavar="RESULTS", help="A CSV file from pmlink simulate.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FIGURE", help="A .png, .svg or .pdf.")],
    y: Annotated[
        str,
        typer.Option(
            "--y",
            metavar="LIST",
            help="A panel for each of: rate, errors, round-trips, list-size, time; or tail, round-trip-tail.",
        ),
    ] = "rate",
    x: Annotated[
        str | None,
        typer.Option(
            "--x",
            metavar="NAME",
            help="mean_blocklength, mean_round_trips, k, p, snr_db, design_p, epsilon or slack.  "
            "[default: what varies most]",
        ),
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="A heading.")] = None,
    no_feedback: Annotated[
        bool, typer.Option("--no-feedback", help="Add the bounds for codes without feedback.")
    ] = False,
) -> None:
    """Draw a results file, beside the known bounds.

    \b
    Example:
      pmlink plot results.csv -o figure.pdf --y rate,errors
    """
    from pmlink import lab

    lab.plot(results, output, y=y, x=x, title=title, no_feedback=no_feedback)
