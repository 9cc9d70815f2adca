"""Make the pool that a code asks for."""

from common.code.parameters import Code
from common.code.pool import FramePool


def new_pool(code: Code, lanes: int, coin_seed: int = 0) -> FramePool:
    # Imported here, so that `ranges` runs without loading Numba.
    if code.lists == "ranges":
        from common.code.ranges.pool import RangePool

        return RangePool(code, coin_seed)
    from common.code.levels.pool import LevelPool

    return LevelPool(code, lanes, coin_seed)
