"""Numbers as people type them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from common.errors import InputError
from common.limits import check_probability, check_whole, parse_choice
from common.link.faults import parse_fault
from common.numerals import notation_of, parse_list, parse_number, parse_whole


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[(text, 0.05) for text in ("0.05", "0,05", ".05", "5%", " 5 % ", "5E-2", "+0,050", "０．０５", "５％")],
        *[(text, 1e6) for text in ("1e6", "1M", "1000k", "1 000 000", "1,000,000", "1.000.000", "1_000_000")],
        ("1.500", 1.5),
        ("1,5k", 1500),
        ("1.234,5", 1234.5),
        ("−3", -3),
    ],
)
def test_spellings(text, value):
    assert parse_number("x", text) == value


@pytest.mark.parametrize("text", ["", "%", "k", "nan", "inf", "1m", "5%%", "1,2,3", "0x10", "10²", "1e9999", "9" * 200])
def test_what_is_no_number(text):
    with pytest.raises(InputError, match="x must be a number"):
        parse_number("x", text)


@pytest.mark.parametrize(("parse", "text"), [(parse_number, "1,000"), (parse_whole, "1,000"), (parse_whole, "1.000")])
def test_an_ambiguous_number_is_shown_both_ways(parse, text):
    with pytest.raises(InputError, match=r"ambiguous; write 1000 or 1$"):
        parse("x", text)


def test_the_rest_of_a_file_settles_it():
    assert parse_whole("x", "1,000", notation_of(["0.05"])) == 1000
    assert parse_number("x", "1,000", notation_of(["0,05"])) == 1
    with pytest.raises(InputError, match="ambiguous"):
        parse_number("x", "1.000", notation_of(["0,05", "0.05"]))


@given(st.floats(allow_nan=False, allow_infinity=False), st.integers(0, 2**63))
def test_what_python_prints_is_read_exactly(number, whole):
    assert (parse_number("x", repr(number)), parse_whole("x", str(whole))) == (number, whole)


@pytest.mark.parametrize("text", ["1.5", "100%", "1e-3"])
def test_what_is_not_whole(text):
    with pytest.raises(InputError, match="whole number"):
        parse_whole("x", text)


def test_lists():
    def read(text):
        return parse_list("p", text, lambda part: check_probability("p", parse_number("p", part)))

    assert read("0, 5%,0.1,1") == [0, 0.05, 0.1, 1]
    for text in ("0,05", "0,11", "1,000", "0.1,0,2"):
        with pytest.raises(InputError, match="a comma parts the values"):
            read(text)


def test_a_whole_float_is_a_whole_number():
    assert [repr(check_whole("n", value, 0, 2**63)) for value in (1e3, np.float32(1e3))] == ["1000", "1000"]
    for value in (1.5, float("nan"), float("inf"), 1e18, True):
        with pytest.raises(InputError):
            check_whole("n", value, 0, 2**63)


def test_choices_and_faults():
    assert parse_choice("rule", "SED", ["sed"]) == "sed"
    assert parse_fault("Feedback:DROP=5%") == parse_fault("feedback:drop=0,05") == ("feedback", "drop", 0.05)
    assert parse_fault("forward:delay=1k").value == 1000
    with pytest.raises(InputError, match="must be a number"):
        parse_fault("forward:delay=5%")
