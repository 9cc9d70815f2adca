"""A paced transfer across a rise in the noise, and the longest time for which its delivery stands still."""

from typing import NamedTuple

from tests.support.simulated_link import SimulatedLink, some_bytes

PACE = 100_000
RISE = [(0, 0.02), (500_000, 0.15)]
MOST_STALLED_SYMBOLS = 1_000_000


class Stall(NamedTuple):
    """The longest wait between two deliveries, or for the first."""

    symbols: int
    seconds: float


def link_across_a_rise(size, **settings):
    return SimulatedLink(some_bytes(size), schedule=RISE, pace=PACE, feedback="sparse", **settings)


def longest_stall(link):
    """Run a transfer to its end, check its bytes, and return its longest stall."""
    longest = last = Stall(0, 0.0)
    delivered = 0
    while not link.receiver.finished:
        link.run(until=lambda held=delivered: len(link.disk.partial) != held or link.receiver.finished)
        now, delivered = Stall(link.receiver.position, link.now), len(link.disk.partial)
        longest = Stall(
            max(longest.symbols, now.symbols - last.symbols), max(longest.seconds, now.seconds - last.seconds)
        )
        last = now
    if link.disk.output != link.data:
        raise RuntimeError("the transfer delivered other bytes")
    return longest
