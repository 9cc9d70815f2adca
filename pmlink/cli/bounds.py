"""pmlink bounds"""

import json
from typing import Annotated

import typer

from common.terminal.text import show

_MEANINGS = {
    "vlf_blocklength": "VLF bound: stop feedback needs at most",
    "sed_bound_blocklength": "SED bound: this scheme needs at most",
    "converse_blocklength": "Converse: any code needs at least",
    "normal_approximation_bits": "Normal approximation: about",
    "converse_bits": "Converse: no code carries more than",
}


def bounds(
    k: Annotated[int | None, typer.Option("--k", metavar="K", help="Bits to send, with feedback.")] = None,
    n: Annotated[int | None, typer.Option("--n", metavar="N", help="Symbols to use, with no feedback.")] = None,
    p: Annotated[float, typer.Option("--p", metavar="P", help="Crossover probability.")] = 0.05,
    epsilon: Annotated[float, typer.Option(metavar="E", help="Frame error rate.")] = 1e-3,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Print capacity and the known bounds.

    With --k they are mean blocklengths with feedback. With --n they are bits in a block without.

    \b
    Example:
      pmlink bounds --k 100 --p 0.05 --epsilon 1e-3
    """
    from pmlink import lab

    found = lab.bounds(k=k, n=n, p=p, epsilon=epsilon)._asdict()
    if as_json:
        show(json.dumps(found))
        return
    show(f"{'Capacity':40}{found['capacity']:10.4f} bits per symbol")
    for name, value in found.items():
        if name in _MEANINGS:
            bits, symbols, unit = (value, n, "bits") if k is None else (k, value, "symbols")
            rate = f", rate {bits / symbols:.4f}" if bits > 0 and symbols else ""
            show(f"{_MEANINGS[name]:40}{value:10.2f} {unit}{rate}")
