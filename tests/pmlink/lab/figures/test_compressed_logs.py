"""Log rotation compresses old logs, and `plot` still reads them."""

import bz2
import gzip
import lzma
from pathlib import Path

import pytest

import pmlink
from common.errors import InputError
from pmlink.lab.logs.reading import is_log, read_log

LOG = Path(__file__).parents[3] / "data" / "log-v1.jsonl"
RESULTS = Path(__file__).parents[1] / "storage" / "format2.csv"


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_a_compressed_log_is_read_whatever_its_name(tmp_path, module):
    (path := tmp_path / "run.jsonl.1").write_bytes(module.compress(LOG.read_bytes()))
    assert is_log(path)
    assert list(read_log(path)) == list(read_log(LOG))


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
@pytest.mark.parametrize("damage", [lambda data: data[:-40], lambda data: data[:30] + bytes(50) + data[80:]])
def test_a_damaged_one_is_called_so(tmp_path, module, damage):
    (path := tmp_path / "run.gz").write_bytes(damage(module.compress(LOG.read_bytes())))
    with pytest.raises(InputError, match="is compressed, and is damaged or cut short"):
        pmlink.plot(path)


def test_compressed_results_are_read_but_not_added_to(tmp_path):
    (path := tmp_path / "r.csv.gz").write_bytes(content := gzip.compress(RESULTS.read_bytes()))
    assert [row.resume for row in pmlink.read_results(path)] == [row.resume for row in pmlink.read_results(RESULTS)]
    with pytest.raises(InputError, match="is not a results file as this pmlink writes it"):
        pmlink.simulate(4, trials=1, output=path)
    assert path.read_bytes() == content
