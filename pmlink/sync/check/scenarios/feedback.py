"""Wrong symbols in the feedback, which part the two mirrors."""

from collections.abc import Sequence
from random import Random

from common.wire.packets import Echo, Packet, Resync, Round
from pmlink.sync.check.failure import require
from pmlink.sync.check.injectors import FaultInjector
from pmlink.sync.check.relay import Outgoing
from pmlink.sync.check.rig import Rig

_PROBABILITY = 0.01
_ROUNDS_TO_NOTICE = 2


class _Corrupt(FaultInjector):
    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self.resyncs: set[int] = set()
        self._unnoticed: dict[int, int] = {}  # the wrong symbol's position, by round

    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        if self.chooses(packet, _PROBABILITY) and packet.size:
            self._unnoticed[packet.number] = self._random.randrange(packet.size)
            self.strikes += 1
        # Every copy is spoiled alike, so it does not matter which of them the transmitter takes.
        if (position := self._unnoticed.get(packet.number)) is None or position >= packet.size:
            return [packet]
        symbols = bytearray(packet.symbols)
        symbols[position // 8] ^= 0x80 >> position % 8
        return [packet._replace(symbols=bytes(symbols))]

    def watch_transmitter(self, packet: Packet) -> Sequence[Outgoing]:
        if isinstance(packet, Resync):
            self.resyncs.add(packet.number)
            self._unnoticed = {number: at for number, at in self._unnoticed.items() if number > packet.number}
        elif isinstance(packet, Round) and self._unnoticed:
            first = min(self._unnoticed)
            require(
                packet.number <= first + _ROUNDS_TO_NOTICE,
                f"the echo of round {first} had a wrong symbol, and by round {packet.number} no Resync was sent",
            )
        return [packet]


def corrupt(rig: Rig) -> str:
    injector = _Corrupt(rig.random)
    rig.relay.rules["feedback"].append(injector)
    rig.relay.rules["sent"].append(injector.watch_transmitter)
    rig.start()
    rig.finish(rig.input)
    require(injector.strikes, "feedback:corrupt never struck")
    require(injector.resyncs, "echoes had wrong symbols, and no Resync was sent")
    return f"wrong echoes: {injector.strikes}; resyncs: {len(injector.resyncs)}"
