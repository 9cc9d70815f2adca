"""Each packet fault is a rule for the relay. It counts its strikes, so that a scenario can show that it struck."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from random import Random

from common.limits import MAX_WINDOW
from common.wire.packets import Echo, Packet, Round
from pmlink.sync.check.relay import Late, Outgoing

PROBABILITY = 0.05  # A fault strikes this share of the rounds, which is several in even a short job.
DELAY_SECONDS = 0.005  # This is far longer than a round trip on loopback, and still keeps a scenario short.
DOWN_SECONDS = 2.0  # A path stays down for long enough that each end must ask again many times.
SURE_ROUND = 20  # This round is always struck, however the draws fall.


class FaultInjector(ABC):
    """An injector strikes only rounds and echoes. The handshake and the farewell have scenarios of their own."""

    def __init__(self, random: Random) -> None:
        self.strikes = 0
        self._random = Random(random.random())
        self._newest = -1
        self._chosen: set[int] = set()  # These rounds have been chosen, and not yet struck.

    def __call__(self, packet: Packet) -> Sequence[Outgoing]:
        return self.inject(packet) if isinstance(packet, Round | Echo) else [packet]

    @abstractmethod
    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        """Return what the relay is to send in this packet's place."""

    def chooses(self, packet: Round | Echo, probability: float = PROBABILITY) -> bool:
        """Tell whether to strike this packet.

        Each round gets one draw, so that a seed strikes the same rounds whatever the timing, and only a round's first
        copy is struck.
        """
        while self._newest < packet.number:  # Under a window, a round may come after later ones.
            self._newest = max(self._newest + 1, packet.number - MAX_WINDOW)
            if self._random.random() < probability or self._newest == SURE_ROUND:
                self._chosen.add(self._newest)
        is_chosen = packet.number in self._chosen
        self._chosen.discard(packet.number)
        return is_chosen


class Drop(FaultInjector):
    """This loses a packet now and then."""

    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        if not self.chooses(packet):
            return [packet]
        self.strikes += 1
        return []


class Duplicate(FaultInjector):
    """This sends a packet twice now and then."""

    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        if not self.chooses(packet):
            return [packet]
        self.strikes += 1
        return [packet, packet]


class Reorder(FaultInjector):
    """This holds a packet back until one of a later round has passed it. Its repeats go through meanwhile."""

    _held: Round | Echo | None = None

    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        is_chosen, held = self.chooses(packet), self._held
        if held is None and is_chosen:
            self._held = packet
            return []
        if held is None or packet.number <= held.number:
            return [packet]
        self._held = None
        self.strikes += 1
        return [packet, held]


class Delay(FaultInjector):
    """This makes every round or echo late."""

    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        self.strikes += 1
        return [Late(packet, DELAY_SECONDS)]


class Down(FaultInjector):
    """This takes the path down once, and loses packets of every kind until it is up again."""

    _up_at: float | None = None

    def __call__(self, packet: Packet) -> Sequence[Outgoing]:
        super().__call__(packet)
        if self._up_at is None or time.monotonic() >= self._up_at:
            return [packet]
        self.strikes += 1
        return []

    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        if self._up_at is None and packet.number >= SURE_ROUND:
            self._up_at = time.monotonic() + DOWN_SECONDS
        return [packet]
