"""`--fault` and `pmlink fault` spoil whole packets on purpose, to test that the ends stay in step."""

import heapq
import itertools
import random
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from common.errors import InputError
from common.limits import check_number, parse_choice
from common.link.core import NEVER
from common.numerals import parse_number
from common.wire.packets import Echo, Packet

Path = Literal["forward", "feedback"]

# These are each kind's highest value: a probability, a minute in milliseconds, or a day in seconds.
_HIGHEST = {"drop": 1, "duplicate": 1, "reorder": 1, "delay": 60_000, "down": 86_400}
_HIGHEST_ON = {"forward": _HIGHEST, "feedback": _HIGHEST | {"corrupt": 1, "flip": 1000}}
_MOST_HELD = 256  # At most so many packets are delayed at once. More are dropped, as by a full queue.
_REORDER_WAIT = 0.05  # A packet that is held back waits this many seconds for another to overtake it.
_BITS_OF_A_SOFT_DECISION = 5  # A soft decision is one bit and a reliability of four.


class Fault(NamedTuple):
    """A fault has the three parts of a spec, which is written PATH:KIND=VALUE."""

    path: str
    kind: str
    value: float


def parse_fault(spec: object, only: Path | None = None) -> Fault:
    """Read a fault's spec, or raise an `InputError`. With `only`, a fault on the other path is refused.

    >>> parse_fault("feedback:drop=0.05")
    Fault(path='feedback', kind='drop', value=0.05)
    """
    path, _, rest = str(spec).partition(":")
    kind, _, text = rest.partition("=")
    if not text or "=" in text:
        raise InputError(f"a fault is written like feedback:drop=0.05, not {str(spec)[:60]!r}")
    path = parse_choice("a fault's path", path, _HIGHEST_ON)
    kind = parse_choice(f"a {path} fault", kind, _HIGHEST_ON[path])
    value = parse_number(f"{path}:{kind}", text, percent=_HIGHEST_ON[path][kind] == 1)
    if only not in (None, path):
        raise InputError(f"{path} faults belong to the {'channel' if path == 'forward' else 'receiver'}")
    return Fault(path=path, kind=kind, value=check_number(f"{path}:{kind}", value, 0, _HIGHEST_ON[path][kind]))


class FaultyPath:
    """This stands for one path of the link. Packets go in through `send`, and those that survive reach `outbox`.

    Attributes:
        deadline: The time at which `tick` must be called, to release a packet that is held back.
        injected: How many times a fault has struck.
    """

    def __init__(self, path: Path, outbox: list[Packet], seed: int | None) -> None:
        self._path, self._outbox = path, outbox
        self._random = random.Random(None if seed is None else f"{path} {seed}")
        self._values: dict[str, float] = {}
        self._down_until = -NEVER
        self._down_from_first_packet = 0.0
        self._delayed: list[tuple[float, int, Packet]] = []
        self._order = itertools.count()
        self._overtaken: Packet | None = None
        self._overtaken_until = NEVER
        self.deadline = NEVER
        self.injected = 0

    def set(self, specs: Iterable[object], now: float | None = None) -> None:
        """Put faults in force, where a value of 0 ends one.

        Without `now`, as at start-up, `down` runs from the first packet.
        """
        for _, kind, value in [parse_fault(spec, self._path) for spec in specs]:
            if kind != "down":
                self._values = {name: v for name, v in (self._values | {kind: value}).items() if v}
            elif now is None:
                self._down_from_first_packet = value
            else:
                self._down_until = now + value

    def command(self, arguments: Mapping[str, Any], now: float) -> dict[str, Any]:
        """Answer the control request `fault`. Every spec is checked before anything changes."""
        specs = arguments.get("specs", ())
        if not isinstance(specs, list | tuple) or not all(isinstance(spec, str) for spec in specs):
            raise InputError("specs must be a list of strings")
        for spec in specs:
            parse_fault(spec, self._path)
        if arguments.get("clear"):
            self._values, self._down_until, self._down_from_first_packet = {}, -NEVER, 0.0
        self.set(specs, now)
        return {"faults": self.in_force(now)}

    @property
    def delay(self) -> float:
        """The seconds for which each packet is held back."""
        return self._values.get("delay", 0) / 1000

    def in_force(self, now: float) -> dict[str, float]:
        """Return the value of each fault that is in force. That of `down` is the seconds that are left."""
        down = max(self._down_until - now, self._down_from_first_packet)
        return self._values | ({"down": down} if down > 0 else {})

    def send(self, packet: Packet, now: float) -> None:
        """Pass a packet through the faults, which may drop, spoil, repeat or delay it."""
        if self._down_from_first_packet:
            self._down_until, self._down_from_first_packet = now + self._down_from_first_packet, 0.0
        if now < self._down_until:
            self.injected += 1
        elif not self._values:
            self._outbox.append(packet)
        elif not self._strikes("drop"):
            if isinstance(packet, Echo) and packet.size:
                packet = self._corrupted(packet)
            if self._overtaken is None and self._strikes("reorder"):
                self._overtaken, self._overtaken_until = packet, now + _REORDER_WAIT
            else:
                for _ in range(1 + self._strikes("duplicate")):
                    self._delay(packet, now)
                self._overtaken_until = min(self._overtaken_until, now)
            self.tick(now)

    def tick(self, now: float) -> None:
        """Release the packets that have been held back long enough."""
        if now >= self._overtaken_until:
            if self._overtaken is not None:
                self._delay(self._overtaken, now)
            self._overtaken, self._overtaken_until = None, NEVER
        while self._delayed and self._delayed[0][0] <= now:
            self._outbox.append(heapq.heappop(self._delayed)[2])
        self.deadline = min(self._overtaken_until, self._delayed[0][0] if self._delayed else NEVER)

    def _delay(self, packet: Packet, now: float) -> None:
        if len(self._delayed) < _MOST_HELD:
            heapq.heappush(self._delayed, (now + self.delay, next(self._order), packet))

    def _strikes(self, kind: str) -> bool:
        """Draw whether a fault of this kind strikes the present packet, and count it if so."""
        struck = kind in self._values and self._random.random() < self._values[kind]
        self.injected += struck
        return struck

    def _corrupted(self, echo: Echo) -> Echo:
        """Return the echo with one wrong bit if `flip` or `corrupt` strikes it, and otherwise as it is."""
        if echo.steps and "flip" in self._values:
            # The first lane's symbol is flipped, since that lane's frame is the one that a watcher is shown.
            self.set([f"feedback:flip={max(self._values['flip'] - 1, 0)}"])
            self.injected += 1
            position = 0
        elif self._strikes("corrupt"):
            position = self._random.randrange(echoed_bits(echo))
        else:
            return echo
        return with_wrong_bit(echo, position)


def with_wrong_bit(echo: Echo, position: int) -> Echo:
    """Return an echo with one bit flipped. Positions count through its symbols, and then through its reliabilities."""
    if position < echo.size:
        return echo._replace(symbols=_flipped(echo.symbols, position))
    return echo._replace(reliabilities=_flipped(echo.reliabilities, position - echo.size))


def echoed_bits(echo: Echo) -> int:
    """Return how many bits of an echo tell what arrived: one for each symbol, and four for each reliability."""
    return echo.size * (_BITS_OF_A_SOFT_DECISION if echo.reliabilities else 1)


def _flipped(packed: bytes, position: int) -> bytes:
    """Return packed bits with the one at this position flipped, where a byte's highest bit comes first."""
    flipped = bytearray(packed)
    flipped[position >> 3] ^= 128 >> (position & 7)
    return bytes(flipped)
