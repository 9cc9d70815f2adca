"""Set soft decisions in `simulate` against what a separate implementation of the scheme measured."""

from typing import NamedTuple

from common.gaussian import gaussian_capacity
from pmlink.lab import Result, simulate

# A blocklength may pass the reference by this share beyond its own error, and the round trips by the second share.
BLOCKLENGTH_MARGIN, ROUND_TRIPS_MARGIN = 0.0015, 0.1


class Reference(NamedTuple):
    """One measured point. `error` is how far its blocklength may be off, and `trials` keeps ours about as exact."""

    k: int
    snr_db: float
    epsilon: float
    slack: float
    blocklength: float
    round_trips: float
    error: float = 0.4
    trials: int = 20_000

    @property
    def most_blocklength(self) -> float:
        return (1 + BLOCKLENGTH_MARGIN) * self.blocklength + self.error

    @property
    def most_round_trips(self) -> float:
        return (1 + ROUND_TRIPS_MARGIN) * self.round_trips

    def simulated(self, trials: int) -> Result:
        """Run this point in the lab."""
        settings = {"k": self.k, "snr_db": self.snr_db, "epsilon": self.epsilon, "slack": self.slack}
        return simulate(**settings, decisions="soft", trials=trials, progress=False)[0]


REFERENCE = [
    Reference(1000, 4, 1e-6, 0.5, blocklength=1055.7, round_trips=7.6),
    Reference(1000, 1.31, 1e-6, 0.5, blocklength=1231.0, round_trips=10.8),
    Reference(1000, -1.24, 1e-6, 0.5, blocklength=1615.0, round_trips=13.7),
    Reference(1000, -1.24, 1e-6, 8, blocklength=1640.4, round_trips=7.4, error=1.1),
    Reference(1000, -4.51, 1e-6, 0.5, blocklength=2661.0, round_trips=19.9, error=0.8),
    Reference(1000, -10, 1e-6, 0.5, blocklength=7899, round_trips=36.9, error=7, trials=5000),
    Reference(300, 0, 1e-6, 0.5, blocklength=421.9, round_trips=10.5, trials=50_000),
    Reference(100, -2.82, 1e-3, 0.5, blocklength=206.6, round_trips=10.8, trials=100_000),
    Reference(48, -4.01, 1e-4, 0.5, blocklength=125.9, round_trips=10.5, trials=100_000),
    Reference(48, -4.01, 1e-4, 2, blocklength=129.3, round_trips=7.8, trials=100_000),
    Reference(48, -3.01, 2e-5, 2, blocklength=110.2, round_trips=7.0, trials=100_000),
]


def measure() -> list[tuple[str, float, str, bool]]:
    """Return two rows for each reference: the ratio of the blocklengths, and that of the round trips."""
    rows = []
    for known in REFERENCE:
        found = known.simulated(known.trials)
        what = f"soft, k = {known.k}, {known.snr_db:g} dB, slack {known.slack:g}"
        length, error, trips = found.mean_blocklength, found.sd_blocklength / found.trials**0.5, found.mean_round_trips
        share = found.rate / gaussian_capacity(found.p)
        rows += [
            (
                f"{what}: {length:.1f} ± {error:.1f} symbols, {share:.1%} of capacity, {found.frame_errors} wrong",
                length / known.blocklength,
                f"≤ {known.most_blocklength / known.blocklength:.4f}",
                length <= known.most_blocklength,
            ),
            (
                f"{what}: {trips:.1f} round trips, and {found.p99_round_trips} at the 99th percentile",
                trips / known.round_trips,
                f"≤ {1 + ROUND_TRIPS_MARGIN:g}",
                trips <= known.most_round_trips,
            ),
        ]
    return rows
