"""Sparse feedback: a frame sends increments, and the receiver makes hard decisions on their symbols."""

from common.link.mirrors.base import Messages, Mirror
from common.link.mirrors.sparse import SparseMirror
from common.link.schemes.increments import IncrementScheme
from common.wire.packets import Echo, Round


class SparseScheme(IncrementScheme):
    """A round is heard with the design p of its echo, so that the round's own pilots have a say in it."""

    name = "sparse"

    def as_heard(self, sent: Round, echo: Echo) -> Round:
        return sent._replace(symbols=echo.symbols, design_p=echo.design_p, wary=echo.wary)

    def _new_mirror(self, messages: Messages | None, decode: bool, cohort: int) -> Mirror:
        return SparseMirror(self.hello, messages, decode, cohort)
