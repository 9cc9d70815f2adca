"""The tutorial's commands, run in order as its reader would run them, and held to the output that the page shows."""

import re
import signal
import subprocess
import time
from pathlib import Path

import pytest

from tests.support.processes import wait_until

PAGE = (Path(__file__).parents[1] / "docs/tutorial.md").read_text(encoding="utf-8")
COMMAND = re.compile(r"^(?:\[(\w+)\] )?\$ (.*)\n((?:(?![$\[]).*\n)*)", re.MULTILINE)
TAKES_A_PORT = re.compile(r"pmlink (?!run|plot|check)")  # `run` and `check` find free ports by themselves.
# These change nothing, and the reader waits before them, so they are repeated until they show what the page does.
ONLY_LOOKS = re.compile(r"pmlink status|cmp ")
# Without a seed, only these lines have numbers that do not depend on timing.
SAME_EVERY_TIME = re.compile(r"true p|resyncs|faults|in force")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


def missing(shown, output, *, seeded=False):
    """Return the lines that the page shows and the output lacks. Times and live figures may differ."""

    def pattern(line):
        free = r"[\d.]+(?= s$)" if seeded or SAME_EVERY_TIME.match(line) else r"\d[\d,.]*"
        parts = re.split(free, " ".join(line.split()))
        return "^" + r"\d[\d,.]*".join(map(re.escape, parts)) + "$"

    output = "\n".join(" ".join(line.split()) for line in output.splitlines())
    lines = [line for line in shown.splitlines() if line.strip() not in ("", "...")]
    return [line for line in lines if not re.search(pattern(line), output, re.MULTILINE)]


def test_the_comparison_spares_only_times_and_live_figures():
    assert not missing("9 bytes in 1.30 s\n...", "9 bytes in 22.1 s", seeded=True)
    assert missing("9 bytes in 1.30 s", "8 bytes in 1.30 s", seeded=True)
    assert not missing("design p  0.021", "design p 0.02")
    assert missing("true p  0.2", "true p 0.02") and missing("receiver  outage", "receiver receiving")


class Terminals:
    """The reader's terminals. The named ones each hold a process that goes on running."""

    def __init__(self, folder):
        self.folder, self.processes = folder, {}

    def start(self, name, command, shown):
        if earlier := self.processes.get(name):
            earlier.send_signal(signal.SIGINT)
            earlier.wait(30)
        with (self.folder / f"{name}.txt").open("a") as screen:
            self.processes[name] = subprocess.Popen(
                ["bash", "-c", f"exec {command}"], cwd=self.folder, stdout=screen, stderr=screen
            )
        wait_until(lambda: not missing(shown, self.screen(name)))

    def screen(self, name):
        return (self.folder / f"{name}.txt").read_text()

    def run(self, command, shown):
        deadline = time.monotonic() + (120 if ONLY_LOOKS.match(command) else 0)
        while True:
            done = subprocess.run(["bash", "-c", command], cwd=self.folder, capture_output=True, text=True, timeout=150)
            output = done.stdout + done.stderr
            lacking = missing(shown, output, seeded="--seed" in command)
            if done.returncode == 0 and not lacking:
                return
            assert time.monotonic() < deadline, f"{command} exits {done.returncode}, and lacks {lacking} in:\n{output}"
            time.sleep(1)

    def close(self):
        for process in self.processes.values():
            process.kill()
            process.wait()


@pytest.mark.slow
@pytest.mark.posix
@pytest.mark.timeout(400)
def test_the_tutorial(tmp_path, bench):
    steps = COMMAND.findall("".join(blocks("console")))
    assert len(steps) == PAGE.count("$ ") > 20
    terminals = Terminals(tmp_path)
    try:
        for name, command, shown in steps:
            command += f" --port {bench.port}" if TAKES_A_PORT.match(command) else ""
            if name:
                terminals.start(name, command, shown)
            else:
                terminals.run(command, shown)
        assert [terminals.processes[end].wait(30) for end in ("transmitter", "receiver")] == [0, 0]
    finally:
        terminals.close()
    assert not missing("".join(blocks("text")), terminals.screen("transmitter"))
    assert (tmp_path / "run.png").exists()
