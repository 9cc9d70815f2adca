"""Compile, or load, the link's kernels before the first packet needs them."""

from collections.abc import Callable

import numpy as np

from common.code.compiled.kernel_cache import load_kernels
from common.code.levels.pool import LevelPool
from common.code.parameters import Code


def warm_up(say: Callable[[str], None], decode: bool = True) -> None:
    """Load the kernels of `levels` from the cache, or compile them.

    Args:
        say: Shows the user a message, if there is compiling to do.
        decode: Whether this process decodes. A transmitter starts sooner without that kernel.
    """
    load_kernels("codec", say, lambda: _run_a_frame(decode), use_all=lambda: _run_a_frame(decode=True))


def _run_a_frame(decode: bool) -> None:
    """Take the shortest frame through a pool, which calls each kernel."""
    pool = LevelPool(Code(k=1), lanes=1, coin_seed=0)
    pool.open(0, np.zeros((1, 1), np.uint8), None)
    while not pool.collect(decode):
        pool.step(np.zeros(1, np.uint8))
