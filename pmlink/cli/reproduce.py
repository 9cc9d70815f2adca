"""Define the command `pmlink reproduce`."""

from pathlib import Path
from typing import Annotated

import typer

from common.numerals import parse_whole
from common.terminal.text import printable, show
from pmlink.cli.simulate import Jobs, Scheduler, Seed, parse_jobs


def reproduce(
    output: Annotated[Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")],
    quick: Annotated[bool, typer.Option("--quick", help="Fewer trials: seconds, not minutes.")] = False,
    seed: Seed = "0",
    jobs: Jobs = None,
    scheduler: Scheduler = None,
) -> None:
    """Redraw the paper's four figures.

    Each is written as CSV, PNG and PDF. After an interruption the same command goes on.

    \b
    Example:
      pmlink reproduce -o figures --quick
    """
    from pmlink import lab

    for path in lab.reproduce(
        output, quick=quick, seed=parse_whole("seed", seed), jobs=parse_jobs(jobs), scheduler=scheduler
    ):
        show(printable(str(path)))
