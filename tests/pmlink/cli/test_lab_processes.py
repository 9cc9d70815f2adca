"""The lab as real processes: interrupted, killed, on a cluster, and in a user's own folder and script."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import sysconfig
from pathlib import Path

import psutil
import pytest

from pmlink.lab import read_results, simulate
from tests.pmlink.lab.comparing import RELAXED, timeless
from tests.support.processes import is_alive, wait_until

SCRIPTS = Path(sysconfig.get_path("scripts"))
PMLINK, DASK = SCRIPTS / "pmlink", SCRIPTS / "dask"


def trials_in(path):
    return sum(result.trials for result in read_results(path)) if path.exists() else 0


@pytest.fixture
def start(tmp_path):
    """Start processes in a folder that has a common.py of the user's own."""
    (tmp_path / "common.py").write_text("raise SystemExit('the wrong common')")
    started = []

    def run(program, line, **options):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(psutil.Popen([program, *line.split()], cwd=tmp_path, **pipes | options))
        return started[-1]

    yield run
    for process in started:
        with contextlib.suppress(psutil.NoSuchProcess):
            for member in [*process.children(recursive=True), process]:
                member.kill()
        process.communicate()


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL] if os.name == "posix" else [])
def test_a_stopped_sweep_leaves_no_worker_and_goes_on(start, tmp_path, how):
    path = tmp_path / "r.csv"
    sweep = start(
        PMLINK,
        "simulate --k 12 --lists ranges --trials 1e9 --jobs 2 -o r.csv",
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    )
    wait_until(lambda: trials_in(path) > 1 and len(sweep.children()) == 2)
    workers = sweep.children()
    sweep.send_signal(how)
    _, err = sweep.communicate(timeout=30)
    wait_until(lambda: not any(is_alive(worker.pid) for worker in workers))
    assert "Traceback" not in err
    assert how == signal.SIGKILL or sweep.returncode == 130
    settings = {"k": 12, "lists": "ranges", "trials": trials_in(path) + 20, "jobs": 1}
    assert timeless(simulate(**settings, output=path)) == timeless(simulate(**settings))


def test_a_worker_that_dies_ends_the_sweep_with_one_line(start):
    sweep = start(PMLINK, "simulate --k 12 --lists ranges --trials 1e9 --jobs 1")
    wait_until(sweep.children)[0].kill()
    _, err = sweep.communicate(timeout=30)
    assert (sweep.returncode, err.count("\n")) == (1, 1)
    assert "worker process died" in err


@pytest.mark.slow
def test_a_cluster_gives_the_same_numbers_though_a_worker_is_killed(start, tmp_path):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    local = "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    path, contact = tmp_path / "r.csv", tmp_path / "scheduler.json"
    scheduler = start(DASK, f"scheduler {local} --port 0 --scheduler-file {contact.name}", **quiet)
    wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
    address = json.loads(contact.read_text())["address"]
    line = f"worker {address} {local} --nthreads 1 --no-nanny --local-directory scratch"

    # The doomed worker is alone at first, so it is sure to hold batches when it dies.
    doomed = start(DASK, line, **quiet)
    sweep = start(PMLINK, f"simulate --k 30,200 --trials 250000 --scheduler {address} -o r.csv")
    wait_until(lambda: trials_in(path))
    doomed.kill()
    assert trials_in(path) < 500_000
    start(DASK, line, **quiet)
    _, err = sweep.communicate(timeout=90)
    assert sweep.returncode == 0, err
    assert sorted(timeless(read_results(path))) == timeless(simulate("30,200", trials=250_000))

    own = {"k": 20, "rule": RELAXED, "trials": 200}
    assert timeless(simulate(**own, scheduler=address)) == timeless(simulate(**own, jobs=1))

    for noise in ({"snr_db": -1}, {"gilbert": "good=0.01,bad=0.4,enter=0.002,leave=0.01"}):
        soft = {"k": 30, "decisions": "soft", "trials": 3000, **noise}
        assert timeless(simulate(**soft, scheduler=address)) == timeless(simulate(**soft, jobs=1))

    endless = start(PMLINK, f"simulate --k 30 --trials 1e12 --scheduler {address} -o r.csv")
    wait_until(lambda: trials_in(path) > 500_000)
    scheduler.kill()
    _, err = endless.communicate(timeout=60)
    assert endless.returncode == 1
    assert "lost the Dask scheduler" in err
    assert "Traceback" not in err


@pytest.mark.posix
def test_a_script_needs_no_main_guard_no_fork_and_no_extra(start, tmp_path):
    (tmp_path / "scripts").mkdir()
    (tmp_path / "scripts" / "mine.py").write_text(
        "import os, sys\n"
        "del os.fork\n"
        "sys.modules.update(scipy=None, matplotlib=None, distributed=None)\n"
        "from pmlink.lab import bounds, simulate\n"
        "print(len(simulate(4, lists='levels,ranges', trials=200, jobs=2)), bounds(n=9).n)\n"
    )
    script = start(sys.executable, "scripts/mine.py")
    assert script.communicate(timeout=90)[0] == "2 9\n"


@pytest.mark.slow
def test_of_two_first_runs_one_compiles_and_says_so(start, tmp_path):
    fresh = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    runs = [start(PMLINK, "simulate --k 4 --trials 10", env=fresh) for _ in range(2)]
    assert sum(run.communicate(timeout=120)[1].count("Compiling") for run in runs) == 1
    assert [run.returncode for run in runs] == [0, 0]


def test_help_loads_neither_numba_nor_the_lab(start):
    help_run = start(PMLINK, "simulate --help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imports = help_run.communicate(timeout=30)[1]
    assert "pmlink.cli.simulate" in imports
    assert "numba" not in imports
    assert "pmlink.lab" not in imports
