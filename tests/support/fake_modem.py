"""A modem in memory, on the simulated link's made-up clock, and some ways for it to misbehave."""

from collections import deque

import numpy as np

from channel.core import Channel
from channel.settings import ChannelSettings
from tests.support.simulated_link import SimulatedLink

_SLOW_PIECE = 16


class FakePort:
    """It takes a byte for each symbol, and passes the symbols through `modem`, which returns bits or soft values."""

    name = "a fake"
    returns_only_bits = False

    def __init__(self, link, modem, *, latency=0.0, rate=None, output_format="bytes"):
        self.link, self.modem, self.latency, self.rate = link, modem, latency, rate
        self.output_format = output_format
        self.is_connected = True
        self.writes = []
        self._coming, self._free_at = deque(), 0.0

    @property
    def has_news(self):
        return bool(self._coming) and self._coming[0][0] <= self.link.now

    def can_write(self):
        return self.is_connected

    has_taken_all = can_write

    def write(self, data):
        bits = np.frombuffer(data, np.uint8)
        self.writes.append((self.link.now, bits))
        step = _SLOW_PIECE if self.rate else len(bits)
        for start in range(0, len(bits), step):
            piece = bits[start : start + step]
            self._free_at = max(self._free_at, self.link.now) + (len(piece) / self.rate if self.rate else 0)
            self._coming.append((self._free_at + self.latency, self.modem(piece).tobytes()))

    def read(self):
        data = b""
        while self.has_news:
            data += self._coming.popleft()[1]
        return data

    def cause_of_silence(self):
        return "Is it on?"


def modem_link(data, modem, *, port=None, channel=None, **options):
    """Return a simulated link whose channel holds a `FakePort`, `link.port`. `link.began` is when the job did."""
    link = SimulatedLink(data, **options)
    link.port = FakePort(link, modem, **port or {})
    faults = [fault for fault in options.get("faults", ()) if fault.startswith("forward")]
    settings = ChannelSettings.among({"modem": modem, "seed": 1, "faults": faults} | (channel or {}))
    link.cores["channel"] = Channel(settings, port=link.port)
    begin_job = link.channel.medium.begin_job

    def note_beginning(**job):
        link.began = link.now
        begin_job(**job)

    link.channel.medium.begin_job = note_beginning
    return link


def noisy(p, seed=0):
    rng = np.random.default_rng(seed)
    return lambda bits: bits ^ (rng.random(len(bits)) < p)


def in_blocks(size):
    """Return a modem that lets out only whole blocks, as a program with a buffer does."""
    held = np.zeros(0, np.uint8)

    def modem(bits):
        nonlocal held
        out, held = np.split(both := np.concatenate((held, bits)), [len(both) // size * size])
        return out

    return modem


def dropping_half(block):
    """Return a modem that passes `block` symbols, drops as many, and so on."""
    count = 0

    def modem(bits):
        nonlocal count
        count += len(bits)
        return bits[np.arange(count - len(bits), count) // block % 2 == 0]

    return modem
