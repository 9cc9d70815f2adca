"""Run a process as a child of `pmlink run`. Its order comes as JSON, and its reports go out on standard error."""

import _thread
import json
import os
import sys
import threading
import time
from collections.abc import Callable, Coroutine
from typing import Any, NoReturn

from common.errors import INTERRUPTED, PmlinkError
from common.link.core import Event, Recorded, Traced, Waiting
from common.link.reporting.events import Stopped
from common.link.reporting.status import Status
from common.net.endpoints import Endpoints
from common.net.lifetime import SECONDS_TO_CLEAN_UP, OnEvent, dedicate_process, run_until_stopped

_HEARTBEAT = 0.25  # These are the seconds between two checks that the launcher is alive.
_GRACE = 2 * SECONDS_TO_CLEAN_UP  # This is longer than a stop by signal may take.

Serve = Callable[[dict[str, Any], Endpoints, OnEvent], Coroutine[Any, Any, Status]]

_writing = threading.Lock()


def run_supervised(serve: Serve) -> NoReturn:
    """Read the launcher's order, run `serve` on it, report the result or the error, and exit."""
    order = json.loads(sys.argv[1] if len(sys.argv) > 1 else sys.stdin.buffer.read())
    exit_code = 0
    try:
        dedicate_process()
        threading.Thread(target=_leave_with_launcher, daemon=True).start()
        status = run_until_stopped(serve(order["settings"], Endpoints(**order["endpoints"]), _show))
        _report({"result": status.as_dict()})
    except PmlinkError as error:
        exit_code = error.exit_code
        _report({"error": str(error), "exit_code": exit_code})
    except KeyboardInterrupt:
        exit_code = INTERRUPTED
    os._exit(exit_code)  # All is closed by now, and tearing Numba down would take a while.


def _show(event: Event) -> None:
    if isinstance(event, Stopped):
        _report({"stopped": event.as_dict()})
    elif not isinstance(event, Recorded) and event.text:
        kind = type(event).__name__ if isinstance(event, Traced | Waiting) else "Notice"
        _report({"event": kind, "text": event.text})


def _report(message: dict[str, Any] | None) -> bool:
    """Write one line to the launcher, and return whether it is still there. None writes an empty line."""
    try:
        with _writing:
            sys.stderr.write("\n" if message is None else json.dumps(message) + "\n")
            sys.stderr.flush()
    except OSError:
        return False
    return True


def _leave_with_launcher() -> None:
    """End this process once the launcher has gone.

    However the launcher dies, its end of our pipe closes, and the next write fails. That works on every system.
    """
    while _report(None):
        time.sleep(_HEARTBEAT)
    _thread.interrupt_main()
    time.sleep(_GRACE)
    os._exit(1)
