"""Schedules in decibels and in time."""

import os
import random
from datetime import datetime, timedelta

import pytest
from scipy.stats import norm

from channel.control.saving import write_schedule
from channel.files import schedule
from channel.settings import ChannelSettings
from common.errors import InputError
from common.information import p_from_snr_db
from tests.support.mutations import mutated_bytes
from tests.support.simulated_link import SimulatedLink, some_bytes

START = datetime(2026, 5, 13, 23, 59, 58)
READINGS = [(0, 4.0), (1.5, -8.25), (2.125, 1.125), (65, 0.0)]
EXPECTED = [(round(1000 * second), p_from_snr_db(snr)) for second, snr in READINGS]


def log(stamp="%Y-%m-%d %H:%M:%S.%f", header="time,snr_db", row="{},{}", readings=READINGS):
    rows = [row.format((START + timedelta(seconds=at)).strftime(stamp) if stamp else at, snr) for at, snr in readings]
    return "\n".join([header, *rows, ""])


@pytest.fixture
def read(tmp_path):
    def read(content, pace=1000):
        (tmp_path / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return sorted(
            (symbol, model.p) for symbol, model, _ in schedule.read_schedule(tmp_path / "log.csv", lambda: pace)
        )

    return read


def test_decibels_give_the_p_of_bpsk():
    for snr_db in (-30, -8, 0, 4, 12):
        assert p_from_snr_db(snr_db) == pytest.approx(norm.sf((2 * 10 ** (snr_db / 10)) ** 0.5), rel=1e-9)
    assert ChannelSettings.among({"snr_db": "4"}).p == pytest.approx(0.0125, abs=1e-5)
    with pytest.raises(InputError, match="not both"):
        ChannelSettings.among({"snr_db": 4, "p": 0.1})


FORMS = [
    *map(log, ["%Y-%m-%dT%H:%M:%S.%fZ", "%Y-%m-%d %H:%M:%S.%f+02:00", "%Y/%m/%d %H:%M:%S.%f UTC", "%H:%M:%S.%f"]),
    *map(log, ["%d.%m.%Y %H:%M:%S.%f", "%d/%m/%y %H:%M:%S.%f", "%m/%d/%Y %I:%M:%S.%f %p", "%d-%b-%Y %H:%M:%S.%f"]),
    log("%M:%S.%f"),
    log('"%b %d, %Y %H:%M:%S.%f"'),
    log("%Y-%m-%d,%H:%M:%S.%f", "Date,Time,SNR (dB)"),
    log(header="Timestamp;SNR_dB", row="{};{} dB").replace(".", ","),
    log(readings=READINGS[::-1]),
    log(readings=[READINGS[1], READINGS[0], *READINGS[2:]]),
    log(readings=[(0, 9), *READINGS[:2], (1.6, ""), (1.7, "NaN"), (1.8, "#N/A"), *READINGS[2:]]) + "end of log\n",
    log(header="time,snr_db,level,length,version,bad", row="{},{},3,1500,2.1.0,0"),
    *(
        log(header="time,snr_db,状態,備考", row="{},{},同期,表").encode(code)
        for code in ("utf-8", "shift_jis", "utf-16")
    ),
    log(None, "seconds,snr_db"),
    log(None, "Time (s);snr_db", "{};{}").replace(".", ","),
    log(None, "# seconds snr_db", "{:.18e} {:.18e}"),
    log(None, "seconds,snr_db", readings=[(1_777_000_000 + at, snr) for at, snr in READINGS]),
    log(None, "seconds,p", readings=[(at, p_from_snr_db(snr)) for at, snr in READINGS]),
    log(None, "symbol,snr_db", readings=[(round(1000 * at), snr) for at, snr in READINGS]),
]


@pytest.mark.parametrize("content", FORMS, ids=range(len(FORMS)))
def test_a_log_as_instruments_write_it_reads_as_the_clean_one(read, content):
    assert read(content) == EXPECTED


def test_the_clock_starts_at_the_first_row_even_without_a_reading(read):
    assert read("time,snr_db\n9:30,\n9:31,-inf\n9:32,inf\n", pace=2) == [(120, 0.5), (240, 0)]


def test_whole_readings_beside_a_whole_column_are_not_taken_for_a_split_number(read):
    assert read("seconds,snr_db,packets\n0,4,120\n1,0,07\n") == [(0, p_from_snr_db(4)), (1000, p_from_snr_db(0))]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("when,rssi\n1,2\n", r"symbol \(or seconds, or time\) and p \(or snr_db\)"),
        ("time,snr_db\n0.5,2\n", "line 2: .*name the column seconds"),
        ("time,snr_db\n9:30,2\nnoon,3\n", "line 3: time must be like"),
        ("time,snr_db\n9:30,2\n,3\n", "line 3: time must be like"),
        ("time,snr_db\n9:30,2\n9:31,high\n", "line 3: snr_db must be a number"),
        ("time,snr_db\n9:30,2,5\n", "line 2: .*decimals with a point"),
        ("time,snr_db\n9:30,9999\n", "line 2: the SNR"),
        ("time,snr_db\n9:30,\n", "no row has a reading"),
        ("time,snr_db\n9:30,1\n9:30,2\n", "same time"),
        ("time,snr_db\n2:58,1\n2:59,1\n2:00,2\n", "line 4: the time goes back"),
        ("time,snr_db\n04/05/2026 23:59,1\n05/05/2026 00:01,2\n", "line 3: .*day or its month"),
        ("time,snr_db\n31/02/2026 23:59,1\n", "line 2: time must be like"),
        ("seconds,p\n0,0.1\n1e300,0.1\n", "line 3: .*too far"),
        ("seconds,p\n0,0.1\n,0.1\n", "line 3: seconds is empty"),
    ],
)
def test_what_is_unclear_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_times_need_a_pace(read):
    with pytest.raises(InputError, match="--pace"):
        read(log(), pace=None)


def test_the_limits_are_held(read, monkeypatch):
    monkeypatch.setattr(schedule, "MOST_CHANGES", 3)
    with pytest.raises(InputError, match="over the limit of 3 rows"):
        read(log())
    monkeypatch.setattr(schedule, "_MOST_BYTES", 1 << 20)
    with pytest.raises(InputError, match="over the limit of 1 MiB"):
        read(log() + " " * (1 << 20))


def test_a_log_is_never_saved_over(read, tmp_path):
    read(log())
    with pytest.raises(InputError, match="choose another name"):
        write_schedule(tmp_path / "log.csv", schedule.read_schedule(tmp_path / "log.csv", lambda: 1))


def test_a_file_crosses_through_a_fade(tmp_path):
    (tmp_path / "log.csv").write_text(log(readings=[(0, 4), (0.5, -20), (1, 3)]))
    changes = schedule.read_schedule(tmp_path / "log.csv", lambda: 50_000)
    link = SimulatedLink(data := some_bytes(8000), schedule=changes, pace=50_000).run()
    assert link.disk.output == data and link.channel.medium.position > 50_000


def test_fuzzed_logs_are_refused_or_sound(read):
    rng, refused = random.Random(4), 0
    for _ in range(25 * int(os.environ.get("PMLINK_FUZZ_RUNS", 40))):
        form = rng.choice(FORMS)
        try:
            rows = read(mutated_bytes(form.encode() if isinstance(form, str) else form, rng))
        except InputError:
            refused += 1
        else:
            assert rows and all(symbol >= 0 and 0 <= p <= 1 for symbol, p in rows)
    assert refused > 100
