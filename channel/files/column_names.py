"""Tell from a column's name what it holds, and in which unit.

Every name here has been through `common.files.spreadsheet.column_name`, so "SNR (dB)" arrives as "snr_(db)".
There are two ranks of names. The *standard* names are matched exactly, and always win. Any other name is split into
words, and is recognised by those that stand outside brackets, so that a unit or a remark does not hide it.
"""

import re
from collections.abc import Collection

from common.errors import InputError

SECONDS = ("seconds", "time_s", "time_(s)", "time(s)", "time_[s]", "time[s]")
CLOCK = ("time", "timestamp", "datetime", "date_time")
SNR = ("snr_db", "snr_(db)", "snr(db)", "snr_[db]", "snr[db]", "snrdb")
STANDARD_POSITIONS = ("symbol", *SECONDS, *CLOCK)
STANDARD_LEVELS = ("p", *SNR)

# Each unit of time, with how many of it make a second.
_PER_SECOND = {
    spelling: count
    for spellings, count in [
        (("ns", "nsec", "nanos", "nanosecond", "nanoseconds"), 1e9),
        (("us", "µs", "μs", "usec", "micros", "microsecond", "microseconds"), 1e6),
        (("ms", "msec", "msecs", "milli", "millis", "millisec", "millisecond", "milliseconds"), 1e3),
        (("s", "sec", "secs", "second", "seconds"), 1.0),
        (("min", "mins", "minute", "minutes"), 1 / 60),
        (("h", "hr", "hrs", "hour", "hours"), 1 / 3600),
        (("day", "days", "mjd", "jd"), 1 / 86_400),
    ]
    for spelling in spellings
}
# These units count something whose length in seconds the file does not give.
_COUNTED_UNITS = {"tick", "ticks", "sample", "samples", "slot", "slots", "frame", "frames", "cycles", "symbols", "tti"}
_TIME_WORD = re.compile(
    rf"(?:date|unix|epoch|sim|gps|utc|sys|rx|local|elapsed)?time(?:stamp)?(?:s|({'|'.join(_PER_SECOND)}))?"
)
_OF_THE_DAY = re.compile(r"of_(the_)?(day|hour|minute)")  # In "time_of_day", the day is not the unit.
# These words name a time only if nothing but a unit goes with them.
_SHORT_TIME_WORDS = {"t", "ts", "utc", "unix", "epoch", "elapsed", "uptime", "seconds", "sec", "secs", "millis", "ms"}
_DURATION_WORDS = {"air", "delay", "duration", "latency", "response", "rtt", "trip", "zone"}
# "psnr" is a measure of pictures. Other prefixes are common, as in LoRa's "lsnr" and "loRaSNR".
_SNR_WORD = re.compile(r"(?!psnr)[a-z]*?(?:si?nr|snir|cinr|e[sb]n[0o])\d*(db|lin|linear)?\d*")
_ENERGY_RATIO = re.compile(r"(?<![a-z])(e_?[sb])[/_]+(n_?[0o])")
_NOT_A_READING = {"threshold", "margin", "limit", "target", "required", "std", "stddev", "var", "variance", "count"}
_LINEAR_UNITS = {"lin", "linear"}
_OTHER_LEVEL_UNITS = re.compile(r"dbm|dbw|db_?hz|%|(?<![a-z])cb(?![a-z])|(?<![a-z\d])x_?10|[\d.]+_?db|db_?[x*/]_?\d")
# The statistics of ns-3's LTE module have these columns, and give "sinr" as a plain ratio without saying so.
_NS3_LTE_COLUMNS = {"cellid", "imsi", "rnti", "rsrp", "sinr"}
_BRACKETED = re.compile(r"[(\[{][^)\]}]*[)\]}]?")
_WORD = re.compile(r"[^\W_]+")


def words_of(name: str) -> list[str]:
    """Return the words of a name, without those in brackets.

    >>> words_of("eb/no_(decode_db)"), words_of("time_us")
    (['ebno'], ['time', 'us'])
    """
    return _all_words(_BRACKETED.sub("_", name))


def is_time(name: str) -> bool:
    """Say whether a column of this name holds the time of each row."""
    words = words_of(name)
    if any(map(_TIME_WORD.fullmatch, words)):
        return _DURATION_WORDS.isdisjoint(words)
    return bool(words) and words[0] in _SHORT_TIME_WORDS and all(word in _PER_SECOND for word in words[1:])


def is_date(name: str) -> bool:
    """Say whether a column of this name holds dates, which may belong to the clock times of another column."""
    return words_of(name) == ["date"]


def is_snr(name: str) -> bool:
    """Say whether a column of this name holds a signal-to-noise ratio."""
    words = words_of(name)
    return any(map(_SNR_WORD.fullmatch, words)) and _NOT_A_READING.isdisjoint(words)


def is_error_rate(name: str) -> bool:
    """Say whether a column of this name holds a bit error rate."""
    words = words_of(name)
    return ("ber" in words or "biterrorrate" in "".join(words)) and _NOT_A_READING.isdisjoint(words)


def is_unit(cell: str) -> bool:
    """Say whether a cell holds nothing but a unit of time, such as "ms" or "[s]"."""
    return cell.strip("()[]") in {*_PER_SECOND, *_COUNTED_UNITS}


def units_per_second(name: str) -> float | None:
    """Return how many of a time column's units make a second, or None if its name gives no unit.

    Raises:
        InputError: The unit is one that cannot be turned into seconds.

    >>> units_per_second("time(ms)"), units_per_second("timeus"), units_per_second("time_(utc)")
    (1000.0, 1000000.0, None)
    """
    plain = _OF_THE_DAY.sub("", name)
    words = [match[1] if (match := _TIME_WORD.fullmatch(word)) else word for word in _all_words(plain)]
    if units := [_PER_SECOND[word] for word in words if word in _PER_SECOND]:
        return units[-1]
    if counted := _COUNTED_UNITS.intersection(words) or re.findall(r"\d+(?:[mµun]?s)\b", name):
        raise InputError(f"the column {name[:40]!r} is in {min(counted)}; give the times in s, ms, us or ns")
    return None


def is_stopwatch(name: str) -> bool:
    """Say whether a time such as 01:30 is minutes and seconds, as under "Time (mm:ss)", and not hours and minutes."""
    return bool(re.search(r"(?<![a-z:])m(m|in)?:s", name))


def is_linear(name: str, columns: Collection[str]) -> bool:
    """Say whether an SNR is a plain ratio, and not in decibels. `columns` are all the names of its file.

    Raises:
        InputError: The name gives a unit that is neither of the two.
    """
    if unit := _OTHER_LEVEL_UNITS.search(name):
        raise InputError(f"the column {name[:40]!r} is in {unit[0].strip('_')}; an SNR must be in dB, or linear")
    words = {match[1] if (match := _SNR_WORD.fullmatch(word)) else word for word in _all_words(name)}
    return bool(words & _LINEAR_UNITS) or (name == "sinr" and _NS3_LTE_COLUMNS.issubset(columns))


def is_percentage(name: str) -> bool:
    """Say whether an error rate is given in per cent."""
    return "%" in name or not {"pct", "percent", "percentage"}.isdisjoint(_all_words(name))


def _all_words(name: str) -> list[str]:
    """Split a name into words. Es/N0 and Eb/N0 are one word each, however they are written."""
    return _WORD.findall(_ENERGY_RATIO.sub(lambda match: (match[1] + match[2]).replace("_", ""), name))
