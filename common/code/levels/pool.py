"""`levels` behind the pool interface. Everything that reaches compiled code is checked here."""

import math
from collections.abc import Sequence

import numpy as np

from common.code.bits import Bits
from common.code.compiled.records import CAPPED, OPEN, Records, untouched_zeros
from common.code.levels import batch, decoding
from common.code.levels.layout import ENDING, LANE, LEVEL, first_list, slots_for, spec_of
from common.code.levels.ranking import binomial_table
from common.code.parameters import Code
from common.code.pool import EndedFrame, Group, History, ListView

_NO_FLIPS = np.zeros((0, 0), np.uint8)


class LevelPool:
    def __init__(self, code: Code, lanes: int, coin_seed: int) -> None:
        self.code = code
        self._coin_seed = coin_seed
        self._spec, self._first_list, self._table = spec_of(code), first_list(code), binomial_table()
        self._lanes = np.zeros(lanes, LANE)
        self._levels = untouched_zeros((lanes, slots_for(code)), LEVEL)
        self._histories = untouched_zeros((lanes, code.cap // 8 + 1), np.dtype(np.uint8))
        self._totals = np.zeros(1, batch.TOTALS)
        self._state = (self._lanes, self._levels, self._histories, self._spec, self._totals, self._first_list)
        self._total_digest, self._total_ended = self._totals["digest"], self._totals["ended"]
        self._numbers, self._coins = self._lanes["number"], self._lanes["coin"]

        self._count = 0
        self._slots = np.zeros(lanes, np.int64)  # of the open frames, in order
        self._symbols = np.zeros(lanes, np.uint8)  # likewise
        self._free = list(range(lanes - 1, -1, -1))  # a stack, so that few slots are ever touched
        self._endings = np.zeros(lanes, ENDING)
        self._scratch = (np.zeros(1, LANE), np.zeros(slots_for(code), LEVEL))
        self._log = np.empty(4096, decoding.LOG)

    def __len__(self) -> int:
        return self._count

    def numbers(self) -> list[int]:
        return list(self._numbers[self._slots[: self._count]].tolist())

    def open(self, first: int, heard: Bits, messages: Bits | None) -> None:
        count, k = len(heard), self.code.k
        if count > len(self._free) or heard.shape != (count, k):
            raise ValueError(f"no room for frames of shape {heard.shape}")
        if messages is not None and messages.shape != heard.shape:
            raise ValueError("each frame needs a message of k bits")
        start, self._count = self._count, self._count + count
        for i in range(count):
            slot = self._slots[start + i] = self._free.pop()
            self._numbers[slot], self._coins[slot] = first + i, self.code.coin(self._coin_seed, first + i)
        batch.open_lanes(
            *self._state,
            self._table,
            self._slots[start : self._count],
            np.packbits(heard, axis=1),
            _NO_FLIPS if messages is None else np.packbits(messages ^ heard, axis=1),
            self._symbols[start:],
        )

    def symbols(self) -> Bits:
        return self._symbols[: self._count]

    def step(self, heard: Bits, margin: int = 1) -> None:
        if len(heard) > self._count:
            raise ValueError("more symbols than open frames")
        batch.step_lanes(*self._state, self._slots, heard, margin, self._symbols)

    def any_ended(self) -> bool:
        return bool(self._total_ended[0])

    def collect(self, decode: bool) -> list[EndedFrame]:
        if not self._total_ended[0]:
            return []
        open_slots = self._slots[: self._count]
        lists = (self._lanes, self._levels, self._spec, self._totals)
        count = batch.sift_ended(*lists, open_slots, self._symbols, self._endings)
        self._count -= count
        endings, frames = self._endings[:count], []
        messages = self._decode(endings) if decode else [None] * count
        for (slot, number, symbols, capped, flips, residual), message in zip(endings.tolist(), messages, strict=True):
            self._free.append(slot)
            heard = self._histories[slot, : (symbols + 7) // 8].tobytes()
            frames.append(
                EndedFrame(number, symbols, heard, capped, flips, residual, message, symbols - self.code.k + 1)
            )
        return frames

    def digest(self) -> int:
        return int(self._total_digest[0])

    def histories(self, most: int | None = None) -> list[History]:
        tallies = self._lanes["tally"]
        return [
            History(int(self._numbers[slot]), self._heard_in(slot), int(tallies[slot]))
            for slot in self._slots[: self._count][:most].tolist()
        ]

    def view(self, number: int) -> ListView:
        slot = self._slots[self.numbers().index(number)]
        lane, levels = self._lanes[slot], self._levels[slot]
        tail, cursor, cuts, true_level = (int(lane[name]) for name in ("tail", "cursor", "cuts", "level"))
        filled = int(lane["filled"])
        head_counts = levels["count"][lane["head"] : -1][::-1].tolist()
        counts = head_counts + np.concatenate((self._first_list[:filled], levels[filled:]))["count"][tail:0:-1].tolist()
        takes = head_counts + levels["take"][tail : tail - cuts : -1].tolist()
        best = cursor - len(head_counts)
        rows = [(best + i, int(count), i) for i, count in enumerate(counts) if count]
        log_weights = [math.log2(count) + level * math.log2(self.code.r) for level, count, _ in rows]
        heaviest = max(log_weights)
        weights = [2 ** (log_weight - heaviest) for log_weight in log_weights]
        total = math.fsum(weights)
        groups = [
            Group(level, count, int(takes[i]) if i < len(takes) else 0, weight / total)
            for (level, count, i), weight in zip(rows, weights, strict=True)
        ]
        true_group = next((i for i, row in enumerate(rows) if row[0] == true_level), None)
        return ListView(groups, true_group, bool(lane["state"] == CAPPED), bool(lane["state"] != OPEN))

    def restore(self, frames: Sequence[tuple[History, Bits | None]]) -> None:
        held = dict(zip(self.numbers(), self._slots[: self._count].tolist(), strict=True))
        kept = {}
        for (number, heard, *_), _ in frames:
            if number in held and heard.tobytes().startswith(self._heard_in(held[number]).tobytes()):
                kept[number] = held.pop(number)
        self._free += held.values()
        slots, steps, tallies = [], self._lanes["steps"], self._lanes["tally"]
        for (number, heard, tally, *_), message in frames:
            if number not in kept:
                self._count = 0
                self.open(number, heard[None, : self.code.k], None if message is None else message[None])
            slot = kept.get(number, int(self._slots[0]))
            missed = heard[self.code.k + steps[slot] :]
            tallies[slot] = 0
            batch.step_lanes(*self._state, np.full(len(missed), slot), missed, 1, np.empty_like(missed))
            tallies[slot] = tally
            slots.append(slot)
        self._count = len(slots)
        self._slots[: self._count] = slots
        lanes = self._lanes[self._slots[: self._count]]
        self._symbols[: self._count] = lanes["symbol"]
        self._totals[0] = (lanes["digest"].sum(), np.count_nonzero(lanes["state"]))

    def _heard_in(self, slot: int) -> Bits:
        return np.unpackbits(self._histories[slot], count=self.code.k + self._lanes["steps"][slot])

    def _decode(self, endings: Records) -> list[bytes | None]:
        count, done = len(endings), 0
        messages, decoded = np.empty((count, (self.code.k + 7) // 8), np.uint8), np.empty(count, np.uint8)
        fixed = (self._lanes, self._histories, self._spec, self._first_list, self._table, *self._scratch)
        while True:
            done += decoding.decode_lanes(*fixed, self._log, endings[done:], messages[done:], decoded[done:])
            if done == count:
                return [messages[i].tobytes() if is_decoded else None for i, is_decoded in enumerate(decoded.tolist())]
            self._log = np.empty(2 * len(self._log) + 3 * endings[done]["symbols"], decoding.LOG)
