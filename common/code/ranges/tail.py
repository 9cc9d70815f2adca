"""S_tail (the paper's section IV-B): the unlikely groups, which are always in S1, updated all at once."""

from dataclasses import replace

from common.code.ranges.groups import Powers, Range


class Tail:
    """A stack of groups with the most likely on top."""

    def __init__(self, powers: Powers) -> None:
        self._powers = powers
        self._groups: list[Range] = []
        self._masses: list[float] = []  # of a group and all under it, where its own messages weigh 1
        self._fallen = 0  # the paper's w_tail, as an exponent that every group here shares

    def __len__(self) -> int:
        return len(self._groups)

    @property
    def best_exponent(self) -> int:
        return self._groups[-1].exponent + self._fallen

    def mass(self, unit: int) -> float:
        """The whole tail's weight, where a message with the exponent `unit` weighs 1."""
        return self._powers.times(self._masses[-1], self.best_exponent - unit) if self._groups else 0.0

    def fall(self) -> None:
        self._fallen += 1

    def push(self, group: Range) -> None:
        self._masses.append(group.size + self.mass(group.exponent))
        group.exponent -= self._fallen
        self._groups.append(group)

    def pop(self) -> Range:
        self._masses.pop()
        group = self._groups.pop()
        group.exponent += self._fallen
        return group

    def groups(self) -> list[Range]:
        return [replace(group, exponent=group.exponent + self._fallen) for group in reversed(self._groups)]
