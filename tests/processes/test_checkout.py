"""The tests run this checkout, never another pmlink that happens to be installed."""

import os
import secrets
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from pmlink.sync.check.program import Program, command_for
from tests.support.processes import CHECKOUT, PACKAGES, PMLINK, is_alive, pmlink, use_this_checkout, wait_until


@pytest.fixture
def another_pmlink(tmp_path, monkeypatch):
    """Its packages and its command come first on the paths, and all fail."""
    other = tmp_path / "other"
    for package in PACKAGES:
        (other / package).mkdir(parents=True)
        (other / package / "__init__.py").write_text("raise SystemExit('the other pmlink')")
    (other / "bin").mkdir()
    (other / "bin/pmlink").write_text("#!/bin/sh\necho the other pmlink >&2; exit 1\n")
    (other / "bin/pmlink").chmod(0o755)
    monkeypatch.setenv("PYTHONPATH", str(other))
    monkeypatch.setenv("PATH", str(other / "bin"), prepend=os.pathsep)


def test_every_test_starts_its_processes_in_this_checkout(tmp_path):
    """Without the site's packages, where a pmlink could be installed."""
    program = f"from importlib.util import find_spec; print(*(find_spec(name).origin for name in {PACKAGES}), sep='|')"
    found = subprocess.check_output([sys.executable, "-S", "-c", program], cwd=tmp_path, text=True, timeout=60)
    assert found.strip().split("|") == [str(CHECKOUT / package / "__init__.py") for package in PACKAGES]


@pytest.mark.parametrize("command", [PMLINK, ["pmlink"]], ids=["module", "command"])
@pytest.mark.posix
def test_this_checkout_wins_over_another(command, another_pmlink, tmp_path, monkeypatch):
    def version():
        return subprocess.run([*command, "--version"], cwd=tmp_path, capture_output=True, text=True, timeout=60)

    assert version().stderr == "the other pmlink\n"
    use_this_checkout(monkeypatch, tmp_path)
    assert (done := version()).returncode == 0, done.stderr


@pytest.mark.parametrize(("line", "said"), [(None, "Usage: "), (f"'{sys.executable}' -Pm channel", "the other pmlink")])
@pytest.mark.posix
def test_check_starts_its_own_ends_from_its_own_checkout_and_a_users_as_they_are(line, said, another_pmlink):
    program = Program("channel", [*command_for("channel", line), "--help"], secrets.token_hex())
    try:
        wait_until(lambda: program.poll() is not None)
    finally:
        program.kill()
    assert said in program.output


@pytest.mark.parametrize("arguments", [["--help"], ["run", "missing\udcff"], ["noise", "set"]])
@pytest.mark.posix
def test_a_forked_command_does_what_a_new_python_does(arguments, tmp_path):
    forked, new = pmlink(*arguments, cwd=tmp_path), pmlink(*arguments, cwd=tmp_path, env=os.environ)
    assert (forked.returncode, forked.stdout, forked.stderr) == (new.returncode, new.stdout, new.stderr)
    assert forked.args != new.args or sys.platform != "linux"


@pytest.mark.posix
def test_a_forked_command_that_times_out_is_not_left_behind(bench):
    with ThreadPoolExecutor() as pool:
        running = pool.submit(bench.command, "channel")
        pid = bench.wait_for("channel", "pid")["pid"]
        (client,) = (child for child in psutil.Process().children() if str(bench.port) in child.cmdline())
        client.kill()  # as a timeout does
        assert running.result().returncode == -signal.SIGKILL
    wait_until(lambda: not is_alive(pid))
