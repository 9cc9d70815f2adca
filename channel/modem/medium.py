"""The medium that sends rounds through a modem. It does no I/O of its own: that is the port's job.

Each `poll` reads what the modem has returned and lines it up, answers the rounds that are out or have been given up,
and writes whatever is due.

What is delivered is made from the returned values and the scrambling key alone. The symbols that were sent are used
for the lining up and to count the errors, and for nothing else. A symbol that has no value is a coin flip.

In a job of soft decisions, each symbol also gets a reliability from `channel.modem.calibration`. A symbol that has no
value, or whose place in the stream is not certain, is then an erasure.
"""

from collections.abc import Callable

import numpy as np

from channel.medium import Arrival
from channel.modem.calibration import Calibration, in_series, training_for
from channel.modem.diagnosis import SAMPLE_BYTES, cause_of_noise
from channel.modem.error_record import ErrorRecord
from channel.modem.feed import Feed, Passage
from channel.modem.formats import Decoder, levels
from channel.modem.lining_up import Aligner, Values
from channel.modem.meter import ErrorMeter, SoftMeter
from channel.modem.ports.port import Port
from channel.modem.watch import Outage, Watch
from channel.settings import ChannelSettings
from channel.simulated_medium import SimulatedMedium
from channel.soft_refusals import BITS_FROM_A_FUNCTION
from common.code.soft.reliabilities import Reliabilities
from common.errors import LinkError
from common.link.core import NEVER
from common.link.reporting.events import LinkEvent, ModemOutage
from common.link.reporting.status import MODEM, ChannelStatus, State

_POLL_EVERY = 0.05  # While a round is under way, the waits are looked at this often, in seconds.
_LONGEST_TICK = 0.5  # A later poll means that this process was stopped, which is not the modem's fault.
_ENOUGH_TO_LOCK = 1 << 15  # If so many symbols have returned and do not line up, then more filler will not help.
_LARGEST_ITEM = 4  # No format has more bytes in an item.
_IDLE_SYMBOLS = 1 << 16  # An idle link reads this many more than it is owed, and then leaves the modem to wait.


