"""What the schemes share whose frames send increments: many symbols between two echoes."""

from common.code.bits import Bits
from common.code.sparse.interleaving import interleave
from common.link.schemes.base import Scheme
from common.wire.packets import Done

_USUAL_INCREMENTS = 10  # A frame has about this many increments, and each may waste the slack.


class IncrementScheme(Scheme):
    """A round crosses interleaved, so that a burst of noise is shared among all its frames."""

    most_block_bits = 1 << 17

    def in_crossing_order(self, symbols: Bits) -> Bits:
        return interleave(symbols)

    def spare_bits(self) -> float:
        return _USUAL_INCREMENTS * self.hello.slack

    def round_trips_to_report(self, counted: int) -> int | None:
        return counted

    def mean_round_trips(self, done: Done | None, mean_blocklength: float | None) -> float | None:
        return (done.round_trips or 0) / done.frames if done and done.frames else None
