"""Schedules in decibels and in time."""

import os
import random
from datetime import datetime, timedelta

import pytest
from scipy.stats import norm

from channel.control.saving import write_schedule
from channel.files import schedule
from channel.files.layout import ColumnChoice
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


def scaled(per_second, start=0):
    return [((start + at) * per_second, snr) for at, snr in READINGS]


@pytest.fixture
def read(tmp_path):
    def read(content, pace=1000, on_read=None, **columns):
        (tmp_path / "log.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        changes = schedule.read_schedule(
            tmp_path / "log.csv", lambda: pace, columns=ColumnChoice(**columns), on_read=on_read
        )
        return sorted((symbol, model.p) for symbol, model, _ in changes)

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
    *(
        log(header=f"time,{name},rssi", row="{},{},-80")
        for name in ("snr", "SINR(dB)", "Es/N0", "Eb/No (Decode dB)", "snr_north", "loRaSNR", "EsNo [dB]")
    ),
    *map(log, ["%Y.%m.%d_%H.%M.%S.%f", "%Y-%m-%d_%H-%M-%S.%f", "%Y%m%d%H%M%S.%f", "%Y-%m-%d-%H:%M:%S.%f"]),
    log("%d.%m.%Y,%H.%M.%S.%f", "Date (UTC),Time (UTC),SNR"),
    log(header="Date,SNR"),
    log(None, "time,snr"),
    log(None, "timestamp,snr", readings=scaled(1, 1_777_000_000)),
    log(None, "timestamp,snr", readings=scaled(1000, 1_777_000_000)),
    log(None, "timestamp,snr", readings=scaled(10**6, 1_777_000_000)),
    log(None, "Time(ms),snr_db", readings=scaled(1000)),
    log(None, "time_us,snr_db", readings=scaled(10**6)),
    log(None, "TimeUS,time_on_air,snr,snr_margin", "{},5,{},1", scaled(10**6)),
    log(None, "time_of_day,snr"),
    log(None, "timestamps,snr", readings=scaled(1000, 1_777_000_000)),
    log(None, "time,snr", "{} ms,{} dB", scaled(1000)),
    log(None, "t [min],snr", readings=scaled(1 / 60)),
    log(None, "time,snr\nms,dB", readings=scaled(1000)),
    log(None, "Time (ms)  SNR (dB)  lock  gain", "{} {} 1 7", scaled(1000)),
    log(None, "SNR of the night, time in UTC\nsite,3\nrx_time;snr", "{};{}"),
    log(None, "mode\ttime\tsymbol#\tSINR(dB)", "DL\t{}\t12\t{}"),
    log(None, "time,BER", readings=[(at, p_from_snr_db(snr)) for at, snr in READINGS]),
    log(header="time,snr,SNR_dB,ber", row="{},9,{},0.3"),
    log(header="time,snr_db,P", row="{},{},0.1"),
    log(header="time,snr_db,symbol,P", row="{},{},7,0.1"),
    log(header="time,symbol,snr_db", row="{},7,{}"),
    log("%H:%M:%S.%f,%S", "time,seconds,snr_db"),
    log("%H:%M:%S.%f,1", "time,seconds,snr_db"),
    "time,seconds,snr_db\n9:30:00,0,4\n9:30:01,1.5,-8.25\n9:30:02,2.125,1.125\n9:31:05,65,0\n",
    log("%H:%M:%S.%f", readings=READINGS[::-1]),
    log(None, "seconds,snr_db", readings=READINGS[::-1]),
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
        ("when,rssi\n1,2\n", "--time-column.*--snr-column or --p-column.* 1 'when', 2 'rssi'"),
        ("A title\nTime;RSSI\n1;2\n", "line 2: .*--snr-column or --p-column.* 1 'Time', 2 'RSSI'"),
        ("when,snr\n1,2\n", "no column for the time; choose one with --time-column.* 1 'when', 2 'snr'"),
        ("time,snr_a,snr_b\n1,2,3\n", "'snr_a' and 'snr_b' could each.*--snr-column"),
        ("time,snr,ber\n1,2,0\n", "'snr' and 'ber' could each"),
        ("tx_time,rx_time,snr\n1,2,0\n", "could each be the time; choose one with --time-column"),
        ("0,4\n1,5\n", "no header line.*--time-column 1 --snr-column 2"),
        ("time,snr\n1 s,2\n1500 ms,3\n", "line 3: time must be a number"),
        ("time (ticks),snr\n1,2\n", "line 1: .*is in ticks"),
        ("time (100ns),snr\n1,2\n", "line 1: .*is in 100ns"),
        ("time,snr (0.1 dB)\n1,2\n", "line 1: .*must be in dB, or linear"),
        ("time,snr_linear\n1,-2\n", "line 2: .*cannot be negative"),
        ("time,snr\n46146.39583,2\n46146.39587,3\n", "line 2: .*count of days"),
        ("time,snr\n1777000000,2\n0,3\n", "line 3: .*not all Unix times"),
        ("time,snr\n1.777E+12,2\n1.777E+12,3\n", "same time"),
        ("seconds,snr_db\n0,1\n1,2\n2,3\n0,4\n1,5\n", "line 5: .*restarted"),
        ("seconds,snr_db\n0,1\n1,2\n2,3\n0.1,4\n1.1,5\n2.1,6\n", "line 5: .*restarted"),
        ("seconds,p\n0,0.1\n1,0.2\n0,0.3\n1,0.4\n", "line 4: .*restarted"),
        ("time_ms,snr\n9000,1\n9100,2\n9200,3\n100,4\n200,5\n", "line 5: .*restarted"),
        ("time,snr\n9:30:01,1\n9:30:00,2\n9:30:02,3\n9:30:01,4\n9:30:00,5\n", "restarted"),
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


