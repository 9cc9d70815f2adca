"""Soft decisions: a frame sends increments, and the receiver keeps how sure it is of each symbol."""

from common.link.mirrors.base import Messages, Mirror
from common.link.mirrors.soft import SoftMirror
from common.link.schemes.increments import IncrementScheme
from common.wire.packets import Echo, Round


class SoftScheme(IncrementScheme):
    """A round is heard with the reliabilities that the channel's demodulator gave it, and that its echo returns."""

    name = "soft"
    hears_only_bits = False

    def as_heard(self, sent: Round, echo: Echo) -> Round:
        return sent._replace(symbols=echo.symbols, reliabilities=echo.reliabilities, void=echo.void)

    def _new_mirror(self, messages: Messages | None, decode: bool, cohort: int) -> Mirror:
        return SoftMirror(self.hello, messages, decode, cohort)
