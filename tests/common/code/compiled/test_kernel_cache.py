"""Whatever is wrong with the cache, a kernel is compiled and runs."""

import errno
import os
from pathlib import Path

import pytest
from filelock import FileLock

from common.code.compiled import kernel_cache
from common.code.compiled.jit import kernel
from common.code.compiled.kernel_cache import cache_folder, load_kernels

COMPILING = "Compiling the sum. This happens once, and can take twenty seconds."


def add(a, b):
    return a + b


def negate(a):
    return -a


def start(also=None):
    """What a new process would be told: each call makes a new dispatcher."""
    said, sums = [], []
    load_kernels("sum", said.append, lambda: sums.append(kernel(add)(2, 3)), also)
    assert sums == [5]
    return said


@pytest.fixture(autouse=True)
def fresh_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    cache_folder.cache_clear()
    yield
    cache_folder.cache_clear()


def test_it_compiles_once_and_for_the_other_processes_too():
    assert start(also=lambda: kernel(negate)(1)) == [COMPILING]
    assert start(also=pytest.fail) == []
    load_kernels("sum", pytest.fail, lambda: kernel(negate)(1))


def test_each_signature_has_its_own_code():
    start()
    assert kernel(add)(0.25, 0.5) == 0.75


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda whole: whole[:-100], lambda whole: whole[:600] + bytes(500) + whole[1100:]],
    ids=["emptied", "cut", "zeroed"],
)
def test_a_damaged_file_is_compiled_again_and_mended(damage):
    start()
    for file in cache_folder().iterdir():
        file.write_bytes(damage(file.read_bytes()))
    assert start() == [COMPILING]
    assert start() == []


def test_a_full_disk_costs_only_the_cache(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(Path, "write_bytes", full)
    monkeypatch.setattr(FileLock, "acquire", full)
    assert "could not be kept" in start()[1]


def test_with_nowhere_to_write_it_says_what_would_help(monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert "NUMBA_CACHE_DIR" in start()[1]


def test_a_lock_that_is_never_given_up_is_not_waited_for_for_ever(monkeypatch):
    monkeypatch.setattr(kernel_cache, "_MOST_WAIT_SECONDS", 0.05)
    with FileLock(cache_folder() / "sum.lock"):
        assert start() == [COMPILING]


@pytest.mark.parametrize("chosen", [True, False])
def test_a_user_with_no_home_has_a_cache(chosen, tmp_path, monkeypatch):
    pwd = pytest.importorskip("pwd")
    monkeypatch.setattr(pwd, "getpwuid", {}.__getitem__)
    monkeypatch.setattr(kernel_cache, "_CODE_PACKAGE", tmp_path / "source")
    monkeypatch.chdir(tmp_path)
    for name in ("HOME", "XDG_CACHE_HOME", *(() if chosen else ("NUMBA_CACHE_DIR",))):
        monkeypatch.delenv(name, raising=False)
    assert start() == [COMPILING]
    assert cache_folder().parent == (tmp_path if chosen else tmp_path / "source" / "__pycache__")
