"""These scenarios send messages that do not belong to the job, each just ahead of the real packet that it resembles."""

import contextlib
from collections.abc import Sequence
from random import Random

import zmq

from common.net.endpoints import CONTROL, FEEDBACK
from common.net.sockets import Socket
from common.wire.packets import Bye, Done, Echo, Refuse, Resync, Round
from pmlink.sync.check.failure import require
from pmlink.sync.check.garbage import garbage_like
from pmlink.sync.check.injectors import FaultInjector
from pmlink.sync.check.relay import Hop, Outgoing
from pmlink.sync.check.rig import Rig
from pmlink.sync.check.scenarios.plain import finish_like_clean

_HOPS: tuple[Hop, ...] = ("sent", "forward", "feedback")


class _EarlierJob(FaultInjector):
    """This forges packets with the right round number and wrong symbols, so that only the names of their job and their
    session give them away.
    """

    def __init__(self, random: Random) -> None:
        super().__init__(random)
        self._job, self._session = random.randbytes(8).hex().encode(), random.randbytes(16)

    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        if not self.chooses(packet):
            return [packet]
        job, session = self._job, self._session
        stale: list[Outgoing] = [packet._replace(job=job, session=session, symbols=bytes(len(packet.symbols)))]
        if isinstance(packet, Round):
            stale += [Resync(job=job, session=session, number=max(packet.number - 1, 0)), Bye(job=job, session=session)]
        else:
            stale += [
                Done(job=job, session=session, rounds=packet.number, frames=0, frame_symbols=0, transcript=bytes(32)),
                Refuse(job=job, reason="this is for an earlier job"),
            ]
        self.strikes += len(stale)
        return [*stale, packet]


class _Garbage(FaultInjector):
    """This sends malformed messages ahead of some packets, and also into the `side_doors`, which are other sockets."""

    def __init__(self, random: Random, side_doors: Sequence[Socket] = ()) -> None:
        super().__init__(random)
        self._side_doors = side_doors

    def inject(self, packet: Round | Echo) -> Sequence[Outgoing]:
        if not self.chooses(packet):
            return [packet]
        messages = garbage_like(packet, self._random)
        self.strikes += len(messages)
        for socket in self._side_doors:
            with contextlib.suppress(zmq.Again):  # An end need not have a control socket.
                for message in messages:
                    socket.send_multipart(message.parts, zmq.NOBLOCK)
        return [*messages, packet]


def earlier_job(rig: Rig) -> str:
    """Run a transfer among stale packets of another job."""
    return _intrude(rig, [_EarlierJob(rig.random) for _ in _HOPS])


def garbage(rig: Rig) -> str:
    """Run a transfer among malformed messages, on every socket."""
    doors = [rig.relay.dial(zmq.DEALER, rig.ports[place.server], place) for place in (FEEDBACK, *CONTROL.values())]
    seen = _intrude(rig, [_Garbage(rig.random), _Garbage(rig.random), _Garbage(rig.random, doors)])
    require(rig.control.ask_one("channel", "status")["dropped_packets"], "the channel counted no dropped packet")
    return seen


def _intrude(rig: Rig, injectors: Sequence[FaultInjector]) -> str:
    """Run a transfer with one injector on each hop. It must have the clean run's transcript."""
    for hop, injector in zip(_HOPS, injectors, strict=True):
        rig.relay.rules[hop].append(injector)
    rig.start()
    finish_like_clean(rig)
    require(all(injector.strikes for injector in injectors), "the job ended before the fault could strike")
    return f"messages ignored: {sum(injector.strikes for injector in injectors):,}; same transcript"
