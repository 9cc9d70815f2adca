import os
import random
from pathlib import Path

import pytest

from channel.files.schedule import read_schedule
from channel.noise.models import BinarySymmetric, GilbertElliott
from channel.noise.timeline import Change
from common.errors import InputError
from tests.support.mutations import mutated_bytes

CLEAN = "symbol,p\n0,0.05\n20000,0.125\n1500000,0.5\n"
EXPECTED = [Change(symbol, BinarySymmetric(p)) for symbol, p in [(0, 0.05), (20_000, 0.125), (1_500_000, 0.5)]]


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "noise.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_schedule(tmp_path / "noise.csv")

    return read


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , ").upper(),
        CLEAN.replace(",", "   "),
        ",symbol,p\n0,0,0.05\n1,20000,0.125\n2,1500000,0.5\n",
        "# " + CLEAN,
        "symbol,p,time,snr_db,pattern,offset\n0,0.05,9:30,3,a,1\n20000,0.125\n1500000,0.5\n",
        "sep=;\nSymbol;P\n0;0,05\n20.000;0,125\n1.500.000;0,5\n",
        'symbol,p\n0,"0,05"\n20 000,"0,125"\n1.5E+06,",5"\n',
        'symbol,p\n0,5%\n"20,000",12.5 %\n"1,500,000",50%\n',
        "Rauschen für Montag;;\n;;\nsymbol;p;Bemerkung\n\n0;5%;früh\n;;\n20000;12,5%;\n1500000;0,5;\n".encode("cp1252"),
        'The p at each symbol, "roughly\nP,Symbol,\n0.05,0,\n# the step\n0.125,20000,\n5e-1,1500000.0,\n,,',
    ],
)
def test_a_file_as_people_save_it_reads_as_the_clean_one(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("symbol,p\n0,0.1\n10,0,05\n", "line 3: .*decimals with a point"),
        ("symbol,p,note\n0,0,3\n", "line 2: 0,3 may be one number"),
        ("symbol,p,note\n0,0.1\n1,000,0.3\n", "line 3: 1,000 may be one number"),
        ("symbol,p,length\n0,0,05\n", "line 2: 0,05 may be one number"),
        ("symbol,p\n0,0.1\n#N/A,0.3\n", "line 3: symbol must be a number"),
        ("symbol,p\n0,0.1\n########,0.3\n", "line 3: symbol must be a number"),
        ("symbol;p\n0;1\n1,000;0\n", "line 3: .*ambiguous"),
        ("title\n\nsymbol,p\n0,5\n", "line 4: .*add %"),
        ("symbol,p\n0,0.1\n0,0.2\n", "line 3: symbol 0 has two"),
        ("symbol,p\n0,nan\n", "line 2: p must be a number"),
        ("symbol,p\n-1,0.1\n", "line 2: symbol must be"),
        ("symbol,p\n1.5,0.1\n", "line 2: symbol must be a whole"),
        ("symbol,p\n0,\n", "line 2: p is empty"),
        ("symbol,p,bad\n0,0.1,0.5\n", "line 2: .*needs all of"),
        ("symbol,p,lenght\n0,0.1,5\n", "line 1: unknown column 'lenght'"),
        ("symbol,p,version\n0,0.1,4\n", "line 2: .*update pmlink"),
        ("symbol,p\n", "line 1: .*rows"),
        ("0,0.05\n", "no header"),
        (b"PK\x03\x04", "workbook"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_unclear_is_refused_with_its_line(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_stored_schedule_of_version_1_opens():
    assert read_schedule(Path(__file__).parents[2] / "data/schedule-v1.csv") == [
        Change(0, BinarySymmetric(0.05)),
        Change(1000, GilbertElliott(0.01, 0.3, 0.001, 0.01)),
        Change(5000, BinarySymmetric(1), length=20),
    ]


def test_fuzzed_schedules_are_refused_or_sound(read):
    rng, refused = random.Random(2), 0
    for _ in range(40 * int(os.environ.get("PMLINK_FUZZ_RUNS", 40))):
        try:
            changes = read(mutated_bytes(CLEAN.encode(rng.choice(["utf-8", "utf-8", "utf-16"])), rng))
        except InputError:
            refused += 1
        else:
            assert all(0 <= change.model.p <= 1 and change.symbol >= 0 for change in changes)
    assert refused > 100
