"""The notice that round trips will make a job slow, worked out from the progress of its first seconds.

A frame of k bits needs about k / capacity symbols. The forecast counts the symbols that the job still needs, and
divides them by the rate of the last few spans of time. It knows nothing of how a scheme spends its round trips.
A job ends with its unluckiest frames, in small rounds, so the time is usually on the low side. But a slow start puts it
on the high side, so the notice calls it an estimate, and promises no bound.
"""

import math
import statistics
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

from common.code.pool import EndedFrame
from common.information import capacity
from common.link.reporting.events import SlowRoundTrips
from common.wire.packets import MOST_SYMBOLS, PACE_CATCH_UP, ROUNDS_PER_SECOND, Hello, Round
from transmitter.rounds.round_trips import window_for
from transmitter.settings import TransmitterSettings

# A job that takes less than this many seconds is not worth a notice.
_SLOW_SECONDS = 10.0
# A span lasts at least this many seconds, and at least one turn of the window.
_SPAN_SECONDS = 0.4
# The quickest of this many spans sets the time for a round, so that one stall of the machine is not taken for the path.
_SPANS = 3
# The forecast ends once it has watched for `_SLOW_SECONDS` and has looked this often. Later, a slow spell is more
# likely a pause or a slow reader.
_LEAST_LOOKS = 8
_ROUND_TRIP_SAMPLES = 256
# A window is named only if full rounds would need this many turns, which repays its two handshakes.
_TURNS_WORTH_A_WINDOW = 8
# On a path that is quicker than this many seconds, such as loopback, a window gains nothing.
_LEAST_PATH_FOR_A_WINDOW = 0.005
_MUCH_SLACK = 5


@dataclass
class _Span:
    """What the rounds of a short stretch of time have carried."""

    began: float
    seconds: float = 0.0
    rounds: int = 0
    steps: int = 0
    fresh: int = 0


