"""Find what the check started, however far it has strayed from its parent, by a mark in its environment."""

import contextlib
import os
import signal
import time
from pathlib import Path

VARIABLE = "PMLINK_CHECK_MARK"
_MOST_SWEEPS = 200  # A marked process may start another as it is killed, so the search is repeated, up to this often.
_TIME_TO_DIE = 0.01  # A killed process leaves /proc within about this many seconds.


def kill_marked(mark: str) -> None:
    """Kill every process whose mark begins with this one. Without /proc none is found, and process groups must do."""
    needle = f"\0{VARIABLE}={mark}".encode()
    for _ in range(_MOST_SWEEPS):
        found = False
        for environment in Path("/proc").glob("[0-9]*/environ"):
            with contextlib.suppress(OSError):
                if needle in b"\0" + environment.read_bytes():
                    os.kill(int(environment.parent.name), signal.SIGKILL)
                    found = True
        if not found:
            return
        time.sleep(_TIME_TO_DIE)
