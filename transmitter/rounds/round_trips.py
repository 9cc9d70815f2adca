"""What round trips cost: the window that hides them, and how long they will make a job take."""

import math
import statistics
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from common import limits
from common.code.parameters import DEFAULT_SLACK
from common.information import capacity
from common.link.reporting.events import SlowRoundTrips
from common.wire.packets import MOST_SYMBOLS, PACE_CATCH_UP, ROUNDS_PER_SECOND, Hello
from transmitter.rounds.lanes import usual_lanes
from transmitter.settings import TransmitterSettings

HANDSHAKES_FOR_WINDOW = 2  # more, under `auto`: one that is timed, and one that agrees on the window
_UNPACED_ROUND_SECONDS = 0.01  # about what the ends take for a full round
_FORECAST_AFTER = 1.5  # seconds, by when the round trip is known
_SLOW_SECONDS = 10.0
_SAMPLES, _STALL = 256, 4  # a sample so many times the median is of a busy machine, not of the path
_WORTH_NAMING = 1.3  # times as fast
_MUCH_SLACK = 5


def window_for(round_trip: float, budget: int) -> int:
    """Enough full rounds to last a round trip, and the one that is crossing. A paced channel gets one to spare."""
    if budget < MOST_SYMBOLS:
        return min(math.ceil(round_trip * ROUNDS_PER_SECOND) + 2, limits.MAX_WINDOW)
    return min(math.ceil(round_trip / _UNPACED_ROUND_SECONDS) + 1, limits.MAX_WINDOW)


def round_trips_of_frames(parameters: Hello, p: float, frames: float) -> tuple[float, float]:
    """The mean for a frame, and that of the slowest of so many."""
    k, slack, bits_a_symbol = parameters.k, parameters.slack, capacity(p)
    if parameters.feedback == "full":
        evidence = math.log2((1 - p) / p)  # of one symbol, in bits
        mean = 1 + k / bits_a_symbol - k - math.log2(parameters.epsilon) / evidence / (1 - 2 * p)
        deviation = math.sqrt(k / bits_a_symbol * p * (1 - p)) * evidence / bits_a_symbol
        return mean, mean + 0.8 * deviation * math.sqrt(2 * math.log(frames))

    def fit(slack: float) -> float:
        """To what the lab measures."""
        return max(3.2 * k**0.265 * p**0.2 / bits_a_symbol**0.45 / math.pow(slack + 0.8 / math.sqrt(k), 0.27), 2.5)

    # A receiver that follows the noise hurries the last frames.
    spread = fit(slack) / 3.3 if parameters.design_p else fit(max(slack, DEFAULT_SLACK)) / 4.3
    return fit(slack), fit(slack) + spread * math.log(frames) / (1 + slack / 7)


@dataclass(frozen=True)
class _Job:
    parameters: Hello
    lanes: int | None  # as the user gave them
    design_p: float
    frames: float
    budget: int
    round_trip: float  # without the time that the pace takes
    handshakes: int  # after the first

    @property
    def symbols(self) -> float:
        return self.frames * self.parameters.k / capacity(self.design_p)

    @property
    def crossing(self) -> float:
        """The seconds that the pace alone takes."""
        return self.symbols / (self.budget * ROUNDS_PER_SECOND) if self.budget < MOST_SYMBOLS else 0.0

    @property
    def seconds(self) -> float:
        """In turns of the window: until the last frames have begun, and then until the slowest has ended."""
        parameters, frames = self.parameters, self.frames
        lanes = usual_lanes(parameters, self.design_p, self.budget, self.lanes is not None)
        trips, slowest = round_trips_of_frames(parameters, self.design_p, min(lanes, frames))
        is_staggered = parameters.feedback == "full" and parameters.design_p is None
        waves = (frames - 1) / lanes if is_staggered or frames > lanes else 0.0
        turns = max(waves * trips, self.symbols / self.budget / parameters.window)
        unhidden = max(self.crossing / parameters.window - turns * PACE_CATCH_UP, 0.0)
        return (
            max(turns * self.round_trip + unhidden, self.crossing) + (slowest + 1 + self.handshakes) * self.round_trip
        )


class Forecast:
    """Looks once, early, at whether round trips will make the job slow, and at which flags would help."""

    def __init__(self, settings: TransmitterSettings) -> None:
        self._settings = settings
        self._samples: deque[float] = deque(maxlen=_SAMPLES)
        self._least = math.inf  # of the path itself: with no time for the pace, and little for the ends' work
        self.is_made = False

    def hear(self, round_trip: float, size: int, budget: int) -> None:
        paced = max(size / (budget * ROUNDS_PER_SECOND) - PACE_CATCH_UP, 0.0) if budget < MOST_SYMBOLS else 0.0
        self._samples.append(round_trip)
        self._least = min(self._least, max(round_trip - paced, 0.0))

    def notice(
        self, parameters: Hello, design_p: float, budget: int, frames: float | None, elapsed: float
    ) -> SlowRoundTrips | None:
        if elapsed < _FORECAST_AFTER or not self._samples:
            return None
        self.is_made, longest = True, _STALL * statistics.median(self._samples)
        usual = self._least if budget < MOST_SYMBOLS else statistics.fmean(min(each, longest) for each in self._samples)
        handshakes = HANDSHAKES_FOR_WINDOW if self._settings.window == "auto" and frames is not None else 0
        job = _Job(parameters, self._settings.lanes, design_p, max(frames or 1, 1), budget, usual, handshakes)
        if budget == 1 or job.seconds < max(_SLOW_SECONDS, 2 * job.crossing):  # a budget of 1 does not tell the pace
            return None
        # Otherwise the time goes on the ends' work, which only sparse feedback makes less.
        is_the_path = usual <= 2 * self._least
        if parameters.feedback == "sparse" and not is_the_path:
            return None
        cures = self._cures(job, is_the_path)
        return SlowRoundTrips(round_trip=usual, seconds=job.seconds, whole_job=frames is not None, cures=cures)

    def _cures(self, job: _Job, is_the_path: bool) -> list[str]:
        """The flags that help: alone, or on top of those before them."""
        settings, changes = self._settings, dict[str, Callable[[_Job], _Job]]()
        if settings.feedback == "full":
            changes["--feedback sparse"] = lambda job: self._with(job, feedback="sparse")
        if settings.lanes is not None and not settings.trace:
            changes["no --lanes"] = lambda job: self._with(replace(job, lanes=None))
        if is_the_path and settings.window != "auto" and not settings.trace:
            changes["--window auto"] = lambda job: self._with(
                replace(job, handshakes=HANDSHAKES_FOR_WINDOW), window=window_for(job.round_trip, job.budget)
            )
        if settings.feedback == "sparse" and job.parameters.slack < _MUCH_SLACK:
            changes[f"--slack {_MUCH_SLACK}"] = lambda job: self._with(job, slack=_MUCH_SLACK)
        cures, cured = [], job
        for flag, change in changes.items():
            if any(_WORTH_NAMING * change(before).seconds <= before.seconds for before in (job, cured)):
                cures.append(flag)
                cured = change(cured)
        return cures

    def _with(self, job: _Job, **changes: Any) -> _Job:
        parameters = job.parameters._replace(**changes)
        lanes = replace(self._settings, lanes=job.lanes).most_lanes(parameters.window)
        return replace(job, parameters=parameters._replace(lanes=lanes))