class ModemMedium:
    """A `Medium` that answers each round once its symbols have come out of a modem.

    Args:
        port: Both ends of the modem.
        noise: Our own noise, which goes on top of the modem's.
        settings: They give the input's format, the seed and the timeout, and say whether to keep the errors.
        emit: It is called when an outage begins or ends.
    """

    def __init__(
        self, port: Port, noise: SimulatedMedium, settings: ChannelSettings, emit: Callable[[LinkEvent], None]
    ) -> None:
        self._port, self._noise, self._emit, self._timeout = port, noise, emit, settings.timeout
        self._aligner, self._decoder, self._watch = Aligner(), Decoder(port.output_format), Watch()
        self._feed = Feed(port, self._aligner, form=settings.modem_input or "bytes", seed=settings.seed)
        self._meter = ErrorMeter()
        self._calibration: Calibration | None = None  # Only a job of soft decisions has one.
        self._needs_training = False
        self._keeps_errors = settings.save_noise is not None
        self._errors: ErrorRecord | None = None
        self._ended_errors: ErrorRecord | None = None
        self._clock, self._polled_at = 0.0, -NEVER  # The clock runs only while we do.
        self._active_at = -NEVER  # This is when the modem last returned symbols that it owed.
        self._returned = 0  # This counts all the symbols that were ever read.
        self._repaid = 0  # The modem owes nothing for the stream before this index.
        self._surplus = 0  # This many have been read beyond what it owed, since the last round came.
        self._sample = b""  # These are the latest bytes that were read while nothing lined up.
        self._bytes_read = 0
        self._slips_before_job = 0
        self._announced: Outage | None = None

    @property
    def deadline(self) -> float:
        if self._port.has_news and self._is_listening:
            return 0.0
        due = min(self._feed.deadline - self._clock, _POLL_EVERY) if self._is_at_work else NEVER
        return min(max(self._polled_at + due, 0.0) if due < NEVER else NEVER, self._noise.deadline)

    @property
    def is_holding(self) -> bool:
        return bool(self._feed.passages) and self._watch.outage is None

    @property
    def soft_refusal(self) -> str | None:
        return BITS_FROM_A_FUNCTION if self._port.returns_only_bits else self._noise.soft_refusal

    @property
    def _is_at_work(self) -> bool:
        return bool(self._feed.passages) or self._feed.pace is not None

    @property
    def _is_listening(self) -> bool:
        """Whether to read. A modem that returns symbols without end would otherwise keep an idle link busy."""
        return self._is_at_work or self._surplus < _IDLE_SYMBOLS

    def take_pace(self, pace: float | None) -> bool:
        self._feed.pace = pace
        self._watch.set_pace(pace)
        return True

    def begin_job(self, *, soft: bool = False) -> None:
        self._noise.begin_job(soft=soft)
        self._feed.begin_job()
        self._meter, self._slips_before_job = SoftMeter() if soft else ErrorMeter(), self._aligner.slips
        self._calibration, self._needs_training = Calibration(self._aligner.settled) if soft else None, soft
        self._aligner.loses_bursts = soft  # A modem that has lost the signal may still return values that look sure.
        self._aligner.on_settled = None if self._calibration is None else self._calibration.note
        self._announced = None  # A new job is told of an outage that goes on.
        self.end_job()
        self._errors = ErrorRecord() if self._keeps_errors else None

    def end_job(self) -> None:
        if self._errors is not None and self._errors.size:
            self._ended_errors = self._errors
        self._errors = None

    def take_errors(self) -> ErrorRecord | None:
        """Hand over the errors of the latest job that has ended, once, if the settings ask to save the noise."""
        errors, self._ended_errors = self._ended_errors, None
        return errors

    def send(self, symbols: bytes, *, size: int, position: int, now: float) -> None:
        self._wind_clock(now)
        if self._needs_training:
            self._needs_training = False
            self._feed.add_training(training_for(self._feed.pace), clock=self._clock)
        self._feed.add_round(symbols, size=size, position=position, clock=self._clock, is_typical=self._is_up)
        self._surplus = 0

    def probe(self, now: float) -> None:
        self._wind_clock(now)
        self._feed.add_probe(clock=self._clock, is_typical=self._is_up)
        self._surplus = 0

    def poll(self, now: float) -> list[Arrival]:
        """Do whatever is due, and return the answers to the rounds that are out or have been given up.

        Raises:
            LinkError: The modem has failed for good, or has been silent for longer than the timeout.
        """
        self._wind_clock(now)
        self._noise.poll(now)
        feed, clock = self._feed, self._clock
        if self._port.has_news and self._is_listening and (data := self._port.read()):
            self._take(data)
        arrivals = []
        while feed.passages and self._is_over(feed.passages[0]):
            passage = feed.pop()
            arrival = self._answer(passage, now)
            if not passage.is_training:
                arrivals.append(arrival)
        oldest = feed.passages[0].start if feed.passages else None
        needed_from = self._aligner.settled if oldest is None else oldest
        self._aligner.forget_before(needed_from)
        if self._calibration is not None:
            self._calibration.forget_before(needed_from)
        feed.write_due(clock)
        if feed.passages:
            if feed.pace is None and clock - max(feed.written_at, self._active_at) >= feed.plan.quiet_seconds:
                self._repaid = self._aligner.sent.end if self._port.has_taken_all() else self._repaid
                feed.push_more(clock, may_double=self._watch.unmatched < self._expected() + _ENOUGH_TO_LOCK)
            self._check_timeout()
        return arrivals

    def status(self) -> ChannelStatus:
        own = self._noise.status()
        on_top = "" if own.model == "p = 0" else f", and on top {own.model}"
        status = self._meter.status() | ChannelStatus(
            model=f"{MODEM} ({self._port.name}{on_top})",
            position=own.position,
            added_p=own.p,
            slips=self._aligner.slips - self._slips_before_job,
            filler_symbols=self._feed.filler_symbols,
        )
        return status if self._watch.outage is None else status | ChannelStatus(state=State.OUTAGE)

    @property
    def _is_up(self) -> bool:
        return self._aligner.has_ever_locked and self._watch.outage is None

    def _wind_clock(self, now: float) -> None:
        if self._polled_at > -NEVER:
            self._clock += min(now - self._polled_at, _LONGEST_TICK)
        self._polled_at = now

    def _take(self, data: bytes) -> None:
        """Line up what the modem has returned, and work out what that says about its health."""
        aligner, clock = self._aligner, self._clock
        values = self._decoder.decode(data)
        settled, slips = aligner.settled, aligner.slips
        aligner.add_returned(values)
        self._returned += len(values)
        self._bytes_read += len(data)
        owed = aligner.sent.end - self._repaid
        self._repaid += min(len(values), owed)
        self._surplus += max(len(values) - owed, 0)
        if owed or aligner.settled > settled:
            self._active_at = clock
        if aligner.settled > settled:
            has_lost_nothing = aligner.slips == slips and aligner.values(settled, settled + 1).all()
            if self._watch.outage is Outage.SILENCE and has_lost_nothing:
                self._watch.note_late(self._feed.age_of(settled, clock))
            self._feed.plan.note_latency(self._feed.age_of(aligner.settled - 1, clock))
            self._repaid, self._sample = aligner.settled, b""
            self._watch.note_lined_up(clock)
            self._announce()
        else:
            self._sample = (self._sample + data)[-SAMPLE_BYTES:]
            self._watch.note_unmatched(len(values), expected=self._expected(), clock=clock)

    def _expected(self) -> int:
        """Return the number of symbols that the modem should return for the oldest round and its filler."""
        return len(self._feed.passages[0].bits) + self._feed.plan.usual if self._feed.passages else 0

    def _is_over(self, passage: Passage) -> bool:
        """Return whether the oldest round is to be answered now."""
        length = len(passage.bits)
        if not length or (passage.start is not None and passage.start + length <= self._aligner.settled):
            return True
        if not self._watch.gives_up(since=passage.since, expected=self._expected(), clock=self._clock):
            return False
        self._announce()
        return True

    def _answer(self, passage: Passage, now: float) -> Arrival:
        if len(passage.bits):
            self._watch.note_answer()
            self._feed.plan.round_ended(is_typical=passage.is_typical and self._watch.outage is None)
        if not passage.size:
            return Arrival(passage.symbols)
        values = self._descrambled(passage)
        decisions = values > 0
        if not values.all():
            decisions = np.where(values == 0, self._feed.random_bits(passage.size), decisions)
        self._noise.send(np.packbits(decisions).tobytes(), size=passage.size, position=passage.position, now=now)
        (arrival,) = self._noise.poll(now)
        if arrival.reliabilities is not None:
            arrival = arrival._replace(reliabilities=in_series(self._judged(passage, values), arrival.reliabilities))
        self._count_errors(passage, arrival)
        return arrival

    def _judged(self, passage: Passage, values: Values) -> Reliabilities:
        """Return what a round's values are worth. Those that were not settled may be any noise, so they are erased."""
        assert self._calibration is not None
        start = self._aligner.settled if passage.start is None else passage.start
        is_settled = np.arange(len(values)) < self._aligner.settled - start
        return self._calibration.judge(values * is_settled, start=start)

    def _descrambled(self, passage: Passage) -> Values:
        """Return the modem's soft value for each of a round's symbols: positive for a 1, and 0 if it has none."""
        values = np.zeros(passage.size, np.float32)
        if passage.start is not None:
            values[: passage.written] = self._aligner.values(passage.start, passage.start + passage.written)
        values *= levels(~passage.key)
        return values

    def _count_errors(self, passage: Passage, arrival: Arrival) -> None:
        self._meter.add(passage.symbols, arrival, size=passage.size)
        if self._errors is not None:
            errors = np.frombuffer(passage.symbols, np.uint8) ^ np.frombuffer(arrival.symbols, np.uint8)
            self._errors.add(errors.tobytes(), size=passage.size, position=passage.position)

    def _announce(self) -> None:
        """Emit an event if the modem's health is not what the user was last told."""
        if (outage := self._watch.outage) is not self._announced:
            self._announced = outage
            self._meter.note_change()
            self._emit(ModemOutage(active=outage is not None, cause=None if outage is None else self._cause(outage)))

    def _cause(self, outage: Outage) -> str:
        if outage is Outage.SILENCE:
            return f"The modem returns nothing. {self._port.cause_of_silence()}"
        sent = self._aligner.sent
        return cause_of_noise(
            sample=self._sample[(len(self._sample) - self._bytes_read) % _LARGEST_ITEM :],
            form=self._port.output_format,
            sent=sent.between(sent.start, sent.end),
            returned_per_sent=self._returned / max(sent.end, 1),
        )

    def _check_timeout(self) -> None:
        if self._timeout is not None and self._watch.silent_for(self._clock) >= self._timeout:
            raise LinkError(
                f"timed out: the modem has returned nothing for {self._timeout:g} s. {self._port.cause_of_silence()}"
            )
