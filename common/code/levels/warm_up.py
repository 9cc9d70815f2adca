"""Compile, or load, the link's kernels before the first packet needs them."""

from collections.abc import Callable

import numpy as np
from filelock import FileLock

from common.code.jit import cache_folder
from common.code.levels.pool import LevelPool
from common.code.parameters import Code

COMPILING = "Compiling the codec. This happens once, and takes about ten seconds."


def warm_up(say: Callable[[str], None], decode: bool = True) -> None:
    """Of several processes that start together, one compiles and the others wait for its cache."""
    folder = cache_folder()
    if folder is None:
        say("Compiling the codec. To do that only once, set NUMBA_CACHE_DIR to a folder that you can write.")
    elif not (folder / "ready").exists():
        with FileLock(folder / "lock"):
            if not (folder / "ready").exists():
                say(COMPILING)
                _run_a_frame(decode=True)
                (folder / "ready").touch()
    _run_a_frame(decode)


def _run_a_frame(decode: bool) -> None:
    pool = LevelPool(Code(k=1), lanes=1, coin_seed=0)
    pool.open(0, np.zeros((1, 1), np.uint8), None)
    while not pool.collect(decode):
        pool.step(np.zeros(1, np.uint8))
