"""`pmlink check` passes our ends, fails broken ones for the right reason, and leaves nothing behind."""

import contextlib
import json
import os
import re
import shlex
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest

from pmlink.sync.check.matrix import Check, make_room_for_scenarios
from pmlink.sync.check.scenarios import SCENARIOS, SPARSE_WINDOW
from tests.support import broken_ends as flaws
from tests.support.processes import PMLINK, pmlink, wait_until

resource = pytest.importorskip("resource", reason="pmlink check needs a POSIX system")
SIGKILL = signal.Signals["SIGKILL"]

# Each flaw, the scenario that is there to find it, and the reason that it must give.
BROKEN = {
    "transmitter": [
        (flaws.never_resends, "forward-drop", r"stood still .* sent round \d+ only once, with no echo"),
        (flaws.ignores_digests, "feedback-corrupt", r"round \d+ had a wrong symbol, .* no Resync was sent"),
        (flaws.never_resumes, "kill-transmitter", "from byte 0: the transmitter asked to start afresh"),
        (flaws.splices_inputs, "changed-input", "does not match its SHA-256"),
    ],
    "receiver": [
        (flaws.writes_a_wrong_byte, "clean", "the output differs from the input at byte 1,234"),
        (flaws.forgets_what_it_held, "kill-receiver", "from byte 0: the receiver lost them"),
        (flaws.admits_anyone, "second-transmitter", "welcomed the second transmitter"),
    ],
}


class Place:
    """A folder to run checks in. What they start inherits it, and so can be found however far it strays."""

    def __init__(self, folder):
        self.folder, self.temporary = folder, folder / "tmp"
        self.temporary.mkdir()
        self.options = {"cwd": folder, "env": os.environ | {"TMPDIR": str(self.temporary)}}

    def check(self, *arguments):
        return pmlink("check", *arguments, timeout=170, **self.options)

    def processes(self):
        return [each for each in psutil.process_iter(["cwd"]) if each.info["cwd"] == str(self.folder)]

    def leftovers(self):
        return self.processes() + os.listdir(self.temporary)


@pytest.fixture
def place(tmp_path):
    place = Place(tmp_path.resolve())
    yield place
    for process in place.processes():
        with contextlib.suppress(psutil.NoSuchProcess):
            process.kill()


