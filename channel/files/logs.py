"""The columns that a measurement has in place of `symbol` and `p`: times, and decibels."""

from channel.files.timestamps import seconds_of
from common.errors import InputError
from common.files.spreadsheet import Table
from common.information import p_from_snr_db
from common.limits import MAX_COUNT
from common.numerals import TYPED, notation_of

SECONDS = ("seconds", "time_s", "time_(s)", "time(s)", "time_[s]", "time[s]")
TIME = ("time", "timestamp", "datetime", "date_time")
SNR = ("snr_db", "snr_(db)", "snr(db)", "snr_[db]", "snr[db]", "snrdb")
NO_READING = ("", "-", "--", "—", "nan", "na", "n/a", "#n/a", "#nv", "null", "none")


def levels_from_decibels(table: Table, column: str) -> list[float | None]:
    """Each row's p, or None where it has no reading."""
    # No reading is in the thousands, so either mark is a decimal one.
    cells = "\n".join(table.texts(column)).replace("db", "").replace(",", ".").replace("inf", "999").split("\n")
    readings = table.numbers(column, cells=cells, notation=TYPED, missing=NO_READING, percent=False)
    levels: dict[float | None, float | None] = {}
    for reading in dict.fromkeys(readings):
        try:
            levels[reading] = None if reading is None else p_from_snr_db(reading)
        except InputError as error:
            raise table.error(readings.index(reading), str(error)) from None
    return [levels[reading] for reading in readings]


def positions_from_times(table: Table, column: str, pace: float | None) -> list[int]:
    if pace is None:
        raise InputError(f"{table.name} gives times, which need a pace to become symbols; give the link a --pace")
    seconds = _seconds(table, column) if column in SECONDS else seconds_of(_stamps(table, column), table.error)
    start, end = min(seconds), max(seconds)
    if not (end - start) * pace <= MAX_COUNT:
        raise table.error(seconds.index(end), f"{column} is too far from the first row's")
    return [round((second - start) * pace) for second in seconds]


def _seconds(table: Table, column: str) -> list[float]:
    cells = table.texts(column)
    # Whether 1.250 is a little over one is best told by its own column.
    notation = TYPED if table.delimiter == "," and "," not in "".join(cells) else notation_of(cells)
    seconds = table.numbers(column, notation=notation if notation.decimal else None, percent=False)
    if None in seconds:
        raise table.error(seconds.index(None), f"{column} is empty")
    return seconds


def _stamps(table: Table, column: str) -> list[str]:
    cells = table.texts(column)
    if "date" in table.columns and ":" in cells[0][:3]:
        return [f"{day} {clock}" for day, clock in zip(table.texts("date"), cells, strict=True)]
    return cells
