"""What a channel is asked to do."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

from channel.files.layout import NO_CHOICE, Column, ColumnChoice, check_column
from channel.files.rows import changes_from, recordings_in
from channel.modem_settings import InputFormat, ModemFlag, ModemFunction, OutputFormat
from channel.noise.models import BinarySymmetric, Pattern, PatternFormat
from channel.noise.timeline import Change, Timeline
from common import limits
from common.errors import InputError
from common.information import MOST_DECIBELS, p_from_snr_db
from common.settings import SEED, Choice, Faults, File, Flag, Log, Number, Settings, SideFile, Topic

LEAST_PACE, MOST_PACE = 0.1, 1e9
LEAST_BURST_SECONDS = 0.001  # The channel's timer cannot end a shorter burst in time.
P = Number("P", "The probability that a symbol is flipped.", 0, 1, topic=Topic.NOISE)
SNR_DB = Number(
    "X",
    "Set p to the bit error rate of BPSK at an Es/N0 of X dB.",
    -MOST_DECIBELS,
    MOST_DECIBELS,
    label="the SNR in dB",
    topic=Topic.NOISE,
)
PATTERN_FORMAT = Choice(
    PatternFormat,
    "How the pattern's file is written. Needed for packed bits, or one byte a bit. Default: told from the content.",
    topic=Topic.MEASURED,
)


class _FileOrArray(File):
    def check(self, name: str, value: Any) -> Any:
        return super().check(name, value) if isinstance(value, str | os.PathLike) else value


class _ColumnFlag(Flag):
    """Chooses a column of a schedule, by its name or by its number."""

    def __init__(self, help: str) -> None:
        super().__init__("NAME|N", help, topic=Topic.MEASURED)

    def check(self, name: str, value: Any) -> Column:
        return check_column(f"the {name}", value)


TIME_COLUMN = _ColumnFlag("The schedule's column of times, by name or by number from 1. Default: told by its name.")
SNR_COLUMN = _ColumnFlag("The schedule's column of SNRs, which are taken as Es/N0.")
P_COLUMN = _ColumnFlag("The schedule's column of flip probabilities, such as a bit error rate.")


def check_pace(pace: object) -> float | None:
    return None if pace is None else limits.check_number("the pace", pace, LEAST_PACE, MOST_PACE)


@dataclass(frozen=True)
class ChannelSettings(Settings):
    p: Annotated[float, P] = 0.05
    pace: Annotated[
        float | None,
        Number(
            "N",
            "Let at most N symbols a second cross the channel. Default: no limit.",
            LEAST_PACE,
            MOST_PACE,
            label="the pace",
            topic=Topic.FLOW,
        ),
    ] = None
    schedule: Sequence[Any] = ()  # given as `changes_from` takes it, and kept as changes
    faults: Faults = ()
    seed: Annotated[int, SEED] = 0
    noise: Annotated[
        str | None,
        File(
            "FILE",
            "Change the noise by a schedule: a CSV file with the columns symbol (or time) and p (or snr_db).",
            label="schedule to play",
            topic=Topic.MEASURED,
        ),
    ] = None
    time_column: Annotated[Column | None, TIME_COLUMN] = None
    snr_column: Annotated[Column | None, SNR_COLUMN] = None
    p_column: Annotated[Column | None, P_COLUMN] = None
    save_noise: Annotated[
        str | None,
        SideFile(
            "FILE",
            "Save the noise, with every change made by hand, as a schedule for --noise.",
            label="schedule",
            topic=Topic.WATCHING,
        ),
    ] = None
    snr_db: Annotated[float | None, SNR_DB] = None
    pattern: Annotated[
        Any,
        _FileOrArray(
            "FILE",
            "Flip the symbols that this recording of errors marks. --p is then 0 unless given.",
            topic=Topic.MEASURED,
        ),
    ] = None
    pattern_format: Annotated[PatternFormat | None, PATTERN_FORMAT] = None
    log: Log = None
    modem: Annotated[
        str | ModemFunction | None,
        ModemFlag(
            "MODEM",
            "Send the symbols through a real modem: a GNU Radio flowgraph at tcp://IN,tcp://OUT, or a shell command. "
            "--p is then 0 unless given.",
            topic=Topic.MODEM,
        ),
    ] = None
    modem_input: Annotated[
        InputFormat | None,
        Choice(
            InputFormat,
            "The form in which the modem takes symbols. Default: bytes, one for each symbol.",
            topic=Topic.MODEM,
        ),
    ] = None
    modem_output: Annotated[
        OutputFormat | None,
        Choice(
            OutputFormat,
            "The form in which it returns them. The last three are soft values. Default: bytes.",
            topic=Topic.MODEM,
        ),
    ] = None
    timeout: float | None = None  # This is no flag of the channel's. Under `run` it lets a silent modem fail the job.

    @classmethod
    def among(cls, given: Mapping[str, Any]) -> Self:
        if "p" in given and "snr_db" in given:
            raise InputError("give --p or --snr-db, not both")
        return super().among({"p": 0.0, **given} if given.keys() & {"pattern", "modem"} else given)

    def __post_init__(self) -> None:
        from common.link.faults import parse_fault  # help has no need of the wire

        super().__post_init__()
        if self.snr_db is not None:
            object.__setattr__(self, "p", p_from_snr_db(self.snr_db))
        if self.pattern is None and self.pattern_format is not None:
            raise InputError("--pattern-format needs a --pattern")
        if self.modem is None and (self.modem_input or self.modem_output):
            raise InputError("--modem-input and --modem-output need a --modem")
        if self.columns != NO_CHOICE and self.noise is None:
            raise InputError("--time-column, --snr-column and --p-column need a schedule's file as --noise")
        object.__setattr__(self, "schedule", changes_from(self.schedule) if self.schedule else ())
        for spec in self.faults:
            parse_fault(spec, "forward")

    @property
    def columns(self) -> ColumnChoice:
        """The columns of the schedule that the user has chosen."""
        return ColumnChoice(time=self.time_column, snr=self.snr_column, p=self.p_column)

    def with_files_read(self, on_read: Callable[[str], None] | None = None) -> Self:
        """Return these settings with the schedule and the pattern loaded. `on_read` is told what each file held.

        The files are read where the user named them, since a name like /dev/fd/63 means nothing to a child.
        """
        from channel.files.schedule import read_schedule

        changes = self.schedule
        if self.noise is not None:
            changes = read_schedule(self.noise, lambda: self.pace, columns=self.columns, on_read=on_read)
        if self.pattern is not None:
            changes = self._on_pattern(changes, on_read)
        first = next((change.model for change in changes if not change.symbol and change.length is None), None)
        level: dict[str, Any] = (
            {"p": first.p, "snr_db": None} if isinstance(first, Pattern) else {}
        )  # for the code and the report
        return replace(self, schedule=changes, pattern=None, pattern_format=None, **level)

    def _on_pattern(self, changes: Sequence[Change], on_read: Callable[[str], None] | None) -> list[Change]:
        from channel.files.pattern_files import read_pattern

        if recordings_in(changes):
            raise InputError(f"{self.noise} has its own patterns; leave out --pattern")
        recording = read_pattern(self.pattern, self.pattern_format, on_read=on_read)
        on_top = Timeline(BinarySymmetric(self.p), changes).changes
        return [Change(symbol, Pattern(recording, symbol, model)) for symbol, model, _ in on_top]
