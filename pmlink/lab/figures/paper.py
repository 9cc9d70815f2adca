"""Run the sweeps behind the paper's four figures, and draw those."""

from os import PathLike
from pathlib import Path
from typing import TypedDict

from common.errors import InputError, cause
from common.settings import read_switch
from common.terminal.text import say
from pmlink.extras import require
from pmlink.lab.results import Result
from pmlink.lab.sweep import check_settings, simulate

_LONG = "45:60:5,70:100:10,125:300:25"
_COST = "10,25,50:400:50"


class _Settings(TypedDict, total=False):
    k: str
    epsilon: str
    rule: str
    threshold: str
    lists: str


# A figure's sweeps each have their settings, their trials, and the trials of a quick run. All are at p = 0.05.
_SWEEPS: dict[int, list[tuple[_Settings, int, int]]] = {
    1: [({"k": f"1:40,{_LONG}", "rule": "sed,relaxed"}, 1_000_000, 20_000)],
    2: [({"k": "1:40", "threshold": "fixed,randomized"}, 1_000_000, 100_000)],
    3: [
        ({"k": _COST, "rule": "sed", "lists": "ranges"}, 500, 20),
        ({"k": _COST, "rule": "relaxed", "lists": "ranges"}, 1000, 50),
        ({"k": _COST}, 100_000, 10_000),
    ],
    4: [({"k": f"1:10,12:40:4,{_LONG},285", "epsilon": "1e-3,1e-6,1e-9,1e-12", "rule": "relaxed"}, 100_000, 5000)],
}


def reproduce(
    folder: str | PathLike[str],
    *,
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> list[Path]:
    """Write the paper's four figures to `folder`, each as CSV, PNG and PDF.

    Args:
        folder: Where the files go. It is made if need be, and the trials that it already holds are not run again.
        quick: Whether to run far fewer trials, which takes seconds and not minutes.
        seed: The same seed gives the same numbers on any workers.
        jobs: The cores to use. The default is all of them.
        scheduler: The address of a Dask scheduler, whose cluster does the work in place of this machine.
        progress: Whether to show progress bars and notices on stderr.

    Returns:
        The paths of the twelve files.

    Raises:
        InputError: A setting is bad, the folder cannot be written, or the extra `lab` is not installed.
        PmlinkError: A worker died, or the scheduler was lost.
    """
    require("lab", "drawing the paper's figures")
    check_settings(seed, jobs, scheduler)
    quick, progress = read_switch("quick", quick), read_switch("progress", progress)
    from pmlink.lab.figures.paper_layout import draw_figure

    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {cause(error)}") from None
    written = []
    for number, sweeps in _SWEEPS.items():
        if progress:
            say(f"Figure {number} of {len(_SWEEPS)}")
        table, *images = (Path(folder) / f"figure{number}.{kind}" for kind in ("csv", "png", "pdf"))
        results: list[Result] = []
        for settings, trials, quick_trials in sweeps:
            results += simulate(
                **settings,
                trials=quick_trials if quick else trials,
                seed=seed,
                jobs=jobs,
                scheduler=scheduler,
                output=table,
                progress=progress,
            )
        draw_figure(number, results, images)
        written += [table, *images]
    return written
