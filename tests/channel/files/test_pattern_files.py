import bz2
import gzip
import io
import lzma
import os
import pickle
import random
import tarfile
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from channel.files import pattern_files
from channel.files.pattern_files import read_pattern
from common.errors import InputError
from tests.support.mutations import mutated_bytes

BITS = np.random.default_rng(1).random(960) < 0.2
ROWS = BITS.astype(int).reshape(-1, 24)
SOFT = np.where(BITS, 0x81, 0x7F)
ERASURES = np.where(BITS, 0, 0x7F).astype("u1").repeat(8).tobytes()


def text(between="", end="\n", spell=str, rows=ROWS):
    return "".join(between.join(map(spell, row.tolist())) + end for row in rows)


def npy(array):
    np.save(file := io.BytesIO(), array)
    return file.getvalue()


COLUMN = ROWS.reshape(-1, 1)
FORMS = {
    "lines": text(),
    "one line": text(end=""),
    "spaces": text(" ", "\r\n"),
    "commas": text(", ", ",\r"),
    "semicolons": "sep=;\n" + text(";") + ";;;\n\x1a",
    "quoted": text("\t", spell='"{}"'.format),
    "a matrix": text(",", ";"),
    "a list": str(ROWS.tolist()),
    "savetxt": "# run 10\n" + text(" ", spell="{:.18e}".format),
    "exponents": text(",", spell="{:.0e}".format),
    "full width": text("，", spell="０１".__getitem__),
    "floats": text(",", spell="{:.1f}".format),
    "decimal commas": text(";", spell="{},0".format),
    "a column of decimal commas": text(spell="{},00".format, rows=COLUMN),
    "truth": "error\n" + text(spell=lambda bit: str(bool(bit)).upper(), rows=COLUMN),
    "a title": ('Messung für Kanal 1\n\n""\nbit\n' + text(rows=COLUMN)).encode("cp1252"),
    "comments": text(end="  # packet 101\n#1 more\n"),
    "wide spaces": text("\xa0"),
    **{code: text(" ", "\r\n").encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")},
    **{f"npy {kind}": npy(BITS.astype(kind)) for kind in ("?", "u1", ">i4", "f8")},
    "npy rows": npy(ROWS),
    "npy columns first": npy(np.asfortranarray(ROWS)),
    **{f"g192 {kind}": SOFT.astype(kind).tobytes() for kind in ("<u2", ">u2", "u1")},
    **{f"dump {kind}": BITS.astype(kind).tobytes() for kind in ("<f4", "<i2", "<i4")},
    "numbered columns": ",".join(f"bit{number}" for number in range(24)) + "\n" + text(","),
    "an empty first column": "".join(f",{line}\n" for line in text(",").split()),
    "a comma after each": text(",", ",\n"),
    "packets of many lengths": "\n".join("".join(map(str, row)) for row in np.split(ROWS.ravel(), [1, 9, 12, 99])),
    "stored": b"".join(read_pattern(BITS).stored_pieces()),
}
FORMS = {name: (form.encode() if isinstance(form, str) else form, None) for name, form in FORMS.items()} | {
    "packed": (np.packbits(BITS).tobytes(), "packed"),
    "packed-lsb": (np.packbits(BITS, bitorder="little").tobytes(), "packed-lsb"),
    "packed npy": (npy(np.packbits(BITS)), "packed"),
    "bytes": (BITS.tobytes(), "bytes"),
}


@pytest.mark.parametrize("chunk", [64, 1 << 18])
@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_same_bits(form, chunk, tmp_path, monkeypatch):
    content, pattern_format = FORMS[form]
    scale = 8 if "dump" in form else 3 if "npy" in form or form == "stored" else 1  # The first chunk tells the format.
    monkeypatch.setattr(pattern_files, "_CHUNK", chunk * scale)
    (tmp_path / "errors").write_bytes(content)
    recording = read_pattern(tmp_path / "errors", pattern_format)
    assert np.array_equal(recording.bits(0, recording.size), BITS)
    assert (recording, recording.marked) == (read_pattern(BITS), BITS.sum())


@pytest.mark.parametrize("spell", ["{}", "{} ", "{:.3e},"])
def test_one_very_long_line_is_cut_between_its_values(spell):
    bits = np.tile(BITS, 400)[: 600_000 // len(spell.format(0))]
    assert read_pattern("".join(map(spell.format, bits.astype(int).tolist())).encode()) == read_pattern(bits)


def test_arrays_are_read_row_by_row_and_survive_pickling():
    for array in (ROWS, ROWS.tolist(), np.asfortranarray(ROWS), BITS.astype(float)):
        assert read_pattern(array) == pickle.loads(pickle.dumps(read_pattern(BITS)))


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(0, 200), st.integers(0, 200))
def test_a_recording_starts_over_at_its_end(bits, start, count):
    assert read_pattern(bits).bits(start, count).tolist() == [bits[i % len(bits)] for i in range(start, start + count)]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (np.packbits(BITS).tobytes(), "--pattern-format packed .* or packed-lsb"),
        (BITS.tobytes(), "two ways.*--pattern-format bytes"),
        *(
            (np.where(BITS, 0x6B20, 0x6B21).astype(kind).tobytes(), "frame erasures.*--pattern-format")
            for kind in ("<u2", ">u2", "u1")
        ),
        (np.array([0x6B21, 2, 0x7F, 0x81], "<u2").tobytes(), "frame headers"),
        (b"\x7f" * 5000 + b"\0", "byte 5000: 0x0 is neither"),
        (b"\x7f\0\x81\0\x7f", "cut short"),
        (npy(np.packbits(BITS)), "only 0 and 1.*--pattern-format"),
        (npy(BITS)[:-1], "cut short"),
        (npy(np.array([0, None])), "not object"),
        (b"PK\x03\x04", "archive"),
        (lzma.compress(b"0101"), "an xz archive; unpack it"),
        (bz2.compress(b"0101"), "a bzip2 archive; unpack it"),
        (tarfile.TarInfo("errors").tobuf(), "a tar archive; unpack it"),
        (b"MATLAB 5.0 MAT-file, Platform: GLNXA64".ljust(124) + b"\0\1IM", "a MAT-file.*writematrix"),
        (ERASURES, "frame erasures.*give a pattern of bit errors"),
        (np.where(BITS, -0.9, 1.1).astype("<f4").tobytes(), "float32 samples other than 0 and 1"),
        (np.array([0, 1, 0, 0], "<i2").tobytes(), "two ways.*bytes.*int16"),
        (bytes(range(256)), "no format that pmlink recognises.*about 50% of the bits"),
        (b"Sent;Received\n0;0\n1;0\n", "line 1: .*sent and received.*where the two differ"),
        (b"# tx_bit rx_bit\n0 0\n1 0\n", "line 1: .*sent and received"),
        (b"error,locked\n0,1\n1,1\n", "line 1: .*different things"),
        (b"errors\n0\n11\n1\n", "line 3: '11' .*count of errors"),
        (b"0,0,1,10", "line 1: '10' .*count of errors"),
        (b"0\n" * 200_000 + b"10\n0\n", "line 200001: '10'"),
        (b"0,1,0\n1,,0\n", "line 2: a cell is empty"),
        (b";1;0\n1;0;0\n", "line 1: a cell is empty"),
        (b"0\t1\t0\n0\t1\t\n0\t0\t0\n", "line 2: a cell is empty"),
        (b'"0","","1"', "line 1: a cell is empty"),
        (b'error\n0\n""\n1\n', "line 3: a cell is empty"),
        (b"0,1\n" * 100_000 + b",1\n", "line 100001: a cell is empty"),
        (b",0\n0,0\n1,1\n2,0\n", "line 4: '2' .*row numbers"),
        (b"0101\n1.01E+30\n", "line 2"),
        (b"0101\n10.0\n", "line 2"),
        (b"0\n0.1\n", "line 2: '0.1'"),
        (b"0\n#N/A\n1\n", "line 2"),
        (b"0\n####\n1\n", "line 2"),
        (b"0101x010\n0101\n", "line 1"),
        (b"about 0,0,1\n0,1,0\n", "line 1"),
        (b"error\nN/A\n1\n", "line 2"),
        (b"", "no bits"),
        (b" \n", "no bits"),
        (FORMS["stored"][0][:-1], "damaged"),
        (FORMS["stored"][0][:-1] + b"\xff", "damaged"),
        (b"pmlink pattern 2\n", "update pmlink"),
        ([0, 1, 2], "only 0 and 1"),
        ([0, float("nan")], "only 0 and 1"),
        ([[0], [1, 0]], "different lengths"),
        ([], "no bits"),
        (1, "not one number"),
        ("no such file", "cannot read"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_what_is_unclear_is_refused_with_its_cause(source, message):
    with pytest.raises(InputError, match=message):
        read_pattern(source)


@pytest.mark.parametrize(
    ("content", "message"),
    [(gzip.compress(b"01"), "gzip"), (FORMS["dump <f4"][0], "float32"), (ERASURES, "frame erasures")],
    ids=["archive", "floats", "erasures"],
)
def test_what_is_plainly_something_else_is_not_played_as_packed_bits(content, message):
    with pytest.raises(InputError, match=message):
        read_pattern(content, "packed")


@pytest.mark.parametrize(
    "content", [b"0,1,1\n0,1,", b"0,,1\n1,,0\n1", b"0,,\n1,1,\n0,1,", b"011\n01", b"0\n\n1\n1\n0\n1"]
)
def test_gaps_that_shift_nothing_are_passed_over(content):
    assert read_pattern(content) == read_pattern([0, 1, 1, 0, 1])


@pytest.mark.parametrize("chunk", [8, 1 << 18])
@pytest.mark.parametrize(
    ("content", "told"),
    [
        (b"error\r\n0\r\n1\r\n \r\n1\r\n0\r\n1\r\n", "The blank line 4 was skipped. If a bit is missing"),
        (b"\n0\n1\n1\n\n\n0\n\n1\n\n\n", "3 blank lines, from line 5 on, were skipped."),
        (b"bit\n\n0\n1\n1\n0\n1\n\n\n\n\n\n\n\n\n\n\n", None),
        (b"0\n1\n# packet 2\n1\n0\n1\n", None),
        (b"0\r\r\n1\r\r\n1\r\r\n0\r\r\n1\r\r\n", None),
        (b"0 1 1\n\n0 1\n", None),
    ],
    ids=["one", "several", "around the bits", "a comment", "double-spaced", "rows"],
)
def test_a_blank_line_that_may_be_a_missing_bit_is_skipped_and_named(content, told, chunk, monkeypatch):
    monkeypatch.setattr(pattern_files, "_CHUNK", chunk)
    lines = []
    assert read_pattern(content, on_read=lines.append) == read_pattern([0, 1, 1, 0, 1])
    assert told in lines[0] if told else "blank" not in lines[0]


def test_a_dump_with_few_errors_is_read_as_the_user_says_and_one_line_says_what_it_held():
    lines = []
    read_pattern(np.array([0, 1, 0, 0], "<i2").tobytes(), "int16", on_read=lines.append)
    assert lines == ["Read 4 bits of the pattern, with 1 error: p = 0.25."]


@given(st.lists(st.lists(st.sampled_from("01"), min_size=3, max_size=3), min_size=3, max_size=6), st.data())
def test_a_table_reads_whole_and_any_one_empty_cell_before_its_last_row_is_refused(rows, data):
    delimiter = data.draw(st.sampled_from(",;\t"))
    assert read_pattern(text(delimiter, rows=np.array(rows)).encode()) == read_pattern(np.array(rows, int))
    row = data.draw(st.integers(0, len(rows) - 2))
    rows[row][data.draw(st.integers(0, 2))] = ""
    with pytest.raises(InputError, match=f"line {row + 1}: a cell is empty"):
        read_pattern(text(delimiter, rows=np.array(rows)).encode())


def test_a_long_pattern_is_not_held_in_memory_and_one_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "long").open("wb") as file:
        file.seek(50_000_000 - 1)
        file.write(b"\x01")
    tracemalloc.start()
    recording = read_pattern(tmp_path / "long", "packed")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (recording.size, recording.bits(400_000_000 - 2, 3).tolist()) == (400_000_000, [0, 1, 0])
    assert peak < 40_000_000
    with pytest.raises(InputError, match="over the limit of 100,000,000 bits"):
        read_pattern(tmp_path / "long", "packed", most_bits=10**8)


def test_fuzzed_patterns_are_refused_or_sound():
    rng, forms, refused = random.Random(3), [*FORMS.values(), (ERASURES, None), (b"tx,rx\n0,1\n1,1\n", None)], 0
    for _ in range(40 * int(os.environ.get("PMLINK_FUZZ_RUNS", 40))):
        content, pattern_format = rng.choice(forms)
        cut = rng.choice([100, len(content)])  # headers get their share of the damage
        try:
            recording = read_pattern(mutated_bytes(content[:cut], rng) + content[cut:], pattern_format)
        except InputError:
            refused += 1
        else:
            assert recording.bits(0, recording.size).sum() == recording.marked
    assert refused > 100
