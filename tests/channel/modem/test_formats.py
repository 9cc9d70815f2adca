"""The bytes that go into a modem, and the values that come out."""

import struct

import numpy as np
import pytest

from channel.modem.formats import Decoder, encode

BITS = np.array([1, 1, 0, 1, 0, 0, 0, 0], bool)
HARD = [1, 1, -1, 1, -1, -1, -1, -1]
ENCODED = {
    "bytes": b"\1\1\0\1\0\0\0\0",
    "packed": b"\xd0",
    "packed-lsb": b"\x0b",
    "float32": struct.pack("<8f", *HARD),
}


@pytest.mark.parametrize("form", ENCODED)
def test_the_formats_are_as_documented(form):
    assert encode(BITS, form) == ENCODED[form] and Decoder(form).decode(ENCODED[form]).tolist() == HARD


@pytest.mark.parametrize(("form", "letter"), [("int8", "b"), ("int16", "h"), ("float32", "f")])
def test_soft_values_keep_their_size_however_the_stream_is_cut(form, letter):
    data, decoder = struct.pack(f"<4{letter}", -128, 0, 5, 127), Decoder(form)
    pieces = [decoder.decode(data[start : start + 3]) for start in range(0, len(data), 3)]
    assert np.concatenate(pieces).tolist() == [-128, 0, 5, 127]


def test_what_is_not_a_number_is_an_erasure_and_infinity_keeps_its_sign():
    values = Decoder("float32").decode(struct.pack("<3f", float("nan"), float("inf"), -float("inf")))
    assert np.sign(values).tolist() == [0, 1, -1] and np.isfinite(values).all()
