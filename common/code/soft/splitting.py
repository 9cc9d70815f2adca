"""The inner loop of soft decisions: one symbol splits every entry of a row of counts in two.

The row is updated in place, from its far end. No compiler vectorises that by itself, so the step is written in LLVM's
own vector type, which it lowers to whatever the processor has. Each entry is rounded just as `grown` would round it.
"""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic

from common.code.compiled.jit import inlined
from common.code.compiled.records import Records
from common.code.compiled.wide import EXACT
from common.code.soft.layout import VECTOR
from common.code.sparse.weights import ROUND_UP

_DOUBLES = ir.VectorType(ir.DoubleType(), VECTOR)
_ALIGNMENT = 8  # Only single doubles are sure to be aligned.


def _grow_vector(typing_context: Any, row: Any, source: Any, shift: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data

        def vector_at(index: Any) -> Any:
            return builder.bitcast(builder.gep(data, [index]), _DOUBLES.as_pointer())

        staying = builder.load(vector_at(arguments[1]), align=_ALIGNMENT)
        falling = builder.load(vector_at(builder.sub(arguments[1], arguments[2])), align=_ALIGNMENT)
        total = builder.fadd(staying, falling)
        is_inexact = builder.fcmp_ordered(">=", total, ir.Constant(_DOUBLES, [EXACT] * VECTOR))
        rounded_up = builder.fmul(total, ir.Constant(_DOUBLES, [ROUND_UP] * VECTOR))
        builder.store(builder.select(is_inexact, rounded_up, total), vector_at(arguments[3]), align=_ALIGNMENT)
        return context.get_dummy_value()

    return numba.void(row, numba.intp, numba.intp, numba.intp), generate


grow_vector: Callable[[Records, int, int, int], None] = intrinsic(_grow_vector)
"""Kernels call this to set row[target + j] = grown(row[source + j], row[source + j − shift]), for j < VECTOR."""


@inlined
def split(row: Records, first: int, end: int, reliability: int) -> None:
    """Add to each entry from `first` to `end` the one that lies `reliability` before it.

    Whole vectors are updated, so up to VECTOR − 1 entries on either side change too. Zeros beyond the list stay zero.
    """
    index = end - 1 & -VECTOR
    while index > first - VECTOR:
        grow_vector(row, index, reliability, index)
        index -= VECTOR
