"""The rounds that await their echoes, and when to send one again.

Any packet may be lost, so a round is repeated until its echo comes. This is selective repeat. Only the oldest round
has a timer; any other is known to be lost once a copy that left after it has been answered.
"""

from collections import deque
from typing import NamedTuple

from common.wire.packets import Echo, Round

_FIRST_WAIT = 0.5  # We wait this many seconds for an echo while the round trip is unknown.
# A busy machine can stall for a while, so a link that loses nothing is given time. One that has lost a packet within
# the last `_LOSSY_FOR_ROUNDS` is not.
_LOSSY_FOR_ROUNDS = 1000
_LEAST_WAIT_CLEAN, _LEAST_WAIT_LOSSY = 0.25, 0.002
_BACKOFF_CLEAN, _BACKOFF_LOSSY = 2.0, 1.25
_LONGEST_BACKOFF = 1.0  # The wait grows no further than this, so that a path that comes back is soon used.
_MOST_GROWTH = 8  # A sample that exceeds the wait by more than this factor tells of a stopped process, not of the path.
# These are the gains and the factor of Jacobson's estimator, as in TCP (RFC 6298).
_MEAN_GAIN, _DEVIATION_GAIN, _DEVIATIONS = 1 / 8, 1 / 4, 4
_MEAN_MARGIN = 1.25  # A path with a fixed delay has next to no deviation, and still needs a margin.
_COPIES_REMEMBERED = 256  # An answer to an older copy of a round is too rare to be worth timing.


class RetryTimer:
    """Estimates the round trip, and from it how long to wait for an answer.

    An echo names the copy that it answers, so even a repeated round gives a true sample.
    """

    def __init__(self) -> None:
        self.round_trip: float | None = None
        self._deviation = 0.0
        self._lossy_for = 0
        self._wait = _FIRST_WAIT

    def start(self, now: float) -> float:
        """Begin to wait for an answer, and return the time at which to ask again."""
        self._wait = self._usual_wait()
        return now + self._wait

    def back_off(self, now: float) -> float:
        """Lengthen a wait that has run out, and return the time at which to ask yet again."""
        longer = self._wait * (_BACKOFF_LOSSY if self._lossy_for else _BACKOFF_CLEAN)
        self._wait = min(longer, max(_LONGEST_BACKOFF, self._usual_wait()))
        return now + self._wait

    def answered(self, was_lost: bool, sample: float | None) -> None:
        """Take an echo: whether its round had to be repeated, and its round trip if that could be timed."""
        self._lossy_for = _LOSSY_FOR_ROUNDS if was_lost else max(self._lossy_for - 1, 0)
        if sample is not None:
            self.measured(min(sample, _MOST_GROWTH * max(self._usual_wait(), _FIRST_WAIT)))

    def measured(self, sample: float) -> None:
        """Move the estimate towards one measured round trip."""
        if self.round_trip is None:
            self.round_trip, self._deviation = sample, sample / 2
        self._deviation += (abs(sample - self.round_trip) - self._deviation) * _DEVIATION_GAIN
        self.round_trip += (sample - self.round_trip) * _MEAN_GAIN

    def _usual_wait(self) -> float:
        if self.round_trip is None:
            return _FIRST_WAIT
        least = _LEAST_WAIT_LOSSY if self._lossy_for else _LEAST_WAIT_CLEAN
        return max(least, _MEAN_MARGIN * self.round_trip + _DEVIATIONS * self._deviation)


class Departure(NamedTuple):
    """When one copy of a round left. Departures compare in the order of leaving, even at the same clock reading."""

    time: float
    serial: int


class Flight:
    """A round that has been sent, and whose echo has not been applied yet."""

    def __init__(self, sent: Round, departure: Departure) -> None:
        self.sent, self.attempts = sent, 1
        self._departures = [departure]
        self.echo: Echo | None = None
        self.is_queued = False  # The receiver has the round, and keeps it until an earlier one arrives.
        self.timed_out = False
        self.round_trip: float | None = None  # This times the copy that was echoed, unless the round was queued.

    def departure_of(self, attempt: int) -> Departure | None:
        """Return when this copy left, or None if there was no such copy or it is forgotten."""
        age = self.attempts - attempt
        return self._departures[-age] if 0 < age <= len(self._departures) else None

    def last_left_before(self, departure: Departure) -> bool:
        """Return whether even the newest copy of this round left before that departure."""
        return self._departures[-1] < departure

    def again(self, departure: Departure) -> Round:
        """Return the next copy of the round."""
        self._departures = [*self._departures[1 - _COPIES_REMEMBERED :], departure]
        self.attempts += 1
        return self.sent._replace(attempt=self.attempts - 1)


class Window:
    """The flights, oldest first."""

    def __init__(self, timer: RetryTimer) -> None:
        self._timer, self._copies = timer, 0
        self.flights: deque[Flight] = deque()

    def add(self, sent: Round, now: float) -> None:
        """Note that the next round has left."""
        self.flights.append(Flight(sent, self._depart(now)))

    def unanswered(self, number: int) -> Flight | None:
        """Return the flight of the round with this number, if it still awaits its echo."""
        index = number - self.flights[0].sent.number if self.flights else -1
        return self.flights[index] if 0 <= index < len(self.flights) and self.flights[index].echo is None else None

    def time_out(self, now: float) -> Round:
        """Return a new copy of the oldest round, whose wait has run out."""
        self.flights[0].timed_out = True
        return self.flights[0].again(self._depart(now))

    def answer(self, flight: Flight, attempt: int, echo: Echo | None, now: float) -> list[Round]:
        """Note that a copy was echoed or, with no echo, queued. Return new copies of the rounds that are thus lost."""
        departure = flight.departure_of(attempt)
        if echo is not None:
            flight.round_trip = None if departure is None or flight.is_queued else now - departure.time
            self._timer.answered(was_lost=attempt > 0, sample=flight.round_trip)
        flight.echo, flight.is_queued = echo, echo is None
        if departure is None or len(self.flights) == 1:
            return []
        return [
            other.again(self._depart(now))
            for other in self.flights
            if other.echo is None and other.last_left_before(departure) and _is_shown_lost(other, flight, attempt)
        ]

    def _depart(self, now: float) -> Departure:
        self._copies += 1
        return Departure(now, self._copies)


def _is_shown_lost(silent: Flight, answered: Flight, attempt: int) -> bool:
    """Return whether the answer to one round shows that another, which left before it, or its echo, was lost."""
    if silent.sent.number < answered.sent.number:
        # The receiver echoes in order, so an echo means that the earlier round was echoed too.
        return answered.echo is not None or not silent.is_queued
    # A copy overtakes the rounds that wait for the pace, so it tells of later ones only after a long silence.
    return answered.echo is not None and attempt > 0 and answered.timed_out and not silent.is_queued
