"""This module puts `ranges` behind the pool interface."""

import math
from collections.abc import Sequence

import numpy as np

from common.code.bits import Bits, pack
from common.code.parameters import Code
from common.code.pool import DIGEST_MASK, DIGEST_MULTIPLIER, EndedFrame, Group, History, ListView
from common.code.ranges.lanes import RangeLane


class RangePool:
    """This is the `FramePool` of `ranges`. It has no limit on its lanes.

    Args:
        code: The code that the frames share.
        coin_seed: The seed of the frames' coins under the randomized threshold.
    """

    def __init__(self, code: Code, coin_seed: int) -> None:
        self.code = code
        self._coin_seed = coin_seed
        self._frames: dict[int, RangeLane] = {}

    def __len__(self) -> int:
        return len(self._frames)

    def numbers(self) -> list[int]:
        return list(self._frames)

    def open(self, first: int, heard: Bits, messages: Bits | None) -> None:
        for i, row in enumerate(heard):
            coin = self.code.coin(self._coin_seed, first + i)
            self._frames[first + i] = RangeLane(self.code, coin, row, None if messages is None else messages[i])

    def symbols(self) -> Bits:
        frames = self._frames.values()
        return np.array([frame.symbol() for frame in frames], np.uint8)

    def step(self, heard: Bits, margin: int = 1) -> None:
        for frame, y in zip(self._frames.values(), heard.tolist(), strict=False):
            frame.step(y, margin)

    def any_ended(self) -> bool:
        return any(frame.list.ended for frame in self._frames.values())

    def collect(self, decode: bool) -> list[EndedFrame]:
        ended = []
        for number in [number for number, frame in self._frames.items() if frame.list.ended]:
            frame = self._frames.pop(number)
            capped = frame.list.capped
            ended.append(
                EndedFrame(
                    number=number,
                    symbols=len(frame.heard),
                    heard=pack(frame.heard_bits()),
                    capped=capped,
                    flips=0 if capped else frame.list.leader.exponent,
                    residual=1.0 if capped else frame.list.residual,
                    message=pack(frame.best_guess()) if decode and not capped else None,
                    round_trips=frame.list.steps + 1,
                )
            )
        return ended

    def digest(self) -> int:
        total = 0
        for number, frame in self._frames.items():
            digest = number
            for part in (frame.list.steps, frame.list.leader.exponent, sum(g.size for g in frame.list.s0)):
                digest = (digest * DIGEST_MULTIPLIER + part) & DIGEST_MASK
            total += (digest ^ digest >> 32) * DIGEST_MULTIPLIER
        return total & DIGEST_MASK

    def histories(self, most: int | None = None) -> list[History]:
        frames = list(self._frames.items())[:most]
        return [History(number, frame.heard_bits(), frame.tally) for number, frame in frames]

    def view(self, number: int) -> ListView:
        frame = self._frames[number]
        ranges, unit = frame.list, frame.list.leader.exponent
        rows = [(group, group.size) for group in ranges.s0]
        rows += [(group, 0) for group in ranges.s1 + ranges.tail.groups()]
        rows.sort(key=lambda row: row[0].exponent)
        weights = [ranges.powers.times(float(group.size), group.exponent - unit) for group, _ in rows]
        total = math.fsum(weights)
        groups = [
            Group(group.exponent, group.size, in_s0, weight / total, group.d, group.n_start)
            for (group, in_s0), weight in zip(rows, weights, strict=True)
        ]
        place = frame.place
        true_group = next((i for i, row in enumerate(rows) if place and row[0].holds(*place)), None)
        return ListView(groups, true_group, ranges.capped, ranges.ended)

    def best_guess(self, number: int) -> Bits | None:
        return self._frames[number].best_guess()

    def restore(self, frames: Sequence[tuple[History, Bits | None]]) -> None:
        held, self._frames = self._frames, {}
        for (number, heard, tally, *_), message in frames:
            if number in held and heard.tobytes().startswith(held[number].heard):
                self._frames[number] = held[number]
            else:
                self.open(number, heard[None, : self.code.k], None if message is None else message[None])
            frame = self._frames[number]
            frame.tally = 0
            for y in heard[len(frame.heard) :].tolist():
                frame.step(y, 1)
            frame.tally = tally
