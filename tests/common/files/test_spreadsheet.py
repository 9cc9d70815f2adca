"""Both readers, on files as pandas saves them."""

from pathlib import Path

import pandas as pd
import pytest

from channel.files.schedule import read_schedule
from common.errors import InputError
from common.files.spreadsheet import parse_table
from pmlink import read_results

TESTS = Path(__file__).parents[2]


@pytest.mark.parametrize("style", [{}, {"sep": ";", "decimal": ","}, {"sep": "\t"}, {"quoting": 2}], ids=str)
@pytest.mark.parametrize(
    ("read", "sample"), [(read_schedule, "data/schedule-v1.csv"), (read_results, "pmlink/lab/storage/format1.csv")]
)
def test_the_row_numbers_are_passed_over(tmp_path, read, sample, style):
    pd.read_csv(TESTS / sample).to_csv(tmp_path / "saved.csv", **style)
    assert repr(list(read(tmp_path / "saved.csv"))) == repr(list(read(TESTS / sample)))


def test_other_values_under_no_name_are_refused():
    for content in (b",symbol,p\n0,5,0,05\n", b"symbol,,p\n0,0,05\n"):
        with pytest.raises(InputError, match="no column's name"):
            parse_table(content, "file", ["symbol", "p"])
