"""Compile, or load, the sparse kernels before the first packet needs them."""

from collections.abc import Callable

import numpy as np

from common.code.compiled.kernel_cache import load_kernels
from common.code.parameters import Code
from common.code.sparse.frame import SparseFrame
from common.code.sparse.interleaving import interleave


def warm_up(say: Callable[[str], None], decode: bool = True) -> None:
    """Load the kernels of a transmitter, or with `decode` those of a receiver. `say` tells users of a compilation."""
    load_kernels("sparse codec", say, lambda: _run_a_frame(decode), use_all=lambda: _run_a_frame(decode=True))


def _run_a_frame(decode: bool) -> None:
    frame = SparseFrame(Code(k=1, feedback="sparse"), None if decode else np.zeros(1, np.uint8))
    while not frame.ended:
        frame.hear_some(interleave(np.zeros_like(frame.increment())), frame.code.p)
