"""These scenarios lose, double, reorder and delay packets. None of that may change a single symbol."""

from collections.abc import Sequence
from dataclasses import replace

from common.wire.packets import Round
from pmlink.sync.check.failure import require
from pmlink.sync.check.injectors import Delay, Drop, Duplicate, FaultInjector, Reorder
from pmlink.sync.check.relay import Hop
from pmlink.sync.check.rig import Asked, Rig
from pmlink.sync.check.scenarios.plain import clean, finish_like_clean

PATHS: tuple[Hop, ...] = ("forward", "feedback")
_MOST_COPIES_A_ROUND = 3  # On a slow path that loses nothing, a round may be sent this often on average.


def injected(paths: Sequence[Hop], kinds: Sequence[type[FaultInjector]], rig: Rig) -> str:
    """Run a transfer with these kinds of fault on these paths. Each must strike, and the transcript must not change."""
    placed = [(path, kind(rig.random)) for path in paths for kind in kinds]
    for path, injector in placed:
        rig.relay.rules[path].append(injector)
    rig.start()
    finish_like_clean(rig)
    for path, injector in placed:
        require(injector.strikes, f"{path}:{type(injector).__name__.lower()} never struck")
    copies, rounds = rig.monitor.counts["sent", Round], rig.monitor.rounds
    if Delay in kinds:
        require(
            copies <= _MOST_COPIES_A_ROUND * rounds, f"a slow path was flooded: {copies:,} copies of {rounds} rounds"
        )
    return f"packets struck: {sum(injector.strikes for _, injector in placed):,}; same transcript"


def mixed(rig: Rig) -> str:
    """Drop, reorder and duplicate packets on both paths at once."""
    return injected(PATHS, [Drop, Reorder, Duplicate], rig)


def sparse_window(rig: Rig) -> str:
    """Run the mixed faults under sparse feedback with a window, against a clean run of that same kind."""
    rig.setup = replace(rig.setup, asked=Asked(feedback="sparse", window=8))
    with Rig(rig.setup, "sparse-window-clean") as clean_rig:
        clean(clean_rig)
    return mixed(rig)