@pytest.mark.parametrize(
    ("content", "columns"),
    [
        (log(header="time,snr_a,snr_b", row="{},9,{}"), {"snr": "SNR_B"}),
        (log(header="time,snr_db,Level (dB)", row="{},9,{}"), {"snr": "level"}),
        (log(header="time,snr,snr", row="{},9,{}"), {"snr": "3"}),
        (log(None, "A title\nwhen (ms),time,q", "{},9:30,{}", scaled(1000)), {"time": 1, "snr": 3}),
        (log(header=",snr"), {"time": 1}),
        (log(None, "t,snr_db,rate", "{},9,{}", [(at, p_from_snr_db(snr)) for at, snr in READINGS]), {"p": "rate"}),
        (log(None, "time,symbol,snr_db", "9:30,{:.0f},{}", scaled(1000)), {"time": "symbol"}),
        (log(header="", row="{1},ok,{0}").lstrip(), {"time": 3, "snr": 1}),
        (log(None, "Night run", "{};{}").replace(".", ","), {"time": 1, "snr": 2}),
        (log(None, "# no names here", "{} {}"), {"time": 1, "snr": 2}),
    ],
    ids=range(10),
)
def test_columns_are_chosen_by_name_or_by_number(read, content, columns):
    assert read(content, **columns) == EXPECTED


@pytest.mark.parametrize(
    ("content", "columns", "message"),
    [
        (log(), {"snr": "north"}, "no column 'north'.*--snr-column.* 1 'time', 2 'snr_db'"),
        (log(), {"time": 1, "p": 3}, "no column 3.*--p-column"),
        (log(), {"snr": 1}, "cannot be both"),
        (log(), {"snr": 2, "p": 2}, "not both"),
        (log(), {"time": "0"}, "--time-column must be"),
        ("0,4\n1,5\n", {"snr": 2}, "no header line.*--time-column 1"),
        ("0,4x\n1,5\n", {"time": 1, "snr": 2}, "line 1: column 2 must be a number"),
    ],
    ids=range(7),
)
def test_a_choice_that_does_not_fit_is_refused(read, content, columns, message):
    with pytest.raises(InputError, match=message):
        read(content, **columns)


def test_a_p_that_restates_the_snr_is_played_as_it_is_written(read):
    assert read("seconds,p,snr_db\n0,0.0125,4\n3,0.29,-8\n") == [(0, 0.0125), (3000, 0.29)]


def test_the_units_in_the_header_are_heeded(read):
    ten_decibels = [(0, pytest.approx(p_from_snr_db(10)))]
    assert read("time,sinrLinear\n0,10\n") == ten_decibels
    assert read("% time\tcellId\tIMSI\tRNTI\trsrp\tsinr\n0.2\t1\t1\t1\t1e-13\t10\n") == ten_decibels
    assert read("Time (mm:ss),ber\n0:58,0.1\n01:01,0.2\n") == [(0, 0.1), (3000, 0.2)]
    assert read("time,BER (%)\n0,0.5\n1,2%\n") == [(0, 0.005), (1000, 0.02)]


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        ("00:01:00 00:00:00 23:59:00 23:58:00", [180, 120, 60, 0]),
        ("00:05 23:55", [600, 0]),
        ("08:00 21:00", [0, 46_800]),
        ("22:00 21:00 08:00", [50_400, 46_800, 0]),
        ("23:59:58 00:00:01 23:59:59 00:00:02", [0, 3, 1, 4]),
        ("0 1 4 5 2 3 6", [0, 1, 4, 5, 2, 3, 6]),
        ("300 0 500 100 400 200", [300, 0, 500, 100, 400, 200]),
    ],
)
def test_rows_in_another_order_keep_their_times(read, stamps, seconds):
    content = "time,snr_db\n" + "".join(f"{stamp},{snr}\n" for snr, stamp in enumerate(stamps.split()))
    assert read(content, pace=1) == sorted((second, p_from_snr_db(snr)) for snr, second in enumerate(seconds))


def test_one_line_says_what_was_read(read, tmp_path):
    lines = []
    read("Time(ms),Eb/No (dB),P\n0,4,1\n500,,1\n2500,0,1\n", on_read=lines.append, snr=2)
    assert lines == [
        f"Read 3 rows (1 with no reading) of {tmp_path / 'log.csv'}: 'Time(ms)' spans 2.5 s; "
        "'Eb/No (dB)' in dB is taken as Es/N0; p is from 0.0125 to 0.0786. Not used: 'P'."
    ]


@pytest.mark.parametrize("delimiter", ",; ")
def test_a_line_may_have_as_many_columns_as_a_spreadsheet_and_no_more(read, delimiter):
    header = delimiter.join(["time", "snr_db", *["x"] * 16_382])
    assert read(f"{header}\n0{delimiter}4\n") == EXPECTED[:1]
    with pytest.raises(InputError, match=r"line 1: .*limit of 16,384 columns"):
        read(f"{header}{delimiter}x\n0{delimiter}4\n")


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


@pytest.mark.parametrize("content", [log(), "symbol,ber\n0,0.1\n"], ids=["by time", "by symbol"])
def test_a_log_is_never_saved_over(read, tmp_path, content):
    read(content)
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
        columns = rng.choice([{}, {}, {}, {"time": 1, "snr": 2}, {"time": "time", "p": 3}, {"snr": "snr"}])
        try:
            rows = read(mutated_bytes(form.encode() if isinstance(form, str) else form, rng), on_read=len, **columns)
        except InputError:
            refused += 1
        else:
            assert rows and all(symbol >= 0 and 0 <= p <= 1 for symbol, p in rows)
    assert refused > 100