@pytest.mark.slow
def test_our_ends_pass_though_few_files_may_be_open_at_first(place):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    place.options["preexec_fn"] = lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (20, hard))  # too few for one
    done = place.check("--only", "kill-channel", "--only", "mixed-faults", "--seed", 1, "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["passed"], report["seed"]) == (0, True, 1), report
    assert report.keys() == {"passed", "seed", "seconds", "scenarios"}
    rows = [(row["name"], row["result"], row["repeat"]) for row in report["scenarios"]]
    assert rows == [(name, "pass", None) for name in ("clean", "mixed-faults", "kill-channel")]
    assert "same transcript" in report["scenarios"][1]["detail"]
    assert not place.leftovers()


def test_the_flags_reach_the_transmitter_and_sparse_messages_are_read_off_the_wire(place):
    done = place.check("--feedback", "sparse", "--window", 3, "--only", "frames", "--only", "feedback-corrupt")
    assert done.returncode == 0 and b"200 frames, " in done.stdout, done.stdout


def test_anothers_end_is_asked_for_version_2_only_on_request():
    assert SPARSE_WINDOW in Check().names and SPARSE_WINDOW in Check(only=[SPARSE_WINDOW], receiver="true").names
    assert SPARSE_WINDOW not in Check(transmitter="true").names + Check(receiver="true").names


@pytest.mark.parametrize(
    ("before", "at_once", "after"),
    [
        ((256, resource.RLIM_INFINITY), 8, 544),  # as on macOS
        ((256, 256), 3, 256),
        ((50, 64), 1, 64),
        ((1024, 4096), 8, 1024),
        ((resource.RLIM_INFINITY,) * 2, 8, resource.RLIM_INFINITY),
    ],
)
def test_four_cores_run_as_many_scenarios_as_there_are_descriptors_for(monkeypatch, before, at_once, after):
    limits = [before]
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.setattr(resource, "getrlimit", lambda _: limits[-1])
    monkeypatch.setattr(resource, "setrlimit", lambda _, new: limits.append(new))
    assert (make_room_for_scenarios(), limits[-1]) == (at_once, (after, before[1]))


@pytest.mark.slow
@pytest.mark.parametrize("role", BROKEN)
def test_broken_ends_fail(place, role):
    def check(case):
        flaw, scenario, _ = case
        flags = ["--only", scenario, "--seed", "7", f"--{role}", flaws.command(role, flaw)]
        flags += ["--timeout", "4.0"] if flaw is flaws.never_resends else []
        return flags, place.check(*flags, "--json")

    with ThreadPoolExecutor(3) as pool:  # each spends much of its time waiting
        results = list(pool.map(check, BROKEN[role]))
    for (_, scenario, reason), (flags, done) in zip(BROKEN[role], results, strict=True):
        report = json.loads(done.stdout)
        row = report["scenarios"][-1]
        assert (done.returncode, report["passed"], row["name"], row["result"]) == (1, False, scenario, "fail"), report
        assert re.search(reason, row["detail"]), row
        assert shlex.split(row["repeat"]) == ["pmlink", "check", *flags]
        assert done.stderr.decode() == f"error: failed: {scenario}\n"
    assert not place.leftovers()


def test_the_table_gives_the_command_that_repeats_a_failure(place):
    """With no --seed. This transmitter fails in words that depend on the seed, and on the input drawn from it."""
    program = (
        "import sys, zlib; sys.exit(f'{sys.argv[2:4]} {len(sys.argv)} {zlib.crc32(open(sys.argv[1], \"rb\").read())}')"
    )
    first = place.check("--transmitter", shlex.join([sys.executable, "-c", program]))
    _, row, repeat, _, total = first.stdout.decode().splitlines()
    seed = re.fullmatch(rf"0 passed, 1 failed, {len(SCENARIOS) - 2} not run, in \d+ s, with seed (\d+)\.", total)[1]
    reason = re.fullmatch(r"clean +FAIL +[\d.]+  (the transmitter exited with code 1 before the job .*)", row)[1]
    assert f"['--seed', '{seed}'] 6 " in reason
    again = place.check(*shlex.split(repeat.removeprefix("    repeat with: pmlink check")))
    assert (first.returncode, again.returncode) == (1, 1) and reason in again.stdout.decode()


@pytest.mark.parametrize(
    ("flag", "value", "reason"),
    [
        ("--only", "nonsense", "must be one of clean, "),
        ("--timeout", "nan", "--timeout must be a number"),
        ("--seed", "-1", "the seed"),
        ("--receiver", " ", "--receiver is empty"),
        ("--receiver", "'open", "no closing quotation"),
        ("--transmitter", "./absent", "no such command"),
        ("--transmitter", "./tmp", "not an executable file"),
    ],
)
def test_bad_input_is_refused(place, flag, value, reason):
    done = place.check(flag, value)
    assert (done.returncode, done.stdout, done.stderr.count(b"\n")) == (2, b"", 1)
    assert reason in done.stderr.decode()


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (SIGKILL, -SIGKILL)])
def test_nothing_outlives_a_check_that_is_stopped(place, number, code):
    """Not even a child of the user's program that has left its process group."""
    program = "import os, time; os.fork() or (os.setsid(), open('strayed', 'w')); time.sleep(600)"
    command = [*PMLINK, "check", "--seed", "1", "--receiver", shlex.join([sys.executable, "-c", program])]
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    check = subprocess.Popen(command, start_new_session=True, **pipes, **place.options)
    # The check and its janitor, the three programs, and the stray.
    wait_until(lambda: (place.folder / "strayed").exists() and len(place.processes()) == 6)
    os.killpg(check.pid, number)  # as a terminal does
    assert (check.communicate(timeout=60)[1], check.returncode) == (b"", code)
    wait_until(lambda: not place.leftovers(), seconds=60 if number == signal.SIGKILL else 0)


def test_the_page_names_every_scenario():
    page = (Path(__file__).parents[3] / "docs" / "check.md").read_text()
    assert [name for name in SCENARIOS if f"`{name}`" not in page] == []
