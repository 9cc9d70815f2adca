"""What the transmitter does under sparse feedback when one block holds up the delivery of all behind it.

Bytes are delivered in order, so they wait for the oldest block, and that waits for its slowest frame. A frame gets
one increment in each turn of the window, and on a busy channel a turn lasts a whole window of full rounds. Two things
then make a long stall, and each has its remedy here.

*A buried message.* A rise in the noise takes some rounds to notice, and those are heard with a p that is far too low.
A wary list keeps the message, but hundreds of bits deep, behind levels that it must rule out one by one, at about a
round trip for each bit. Sending the block again is much quicker. So the transmitter gives such a frame up, and sends
zeros for it, just as it does when a list has dropped the message. The frame soon ends, and its block fails the check.

*Long turns.* An ordinary frame may need 80 round trips, and a repeated block needs them twice. Its last increments
are a few symbols long, so nearly all of the wait is for the other frames' symbols. When the wait grows too long,
the later frames therefore stand back until the block has passed, and the turns shrink to the path's own round trip.

Both remedies go by counts and never by the clock, so a seeded run repeats. Neither needs the receiver's help.
"""

from typing import Any

import numpy as np

from common.code.bits import Bits
from common.information import capacity
from common.link.mirrors.increments import IncrementMirror
from common.wire.packets import MOST_SYMBOLS
from transmitter.input.feed import Feed

# Delivery may stand still for this many full rounds, which is 7 s of a paced channel. A repeat that is already under
# way can add about a third.
_PATIENCE = 140
# On a slow channel, waits of that long are usual. Standing back would cost it time and change its seeded runs, so it
# begins only after this many symbols.
_LEAST_STALL = 700_000
# On top of that, the awaited block may take the symbols for this many tries of its own.
_TRIES = 2
# A larger window is for a long path. There the round trip itself makes the turns long, so standing back would only
# leave the channel idle.
_LARGEST_HURRIED_WINDOW = 8
# A message is buried if its level and all worse ones together have less of the posterior than this. Digging it out
# would take about as many round trips as a repeat does.
_BURIED = 2.0**-40
# A rise buries neighbouring frames together, so this many after the awaited block are examined with it.
_NEIGHBOURS = 64


class StallGuard:
    """Times the wait for the oldest block in one session, and decides what a cohort sends for its open frames.

    Args:
        k: The bits in a frame.
        window: The number of cohorts.

    Attributes:
        hurried_until: While later frames stand back, the number of the first of them. Otherwise it is None.
    """

    def __init__(self, *, k: int, window: int) -> None:
        self.hurried_until: int | None = None
        self._k, self._window = k, window
        self._awaited_index: int | None = None
        self._waited_rounds = self._waited_symbols = self._position = 0
        self._examined_cohorts: set[int] = set()
        self._given_up: list[set[int]] = [set() for _ in range(window)]

    def steps(
        self, mirror: IncrementMirror[Any], feed: Feed, *, most: int, design_p: float | None, budget: int, position: int
    ) -> Bits:
        """Return the symbols for a cohort's open frames in its next round, and update `hurried_until`.

        Args:
            mirror: The cohort's mirror.
            feed: The session's feed. One that delivers in no order has no awaited block, and is left alone.
            most: How many symbols the round has room for.
            design_p: The p that the receiver advised last.
            budget: The most symbols in a round.
            position: The round's position in the job's symbols.
        """
        self.hurried_until = None
        if frames := self._count_wait(feed, budget=budget, position=position):
            if self._waited_rounds > _PATIENCE and mirror.cohort not in self._examined_cohorts:
                self._give_up_buried_frames(mirror, feed, before=frames.stop + _NEIGHBOURS)
            if self._is_time_to_hurry(frames=len(frames), design_p=design_p, budget=budget):
                self.hurried_until = frames.stop
                most = min(most, int(mirror.pool.lacking()[np.array(mirror.numbers()) < frames.stop].sum()))
        symbols = mirror.symbols(most)
        if given_up := self._given_up[mirror.cohort]:
            numbers = mirror.numbers()
            given_up.intersection_update(numbers)
            symbols[np.repeat(np.isin(numbers, list(given_up)), mirror.pool.lacking())[: len(symbols)]] = 0
        return symbols

    def _count_wait(self, feed: Feed, *, budget: int, position: int) -> range:
        """Count the last round into the wait. Return the awaited block's frames, which are none if it has failed."""
        index, frames = feed.awaited_block
        if index != self._awaited_index:
            self._awaited_index, self._waited_rounds, self._waited_symbols = index, 0, 0
            self._examined_cohorts.clear()
        elif position > self._position:
            self._waited_rounds += 1
            # A longer jump is the pilots of an outage, for which no block is to blame.
            self._waited_symbols += min(position - self._position, budget)
        self._position = position
        return frames

    def _is_time_to_hurry(self, *, frames: int, design_p: float | None, budget: int) -> bool:
        # An unpaced round takes no time to cross, so a smaller one would gain little.
        if design_p is None or budget == MOST_SYMBOLS or self._window > _LARGEST_HURRIED_WINDOW:
            return False
        overdue = self._waited_symbols - max(_PATIENCE * budget, _LEAST_STALL)
        return overdue > 0 and overdue > _TRIES * frames * self._k / capacity(design_p)

    def _give_up_buried_frames(self, mirror: IncrementMirror[Any], feed: Feed, *, before: int) -> None:
        self._examined_cohorts.add(mirror.cohort)
        for number in mirror.numbers():
            # A repeat is never given up, so that a channel that buries every frame still lets the bytes through.
            if number < before and not feed.is_repeat(number):
                view = mirror.view(number)
                if view.true_group is None:  # The list has dropped the message, so it sends zeros already.
                    continue
                if sum(group.posterior for group in view.groups[view.true_group :]) < _BURIED:
                    self._given_up[mirror.cohort].add(number)
