"""A child process that runs batches: both ends of its two pipes."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path
from queue import SimpleQueue
from typing import IO, cast

from common.errors import PmlinkError
from pmlink.lab.frames.batch import Batch, run_batch
from pmlink.lab.tally import Tally

# The path is for a parent that found pmlink through a `sys.path` of its own making.
_START = "import sys; sys.path.append(sys.argv[1]); from pmlink.lab.workers.child import serve; serve()"


class Child:
    def __init__(self) -> None:
        self._process = subprocess.Popen(
            # -P keeps the working folder, where the user may have a common.py, off the path.
            [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[3])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent to handle
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)

    def run(self, batch: Batch) -> Tally:
        try:
            _send(batch, self._requests)
            return cast(Tally, pickle.load(self._answers))
        except (EOFError, OSError, pickle.UnpicklingError):
            raise PmlinkError("a worker process died; with an output file, the same command goes on") from None

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._requests.close()
        self._answers.close()
        self._process.wait()


def serve() -> None:
    batches: SimpleQueue[Batch] = SimpleQueue()
    threading.Thread(target=_listen, args=(batches,), daemon=True).start()
    try:
        while True:
            _send(run_batch(batches.get()), sys.stdout.buffer)
    except BrokenPipeError:
        os._exit(0)


def _listen(batches: SimpleQueue[Batch]) -> None:
    """The pipe closes however the parent ends, and then this process ends too, in mid-frame if need be."""
    try:
        while True:
            batches.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _send(message: Batch | Tally, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
