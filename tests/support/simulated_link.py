"""The three cores in one process, on a made-up clock, with every packet going through its real encoding."""

import itertools
import random
from collections import deque

from channel.core import Channel
from channel.settings import ChannelSettings
from common.link.reporting.events import LinkEvent
from common.wire.encoding import decode, encode
from common.wire.packets import MOST_FEEDBACK_BYTES, MOST_FORWARD_BYTES
from receiver.core import Receiver
from receiver.output.sinks import Sink
from receiver.settings import ReceiverSettings
from transmitter.core import Transmitter
from transmitter.input.sources import MemorySource
from transmitter.settings import TransmitterSettings

NEXT = {"transmitter": "channel", "channel": "receiver", "receiver": "transmitter"}
HOP = 0.0001


class Disk:
    """What outlives a receiver."""

    def __init__(self):
        self.partial = bytearray()
        self.output = None


class DiskSink(Sink):
    def __init__(self, disk):
        super().__init__()
        self.disk = disk
        super().write(bytes(disk.partial))

    def write(self, data):
        self.disk.partial += data
        super().write(data)

    def start_over(self):
        self.disk.partial.clear()
        super().start_over()

    def recover_committed(self):
        if not self.size and self.disk.output:
            self.write(self.disk.output)

    def commit(self):
        self.disk.output, self.disk.partial = bytes(self.disk.partial), bytearray()


class SimulatedLink:
    def __init__(self, data=None, *, p=0.05, schedule=(), pace=None, faults=(), seed=1, **transmitter):
        self.data, self.disk, self.now = data, Disk(), 0.0
        self.settings = {
            "transmitter": TransmitterSettings(seed=seed, **transmitter),
            "channel": ChannelSettings(p, pace, schedule, [f for f in faults if f.startswith("forward")], seed),
            "receiver": ReceiverSettings(
                None,
                [f for f in faults if f.startswith("feedback")],
                seed,
                transmitter.get("timeout"),
                transmitter.get("capture"),
            ),
        }
        self._tokens = (b"%016d" % n for n in itertools.count())
        self.inboxes = {name: deque() for name in NEXT}
        self.events = {name: [] for name in NEXT}
        self.tap = lambda sender, packet: packet  # may watch, replace or (with None) drop a packet
        self.cores = {}
        for name in NEXT:
            self.restart(name)

    def __getattr__(self, name):
        if name in NEXT:
            return self.cores[name]
        raise AttributeError(name)

    def restart(self, name, source=None):
        settings = self.settings[name]
        self.inboxes[name].clear()
        if name == "transmitter":
            source = source or (None if self.data is None else MemorySource(self.data))
            self.cores[name] = Transmitter(settings, source, next(self._tokens), self.now)
        elif name == "channel":
            self.cores[name] = Channel(settings)
        else:
            self.cores[name] = Receiver(settings, DiskSink(self.disk), lambda: next(self._tokens), self.now)
            self._look_for_receiver()

    def kill(self, name):
        self.cores[name].finished = True

    def deliver(self, name, packet):
        if not self.cores[name].finished:
            self.inboxes[name].append(encode(packet))

    def status(self, name):
        return self.cores[name].status(self.now).as_dict()

    def command(self, name, operation, **arguments):
        return self.cores[name].command(operation, arguments, self.now)

    def notices(self, name):
        return [event.text for event in self.events[name] if isinstance(event, LinkEvent) and event.text]

    def step(self):
        """Let each core take what has come for it. If nothing has, move the clock to the next deadline."""
        live = {name: core for name, core in self.cores.items() if not core.finished}
        if not any(self.inboxes[name] for name in live):
            self.now = max(self.now, min([self.now + 1, *(core.deadline for core in live.values())]))
        self._look_for_receiver()
        for name, core in live.items():
            self.now += HOP
            limit = MOST_FEEDBACK_BYTES if name == "transmitter" else MOST_FORWARD_BYTES
            while self.inboxes[name] and not core.finished:
                core.receive(decode(self.inboxes[name].popleft(), limit), self.now)
                self._flush(name)
            if not core.finished and core.deadline <= self.now:
                core.tick(self.now)
                self._flush(name)

    def run(self, until=None, most_seconds=600):
        """Until both ends have finished, or `until()` holds."""
        deadline = self.now + most_seconds
        while not (until() if until else self.transmitter.finished and self.receiver.finished):
            assert self.now < deadline, f"no end in sight: {self.status('transmitter')}"
            self.step()
        return self

    def _look_for_receiver(self):
        """As the transmitter's shell does: a running receiver's socket is connected, whatever the channel does."""
        if not self.receiver.finished:
            self.transmitter.saw_receiver(self.now)

    def _flush(self, name):
        core = self.cores[name]
        self.events[name] += core.events
        for packet in core.outbox:
            if (packet := self.tap(name, packet)) is not None:
                self.deliver(NEXT[name], packet)
        core.outbox.clear()
        core.events.clear()


def some_bytes(size, seed=0):
    return random.Random(seed).randbytes(size)
