"""SIGKILL any of the three at random moments, and start it again with the same command. Nothing may be lost.

PMLINK_SOAK_KILLS says how many kills, and PMLINK_SOAK_SEED which. A seed fixes the victims and the waits, but not
what a process has got done by then. Each scheme gets the kills, unless PMLINK_SCHEME names one.
PMLINK_SOAK_WINDOW is the transmitter's --window.
"""

import os
import random
import time
from collections import Counter

import pytest

from common.wire.capture import CaptureReader
from common.wire.packets import Welcome
from receiver.output.file_sink import partial_path
from tests.support.processes import wait_until

KILLS = int(os.environ.get("PMLINK_SOAK_KILLS", 3))
SEED = int(os.environ.get("PMLINK_SOAK_SEED", 1))
BYTES = min(15_000 * KILLS, 150_000)  # of one transfer. If it ends before the kills do, another follows.
SCHEMES = os.environ.get("PMLINK_SCHEME", "full sparse soft").split()
WINDOWS = {
    kind: os.environ.get("PMLINK_SOAK_WINDOW", usual) for kind, usual in (("full", 1), ("sparse", 4), ("soft", 4))
}
ROLES = ("transmitter", "channel", "receiver")


def commands_for(scheme):
    lanes, pace = (128, 1e6) if scheme == "full" else (32, 2e5)  # so that a transfer outlasts a few kills
    code = ("--decisions" if scheme == "soft" else "--feedback", scheme, "--window", WINDOWS[scheme], "--lanes", lanes)
    return {
        "transmitter": ("in", "--seed", SEED, *code, "--capture", "sent.pmcap"),
        "channel": ("--seed", SEED, "--pace", pace),
        "receiver": ("-o", "out"),
    }


class Transfer:
    def __init__(self, bench, data, scheme):
        self._bench, self._data, self._commands = bench, data, commands_for(scheme)
        self._output, self._capture = bench.folder / "out", bench.folder / "sent.pmcap"
        self._output.unlink(missing_ok=True)
        self._capture.unlink(missing_ok=True)
        (bench.folder / "in").write_bytes(data)
        self._processes = {role: bench.start(role, *self._commands[role]) for role in ROLES}
        self._floors = []  # at each kill: how many sessions there had been, and how many bytes were verified
        self._sessions_before_transmitter = 0
        self._was_killed_at_the_end = False
        self.verified = 0

    def is_over(self):
        """Every look also checks that no process has failed, and that no verified byte has gone."""
        for process in self._processes.values():
            assert process.poll() in (None, 0), process.said()
        try:
            size = partial_path(self._output).stat().st_size
        except FileNotFoundError:
            size = 0
        if self._output.exists():
            return True
        assert size >= self.verified, "verified bytes were lost"
        self.verified = size
        return False

    def wait_for_progress(self):
        before = self.verified
        wait_until(lambda: self.is_over() or self.verified > before)

    def kill_and_restart(self, role):
        victim = self._processes.pop(role)
        victim.kill()
        victim.wait()
        self._was_killed_at_the_end = self.is_over()
        sessions = len(self._starts())
        self._floors.append((sessions, self.verified))
        if role == "transmitter":
            self._sessions_before_transmitter = sessions
        self._processes[role] = self._bench.start(role, *self._commands[role])

    def finish(self):
        """Returns how many sessions went on from verified bytes."""
        while not self.is_over():
            self.wait_for_progress()
        assert self._output.read_bytes() == self._data
        starts = self._starts()
        # An end that is restarted once its peer has finished waits for a new one. Any other must leave.
        if not self._was_killed_at_the_end:
            for role in ("receiver", "transmitter")[: 1 + (len(starts) > self._sessions_before_transmitter)]:
                assert self._processes[role].wait(60) == 0, self._processes[role].said()
        for process in self._processes.values():
            process.kill()
            process.wait()
        for sessions, verified in self._floors:
            assert all(start >= verified for start in starts[sessions:]), "verified bytes were sent again"
        partial_path(self._output).unlink(missing_ok=True)
        return sum(start > 0 for start in starts)

    def _starts(self):
        """The byte from which each session has sent."""
        if not self._capture.exists() or not self._capture.stat().st_size:
            return []
        return [record.packet.held for record in CaptureReader(str(self._capture)) if type(record.packet) is Welcome]


@pytest.mark.slow
@pytest.mark.timeout(180 + 20 * KILLS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_random_kills_lose_nothing(bench, scheme):
    chance = random.Random(SEED)
    victims = [role for _ in range(0, KILLS, 3) for role in chance.sample(ROLES, 3)][:KILLS]
    counts = Counter()
    while victims:
        transfer = Transfer(bench, chance.randbytes(BYTES), scheme)
        while victims:
            # Most kills strike a link at work. The others strike while it is starting, or recovering from the last.
            at_work = not (transfer.verified or counts["resumptions"]) or chance.random() < 0.65
            if at_work:
                transfer.wait_for_progress()
            time.sleep(chance.uniform(0, 0.2 if at_work else 2))
            if transfer.is_over():
                break
            counts[f"kills of the {victims[-1]}"] += 1
            transfer.kill_and_restart(victims.pop())
        counts.update(transfers=1, resumptions=transfer.finish())
    print(dict(counts))
    assert counts["resumptions"] or KILLS < 3, "no kill struck a transfer that had anything to lose"
