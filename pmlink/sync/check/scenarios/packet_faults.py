"""Lost, doubled, overtaken and late packets, none of which may change a single symbol."""

from collections.abc import Sequence

from common.wire.packets import Round
from pmlink.sync.check.failure import require
from pmlink.sync.check.relay import Hop
from pmlink.sync.check.rig import Rig
from pmlink.sync.check.scenarios.plain import finish_like_clean
from pmlink.sync.check.spoilers import Delay, Drop, Duplicate, Reorder, Spoiler

PATHS: tuple[Hop, ...] = ("forward", "feedback")
_MOST_COPIES_A_ROUND = 3  # on average, over a path that is slow and loses nothing


def spoiled(paths: Sequence[Hop], kinds: Sequence[type[Spoiler]], rig: Rig) -> str:
    placed = [(path, kind(rig.random)) for path in paths for kind in kinds]
    for path, spoiler in placed:
        rig.relay.rules[path].append(spoiler)
    rig.start()
    finish_like_clean(rig)
    for path, spoiler in placed:
        require(spoiler.strikes, f"{path}:{type(spoiler).__name__.lower()} never struck")
    copies, rounds = rig.witness.counts["sent", Round], rig.witness.rounds
    if Delay in kinds:
        require(
            copies <= _MOST_COPIES_A_ROUND * rounds, f"a slow path was flooded: {copies:,} copies of {rounds} rounds"
        )
    return f"packets struck: {sum(spoiler.strikes for _, spoiler in placed):,}; same transcript"


def mixed(rig: Rig) -> str:
    return spoiled(PATHS, [Drop, Reorder, Duplicate], rig)
