"""Sparse feedback in `simulate`, against what a separate implementation of the scheme measured."""

from typing import NamedTuple

from pmlink.lab import simulate


class Reference(NamedTuple):
    k: int
    p: float
    epsilon: float
    slack: float
    blocklength: float
    round_trips: float

    @property
    def most_blocklength(self) -> float:
        """The reference's own error, and 0.15% beyond."""
        return 1.0015 * self.blocklength + max(0.2, (0.0015 if self.p >= 0.3 else 0.0005) * self.blocklength)


REFERENCE = [
    Reference(32, 0.05, 1e-3, 0.5, 47.5, 7.4),
    Reference(100, 0.11, 1e-3, 0.5, 205.5, 12.7),
    Reference(300, 0.05, 1e-3, 0.5, 424.3, 11.9),
    Reference(1000, 0.01, 1e-6, 0.5, 1091.4, 10.3),
    Reference(1000, 0.05, 1e-6, 0.1, 1406.7, 23.9),
    Reference(1000, 0.05, 1e-6, 0.5, 1408.6, 15.1),
    Reference(1000, 0.05, 1e-6, 2, 1413.6, 9.7),
    Reference(1000, 0.05, 1e-6, 8, 1431.1, 7.2),
    Reference(1000, 0.11, 1e-6, 0.5, 2011.8, 20.1),
    Reference(1000, 0.2, 1e-6, 0.5, 3618, 32.1),
    Reference(1000, 0.3, 1e-6, 0.5, 8501, 48),
    Reference(1000, 0.4, 1e-6, 0.5, 34_715, 141),
]


def measure() -> list[tuple[str, float, str, bool]]:
    rows = []
    for known in REFERENCE:
        trials = 100_000 if known.p < 0.2 else 20_000 if known.p < 0.4 else 5000
        (found,) = simulate(*known[:3], feedback="sparse", slack=known.slack, trials=trials, progress=False)
        what = f"sparse, k = {known.k}, p = {known.p}, slack {known.slack}"
        length, error, trips = found.mean_blocklength, found.sd_blocklength / trials**0.5, found.mean_round_trips
        most, met = known.most_blocklength / known.blocklength, length <= known.most_blocklength
        rows += [
            (f"{what}: {length:.1f} ± {error:.1f} symbols", length / known.blocklength, f"≤ {most:.4f}", met),
            (f"{what}: {trips:.1f} round trips", trips / known.round_trips, "≤ 1.1", trips <= 1.1 * known.round_trips),
        ]
    return rows
