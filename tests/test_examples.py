"""The examples, and the commands and code in the README, as a user would run them."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text()
EXAMPLES = ROOT / "examples"
NOISE_EXAMPLE, SWEEP_EXAMPLE = EXAMPLES / "script_the_noise.py", EXAMPLES / "sweep.py"
DEADLINE_EXAMPLE = EXAMPLES / "deadline.py"
TESTED_APART = (NOISE_EXAMPLE, SWEEP_EXAMPLE, DEADLINE_EXAMPLE, EXAMPLES / "gnuradio_bpsk.py", EXAMPLES / "hf_noise.py")
EXPECTED = {
    "fading.py": r" 0 dB +rate 0\.5[56]\d +capacity 0\.56\d .* [0-3] of 500 frames wrong",
    "z_channel.py": r"full +rate 0\.4[89].* \d\d? of 4000 frames wrong\nsparse +rate 0\.5[12].* \d\d? of 4000",
    "noisy_feedback.py": r"flipped 0 +wrong 0\.000\d +no message 0\.0000\n(.*\n)+.* 0\.01 +wrong 0\.[56]",
    "own_rule.py": r"relaxed@\w+ +rate 0\.4",
    "sparse_feedback.py": r"decoded 0xc0ffee\n[0-4] of 200 frames wrong, 5\d\.\d symbols in [6-9]\.\d round trips",
    "step_a_frame.py": r"decoded \[1, 0, 1, 1, 0, 0, 0, 1\]",
    "own_noise_model.py": "identical: True",
    "play_a_measurement.py": "identical: True\nflipped just what was measured: True",
}
# Set-up, which CI itself runs, and what serves until it is stopped or takes minutes, which has tests of its own.
NOT_RUN_HERE = re.compile(r"^(make|pip|source) |--dashboard|reproduce|pmlink check")


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=150)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("example", sorted(path.name for path in EXAMPLES.glob("*.py") if path not in TESTED_APART))
def test_example(example, tmp_path):
    assert re.search(EXPECTED[example], run([sys.executable, EXAMPLES / example], tmp_path))


def test_the_sweep_example_prints_its_results_and_plots_them(tmp_path):
    output = run([sys.executable, SWEEP_EXAMPLE], tmp_path)
    assert "rate" in output and "of 120000 frames were wrong" in output
    assert (tmp_path / "rates.png").exists()


def test_the_deadline_example_plots_errors_that_fall_with_the_deadline(tmp_path):
    output = run([sys.executable, DEADLINE_EXAMPLE], tmp_path)
    for feedback in ("full", "sparse"):
        rates = [float(rate) for rate in re.findall(rf"{feedback} +by \d+ symbols +([\d.]+)", output)]
        assert rates == sorted(rates, reverse=True) and rates[0] > 0.9 and rates[-1] < 0.01
    assert (tmp_path / "deadline.png").exists()


@pytest.mark.slow
def test_the_noise_example_shows_the_receiver_following(tmp_path):
    output = run([sys.executable, NOISE_EXAMPLE], tmp_path)
    # Where a live change lands depends on timing, so these margins are six standard deviations or more.
    chosen = [float(p) for p in re.findall(r"the receiver chose ([\d.]+)", output)]
    assert chosen == [pytest.approx(p, abs=0.02 + 0.2 * p) for p in (0.02, 0.2, 0.05)]


@pytest.mark.slow
@pytest.mark.posix
def test_the_readmes_commands(tmp_path):
    shutil.copy(ROOT / "README.md", tmp_path)
    lines = "".join(re.findall(r"```sh\n(.*?)```", README, re.DOTALL)).splitlines()
    commands = [line for line in lines if line and not NOT_RUN_HERE.search(line)]
    assert len(commands) >= 4
    run(["bash", "-e", "-c", "\n".join(commands)], tmp_path)
    assert (tmp_path / "copy.md").read_text() == README


def test_the_readmes_python(tmp_path):
    (code,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    assert run([sys.executable, "-c", code], tmp_path).startswith("b'hello'")
