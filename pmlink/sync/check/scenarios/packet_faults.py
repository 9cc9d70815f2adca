"""Lost, doubled, overtaken and late packets, none of which may change a single symbol."""

from collections.abc import Sequence
from dataclasses import replace

from common.wire.packets import Round
from pmlink.sync.check.failure import require
from pmlink.sync.check.injectors import Delay, Drop, Duplicate, FaultInjector, Reorder
from pmlink.sync.check.relay import Hop
from pmlink.sync.check.rig import Asked, Rig
from pmlink.sync.check.scenarios.plain import clean, finish_like_clean

PATHS: tuple[Hop, ...] = ("forward", "feedback")
_MOST_COPIES_A_ROUND = 3  # on average, over a path that is slow and loses nothing


def injected(paths: Sequence[Hop], kinds: Sequence[type[FaultInjector]], rig: Rig) -> str:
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
    return injected(PATHS, [Drop, Reorder, Duplicate], rig)


def sparse_window(rig: Rig) -> str:
    """Version 2 at its fullest, with a clean run of its own."""
    rig.setup = replace(rig.setup, asked=Asked("sparse", window=8))
    with Rig(rig.setup, "sparse-window-clean") as clean_rig:
        clean(clean_rig)
    return mixed(rig)
