"""This baseline is the SED encoder with one posterior for each of the 2^k messages, and no groups at all."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from common.code import ranking
from common.code.parameters import is_sure
from pmlink.lab.frames.trial_rng import TrialRng
from pmlink.lab.point import AS_WRITTEN, Point


@lru_cache(maxsize=4)
def _by_distance(k: int) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    distances = np.bitwise_count(np.arange(2**k)).astype(np.int64)
    order = np.argsort(distances, kind="stable")
    return order, distances[order]


class MessageFrame:
    """A message is named by the bits in which it differs from the first k received symbols."""

    splits = 0

    def __init__(self, point: Point, rng: TrialRng) -> None:
        d, index, self._coin = rng.start()
        self._code, self._rule = point.code, point.rule
        self._true = sum(1 << position for position in ranking.unrank(point.k, d, index))
        self._messages, self._disagreements = _by_distance(point.k)  # The most likely come first.
        self.symbols = point.k
        self._partition()

    def encode(self) -> int:
        return int(self._in_s1[self._messages == self._true][0])

    def update(self, y: int) -> None:
        fell = self._in_s1 != y
        disagreements = self._disagreements + fell
        order = np.lexsort((fell, disagreements))  # This breaks ties as the group lists do.
        self._messages, self._disagreements = self._messages[order], disagreements[order]
        self.symbols += 1
        self._partition()

    def sizes(self) -> tuple[int, int]:
        return len(self._messages), len(self._messages)

    def leader_is_true(self) -> bool:
        return bool(self._messages[0] == self._true)

    def _partition(self) -> None:
        weights = self._code.r ** (self._disagreements - self._disagreements[0])
        others = float(weights[1:].sum())
        self.residual = others / (1 + others)
        self.sure = is_sure(others, self._code.r, self._code.epsilon, self._coin)
        if not self.sure:
            self._in_s1 = np.ones(len(weights), np.bool_)
            self._fill_s0(weights, need=(1 + others) / 2)

    def _fill_s0(self, weights: NDArray[np.float64], need: float) -> None:
        start = 0
        while start < len(weights):
            filled = np.cumsum(weights[start:])
            fitting = int(np.searchsorted(filled, need))
            crossing = start + fitting
            self._in_s1[start:crossing] = False
            if crossing == len(weights):
                return
            need -= filled[fitting - 1] if fitting else 0.0
            if self._rule == AS_WRITTEN or need >= weights[crossing] / 2:
                self._in_s1[crossing] = False
                return
            if self._rule == "relaxed":
                return
            # This message and its equals would overshoot. Go on from the next smaller posterior.
            start = int(np.searchsorted(self._disagreements, self._disagreements[crossing], side="right"))
