"""This is the one place that chooses a pool's kind of group list under full feedback."""

from common.code.parameters import Code
from common.code.pool import FramePool


def new_pool(code: Code, lanes: int, coin_seed: int = 0) -> FramePool:
    """Make an empty pool with the kind of group list that the code asks for.

    Args:
        code: A code with full feedback.
        lanes: The most frames that will be open at once.
        coin_seed: The seed of the frames' coins under the randomized threshold.
    """
    # The pools are imported here, so that `ranges` runs without loading Numba.
    if code.lists == "ranges":
        from common.code.ranges.pool import RangePool

        return RangePool(code, coin_seed)
    from common.code.levels.pool import LevelPool

    return LevelPool(code, lanes, coin_seed)
