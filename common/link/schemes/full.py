"""Full feedback, the paper's scheme: after its first k symbols, a frame waits for the echo of each one."""

from common.code.bits import Bits
from common.link.mirrors.base import Messages, Mirror
from common.link.mirrors.full import FullMirror
from common.link.schemes.base import Scheme
from common.wire.packets import Done, Echo, Round


class FullScheme(Scheme):
    """A round crosses in its own order, and is heard with the design p that the transmitter wrote into it."""

    name = "full"
    most_block_bits = 9216

    def in_crossing_order(self, symbols: Bits) -> Bits:
        return symbols

    def as_heard(self, sent: Round, echo: Echo) -> Round:
        return sent if sent.symbols is echo.symbols else sent._replace(symbols=echo.symbols)

    def spare_bits(self) -> float:
        return 0.0

    def round_trips_to_report(self, counted: int) -> int | None:
        return None

    def mean_round_trips(self, done: Done | None, mean_blocklength: float | None) -> float | None:
        # The first k symbols take one round trip together, and each later symbol takes its own.
        return mean_blocklength and mean_blocklength - self.hello.k + 1

    def _new_mirror(self, messages: Messages | None, decode: bool, cohort: int) -> Mirror:
        return FullMirror(self.hello, messages, decode, cohort)