class Forecast:
    """Watches the start of one session, and tells at most once that round trips will make the job slow.

    Args:
        settings: The user's flags, from which the cures follow.
        hello: The parameters of the session.
        frames: How many frames the job still has to send, or None for a stream.
        began: When the job began.

    Attributes:
        is_over: The notice has been given or will not be, so there is no need to call `hear` again.
    """

    def __init__(self, settings: TransmitterSettings, hello: Hello, *, frames: float | None, began: float) -> None:
        self.is_over = False
        self._settings, self._hello, self._frames, self._began = settings, hello, frames, began
        self._round_trips: deque[float] = deque(maxlen=_ROUND_TRIP_SAMPLES)
        self._least_round_trip = math.inf  # This leaves out the time for the pace, and most of the ends' work.
        self._span: _Span | None = None
        self._spans: deque[_Span] = deque(maxlen=_SPANS + 1)
        self._begun = 0.0  # This counts frames, and parts of frames, whose first k symbols have crossed.
        self._owed = 0.0  # The open frames need about this many more symbols.
        self._ended = self._ended_symbols = self._looks = 0
        self._watched_seconds = self._most_steps_a_second = 0.0

    def hear(
        self, sent: Round, *, round_trip: float | None, ended: Sequence[EndedFrame], budget: int, now: float
    ) -> bool:
        """Count a round that has been echoed and applied.

        Args:
            sent: The round.
            round_trip: The seconds until its echo came, if they are known.
            ended: The frames that it ended.
            budget: The most symbols in a round.
            now: The time.

        Returns:
            Whether a span is complete, so that `look` is due.
        """
        if round_trip is not None:
            crossing = max(sent.size / _pace_of(budget) - PACE_CATCH_UP, 0.0)
            self._round_trips.append(round_trip - crossing)
            self._least_round_trip = min(self._least_round_trip, max(round_trip - crossing, 0.0))
        if ended:
            self._ended += len(ended)
            self._ended_symbols += sum(frame.symbols for frame in ended)
        span = self._span = self._span or _Span(began=now)
        span.seconds, span.rounds = now - span.began, span.rounds + 1
        span.steps, span.fresh = span.steps + sent.steps, span.fresh + sent.fresh
        return span.seconds >= _SPAN_SECONDS and span.rounds % self._hello.window == 0

    def look(self, *, design_p: float | None, open_frames: int, budget: int, now: float) -> SlowRoundTrips | None:
        """Close the span that `hear` has completed, and return the notice if it is due.

        Args:
            design_p: The design p in force. Without one, the frames that have ended tell how long a frame is.
            open_frames: How many frames are in flight.
            budget: The most symbols in a round.
            now: The time.
        """
        span, self._span, k = self._span, _Span(began=now), self._hello.k
        assert span is not None
        self._begun += span.fresh / k
        length = k / capacity(design_p) if design_p else self._ended_symbols / max(self._ended, 1)
        if not length or not span.steps + span.fresh:
            self._spans.clear()
            return None
        later_symbols = max(length - k, 0.0)
        self._owed = min(max(self._owed + span.fresh / k * later_symbols - span.steps, 0), open_frames * later_symbols)
        self._spans.append(span)
        self._watched_seconds += span.seconds
        self._most_steps_a_second = max(self._most_steps_a_second, span.steps / span.seconds)
        if len(self._spans) <= _SPANS or not self._round_trips:
            return None
        self._looks += 1
        self.is_over = self._watched_seconds >= _SLOW_SECONDS and self._looks >= _LEAST_LOOKS
        recent = _joined(list(self._spans)[1:])  # The oldest span is left out, since a job's first fills the lanes.
        # A link that keeps half of the pace is not slowed by round trips. A budget of 1 does not tell the pace.
        if budget == 1 or 2 * (recent.steps + recent.fresh) > _pace_of(budget) * recent.seconds:
            return None
        seconds = blamed = self._seconds_left(recent, length=length, budget=budget)
        if self._frames is not None:
            # Round trips are not to blame for an outage, nor for the time that the pace itself takes.
            seconds, blamed = seconds + now - self._began, seconds + self._watched_seconds
        if blamed < max(_SLOW_SECONDS, 2 * (self._frames or 1) * length / _pace_of(budget)):
            return None
        round_trip = statistics.median(self._round_trips) if budget == MOST_SYMBOLS else self._least_round_trip
        is_the_path = round_trip <= 2 * self._least_round_trip  # Otherwise the time goes on the ends' work.
        cures = self._cures(recent, length=length, budget=budget, is_the_path=is_the_path)
        if not is_the_path and not cures:
            return None
        self.is_over = True
        return SlowRoundTrips(round_trip=round_trip, seconds=seconds, whole_job=self._frames is not None, cures=cures)

    def _seconds_left(self, recent: _Span, *, length: float, budget: int) -> float:
        """Return the time that the job still needs, or that its open frames do if it is a stream."""
        # The best rate so far counts here, since small rounds also come when the open frames are nearly done.
        for_open_frames = self._owed / self._most_steps_a_second if self._most_steps_a_second else 0.0
        if self._frames is None:
            return for_open_frames
        # While the lanes fill, the frames that begin tell the rate. Once they are full, the later symbols do.
        k = self._hello.k
        frames = min(max(recent.fresh / k, recent.steps / max(length - k, 1)), recent.rounds * budget / length)
        for_new_frames = max(self._frames - self._begun, 0.0) / frames * recent.seconds
        return for_new_frames + for_open_frames

    def _cures(self, recent: _Span, *, length: float, budget: int, is_the_path: bool) -> list[str]:
        """Return the flags that would lift the limits that the job has been seen to meet."""
        settings, hello = self._settings, self._hello
        frames = self._frames or self._begun
        has_room = 2 * (recent.steps + recent.fresh) < budget * recent.rounds
        cures = []
        if hello.feedback == "full":
            cures.append("--feedback sparse")
        if settings.trace:
            return cures
        if settings.lanes is not None and has_room and frames >= 2 * hello.lanes:
            cures.append("no --lanes")
        if (
            is_the_path
            and settings.window != "auto"
            and self._least_round_trip >= _LEAST_PATH_FOR_A_WINDOW
            and window_for(self._least_round_trip, budget) >= 2 * hello.window
            and frames * length >= _TURNS_WORTH_A_WINDOW * budget * hello.window
        ):
            cures.append("--window auto")
        if is_the_path and has_room and (settings.code.slack or _MUCH_SLACK) < _MUCH_SLACK:
            cures.append(f"--slack {_MUCH_SLACK}")
        return cures


def _joined(spans: list[_Span]) -> _Span:
    """Return the sum of some spans, as if all their rounds had come as quickly as in the quickest of them."""
    rounds = sum(span.rounds for span in spans)
    return _Span(
        began=spans[0].began,
        seconds=rounds * min(span.seconds / span.rounds for span in spans),
        rounds=rounds,
        steps=sum(span.steps for span in spans),
        fresh=sum(span.fresh for span in spans),
    )


def _pace_of(budget: int) -> float:
    """Return the channel's symbols a second, as far as its budget tells them."""
    return budget * ROUNDS_PER_SECOND if budget < MOST_SYMBOLS else math.inf
