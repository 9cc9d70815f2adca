"""The rounds under way, and when to send one again."""

from collections import deque

from common.wire.packets import Echo, Round

_FIRST_WAIT = 0.5
# A busy machine can stall for a while, so a link that loses nothing is given time. One that does is not.
_LEAST_WAIT_CLEAN, _LEAST_WAIT_LOSSY = 0.25, 0.002
_LOSSY_FOR_ROUNDS = 1000
_BACKOFF_CLEAN, _BACKOFF_LOSSY = 2.0, 1.25
_LONGEST_BACKOFF = 1.0
_REMEMBERED = 256
_MOST_GROWTH = 8  # a longer sample is more likely of a process that was stopped than of the path


class RetryTimer:
    """Jacobson's estimate of the round trip. An echo names the copy that it answers, so each is a sample."""

    def __init__(self) -> None:
        self.round_trip: float | None = None
        self._deviation = 0.0
        self._lossy_for = 0
        self._wait = _FIRST_WAIT

    def start(self, now: float) -> float:
        """Returns when to send again."""
        self._wait = self._usual_wait()
        return now + self._wait

    def back_off(self, now: float) -> float:
        longer = self._wait * (_BACKOFF_LOSSY if self._lossy_for else _BACKOFF_CLEAN)
        self._wait = min(longer, max(_LONGEST_BACKOFF, self._usual_wait()))
        return now + self._wait

    def answered(self, was_lost: bool, sample: float | None) -> None:
        self._lossy_for = _LOSSY_FOR_ROUNDS if was_lost else max(self._lossy_for - 1, 0)
        if sample is not None:
            self.measured(min(sample, _MOST_GROWTH * max(self._usual_wait(), _FIRST_WAIT)))

    def measured(self, sample: float) -> None:
        if self.round_trip is None:
            self.round_trip, self._deviation = sample, sample / 2
        self._deviation += (abs(sample - self.round_trip) - self._deviation) / 4
        self.round_trip += (sample - self.round_trip) / 8

    def _usual_wait(self) -> float:
        if self.round_trip is None:
            return _FIRST_WAIT
        least = _LEAST_WAIT_LOSSY if self._lossy_for else _LEAST_WAIT_CLEAN
        return max(least, 1.25 * self.round_trip + 4 * self._deviation)


class Flight:
    """A round that has been sent, and not yet applied."""

    def __init__(self, header: Round, stamp: tuple[float, int]) -> None:
        self.header, self.attempts = header, 1
        self._stamps = [stamp]  # for each copy: the time, and how many copies of any went before
        self.echo: Echo | None = None
        self.is_held = False  # it has arrived, and waits there for an earlier round
        self.timed_out = False
        self.round_trip: float | None = None  # of the copy that was echoed, unless it was held

    def stamp_of(self, attempt: int) -> tuple[float, int] | None:
        return self._stamps[attempt - self.attempts] if 0 < self.attempts - attempt <= len(self._stamps) else None

    def was_sent_before(self, stamp: tuple[float, int]) -> bool:
        return self._stamps[-1] < stamp

    def again(self, stamp: tuple[float, int]) -> Round:
        self._stamps = [*self._stamps[1 - _REMEMBERED :], stamp]
        self.attempts += 1
        return self.header._replace(attempt=self.attempts - 1)


class Window:
    """Selective repeat. Only the oldest round is timed; another is known to be lost once a later one is answered."""

    def __init__(self, timer: RetryTimer) -> None:
        self._timer, self._copies = timer, 0
        self.flights: deque[Flight] = deque()

    def add(self, header: Round, now: float) -> None:
        self.flights.append(Flight(header, self._stamp(now)))

    def unanswered(self, number: int) -> Flight | None:
        index = number - self.flights[0].header.number if self.flights else -1
        return self.flights[index] if 0 <= index < len(self.flights) and self.flights[index].echo is None else None

    def time_out(self, now: float) -> Round:
        self.flights[0].timed_out = True
        return self.flights[0].again(self._stamp(now))

    def answer(self, flight: Flight, attempt: int, echo: Echo | None, now: float) -> list[Round]:
        """A round was echoed, or is held. Returns the copies to send of the rounds that this shows to be lost."""
        stamp = flight.stamp_of(attempt)
        if echo is not None:
            flight.round_trip = None if stamp is None or flight.is_held else now - stamp[0]
            self._timer.answered(attempt > 0, flight.round_trip)
        flight.echo, flight.is_held = echo, echo is None
        if stamp is None or len(self.flights) == 1:
            return []
        # A copy overtakes the rounds that wait for the pace, so it tells of later ones only after a long silence.
        after_silence = echo is not None and attempt > 0 and flight.timed_out
        return [
            other.again(self._stamp(now))
            for other in self.flights
            if other.echo is None
            and other.was_sent_before(stamp)
            and (
                (echo is not None or not other.is_held)
                if other.header.number < flight.header.number
                else after_silence and not other.is_held
            )
        ]

    def _stamp(self, now: float) -> tuple[float, int]:
        self._copies += 1
        return now, self._copies
