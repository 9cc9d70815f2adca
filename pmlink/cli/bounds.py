"""Define the command `pmlink bounds`."""

import json
from collections.abc import Iterable
from itertools import chain, islice
from typing import Annotated

import typer

from common.terminal.text import show
from pmlink.cli.simulate import Texts, list_option

# Each bound has a phrase that says what it means, and a heading for a table.
_BOUNDS = {
    "vlf_blocklength": ("VLF bound: stop feedback needs at most", "VLF bound"),
    "sed_bound_blocklength": ("SED bound: this scheme needs at most", "SED bound"),
    "converse_blocklength": ("Converse: any code needs at least", "converse"),
    "normal_approximation_bits": ("Normal approximation: about", "normal approx."),
    "converse_bits": ("Converse: no code carries more than", "converse"),
}


def bounds(
    k: Annotated[Texts, list_option("--k", "Bits to send, with feedback.")] = None,
    n: Annotated[Texts, list_option("--n", "Symbols to use, with no feedback.")] = None,
    p: Annotated[Texts, list_option("--p", "Crossover probability.  [default: 0.05]")] = None,
    epsilon: Annotated[Texts, list_option("--epsilon", "Frame error rate.  [default: 1e-3]")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON object for each combination.")] = False,
) -> None:
    """Print capacity and the known bounds.

    They are those of the binary symmetric channel, with hard decisions.
    With --k they are mean blocklengths with feedback. With --n they are bits in a block without.
    A LIST is as for simulate, and gives a table.

    \b
    Example:
      pmlink bounds --k 100 --p 0.05 --epsilon 1e-3
    """
    from pmlink.lab.theory.summary import each_bounds

    rows = (found._asdict() for found in each_bounds(k or None, n or None, p or 0.05, epsilon or 1e-3))
    if as_json:
        for row in rows:
            show(json.dumps(row))
    elif len(first := list(islice(rows, 2))) == 1:
        _show_in_words(first[0])
    else:
        _show_table(list(first[0]), chain(first, rows))


def _show_in_words(row: dict[str, float]) -> None:
    show(f"{'Capacity':40}{row['capacity']:10.4f} bits per symbol")
    for name, value in row.items():
        if name in _BOUNDS:
            bits, symbols, unit = (value, row["n"], "bits") if "n" in row else (row["k"], value, "symbols")
            rate = f", rate {bits / symbols:.4f}" if bits > 0 and symbols else ""
            show(f"{_BOUNDS[name][0]:40}{value:10.2f} {unit}{rate}")


def _show_table(columns: list[str], rows: Iterable[dict[str, float]]) -> None:
    size, names = columns[0], [name for name in columns if name in _BOUNDS]
    show("Bits in a block, with no feedback" if size == "n" else "Mean blocklengths in symbols, with feedback")
    show(f"{size:>7} {'p':>9} {'epsilon':>9} {'capacity':>9}" + "".join(f" {_BOUNDS[name][1]:>14}" for name in names))
    for row in rows:
        settings = f"{row[size]:7} {row['p']:9g} {row['epsilon']:9g} {row['capacity']:9.4f}"
        show(settings + "".join(f" {row[name]:14.2f}" for name in names))
