"""Wrong symbols in the feedback make the two mirrors differ. The transmitter must notice soon, and mend them."""

from collections.abc import Iterable, Sequence
from random import Random

from common.link.faults import echoed_bits, with_wrong_bit
from common.wire.packets import Echo, Packet, Resync, Round
from pmlink.sync.check.failure import require
from pmlink.sync.check.injectors import FaultInjector
from pmlink.sync.check.relay import Outgoing
from pmlink.sync.check.rig import Rig

_PROBABILITY = 0.01  # Each wrong echo costs a resync, so this is lower than for the other faults.
_ROUNDS_TO_NOTICE = 2  # The transmitter must ask for a resync within so many more rounds of the same cohort.


class _Corrupt(FaultInjector):
    """This gives some echoes one wrong bit, and holds the transmitter to noticing each."""

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self.resyncs: set[int] = set()
        self._unnoticed: dict[int, int] = {}  # This has the wrong bit's position, by the number of its round.
        self._cohorts: dict[int, int] = {}  # This has each round's cohort.

    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        assert isinstance(packet, Echo)
        if self.chooses(packet, _PROBABILITY) and packet.size:
            self._unnoticed[packet.number] = self._random.randrange(echoed_bits(packet))
            self.strikes += 1
        # Every copy is spoiled alike, so it does not matter which of them the transmitter takes.
        if (position := self._unnoticed.get(packet.number)) is None or position >= echoed_bits(packet):
            return [packet]
        return [with_wrong_bit(packet, position)]

    def watch_transmitter(self, packet: Packet) -> Sequence[Outgoing]:
        """Pass on the transmitter's packets, and fail if it goes on for too long after a wrong echo."""
        if isinstance(packet, Resync):
            self.resyncs.add(packet.number)
            for number in self._of_its_cohort(packet.number, self._unnoticed):
                del self._unnoticed[number]
        elif isinstance(packet, Round):
            self._cohorts[packet.number] = packet.cohort
            if wrong := self._of_its_cohort(packet.number, self._unnoticed):
                since = range(min(wrong) + 1, len(self._cohorts))
                require(
                    len(self._of_its_cohort(packet.number, since)) <= _ROUNDS_TO_NOTICE,
                    f"the echo of round {min(wrong)} had a wrong symbol, "
                    f"and by round {packet.number} no Resync was sent",
                )
        return [packet]

    def _of_its_cohort(self, last: int, rounds: Iterable[int]) -> list[int]:
        """Return those of the rounds that share the mirror of the round `last`, and are not later than it."""
        return [number for number in rounds if number <= last and self._cohorts.get(number) == self._cohorts.get(last)]


def corrupt(rig: Rig) -> str:
    """Run a transfer in which some echoes are wrong."""
    injector = _Corrupt(rig.random)
    rig.relay.rules["feedback"].append(injector)
    rig.relay.rules["sent"].append(injector.watch_transmitter)
    rig.start()
    rig.finish(rig.input)
    require(injector.strikes, "feedback:corrupt never struck")
    require(injector.resyncs, "echoes had wrong symbols, and no Resync was sent")
    return f"wrong echoes: {injector.strikes}; resyncs: {len(injector.resyncs)}"
