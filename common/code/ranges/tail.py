"""S_tail (the paper's section IV-B) holds the unlikely groups. They are all in S1, and so are updated as one."""

from dataclasses import replace

from common.code.ranges.groups import Powers, Range


class Tail:
    """The tail is a stack of groups, with the likeliest on top."""

    def __init__(self, powers: Powers) -> None:
        self._powers = powers
        self._groups: list[Range] = []
        self._masses: list[float] = []  # Each sums a group and all under it, where its own messages weigh 1.
        self._fallen = 0  # This is the paper's w_tail, as an exponent that every group here shares.

    def __len__(self) -> int:
        return len(self._groups)

    @property
    def best_exponent(self) -> int:
        """The exponent of the group on top. The tail must not be empty."""
        return self._groups[-1].exponent + self._fallen

    def mass(self, unit: int) -> float:
        """Return the whole tail's weight, where a message with the exponent `unit` weighs 1."""
        return self._powers.times(self._masses[-1], self.best_exponent - unit) if self._groups else 0.0

    def fall(self) -> None:
        """Multiply every group's weight by r, since all of them disagreed with a symbol."""
        self._fallen += 1

    def push(self, group: Range) -> None:
        """Take over a group that is at least as likely as any that is here."""
        self._masses.append(group.size + self.mass(group.exponent))
        group.exponent -= self._fallen
        self._groups.append(group)

    def pop(self) -> Range:
        """Give back the likeliest group, with its exponent brought up to date."""
        self._masses.pop()
        group = self._groups.pop()
        group.exponent += self._fallen
        return group

    def groups(self) -> list[Range]:
        """Return up-to-date copies of the groups, the likeliest first."""
        return [replace(group, exponent=group.exponent + self._fallen) for group in reversed(self._groups)]
