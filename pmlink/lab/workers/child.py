"""Run batches in a child process. This module holds both ends of the child's two pipes."""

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
    """The parent's handle on one child process, which starts when the handle is made."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            # -P keeps the working folder, where the user may have a common.py, off the path.
            [sys.executable, "-P", "-c", _START, str(Path(__file__).parents[3])],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent to handle.
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._answers = cast(IO[bytes], self._process.stdout)

    def run(self, batch: Batch) -> Tally:
        """Have the child run a batch, and return its tally. Raises `PmlinkError` if that fails or the child dies."""
        try:
            _send(batch, self._requests)
            answer: Tally | PmlinkError = pickle.load(self._answers)
        except (EOFError, OSError, pickle.UnpicklingError):
            raise PmlinkError("a worker process died; with an output file, the same command goes on") from None
        if isinstance(answer, PmlinkError):
            raise answer
        return answer

    def kill(self) -> None:
        """End the child at once. Another thread may call this while `run` waits."""
        self._process.kill()

    def close(self) -> None:
        """Close the pipes, and wait for the child to end."""
        with contextlib.suppress(OSError):
            self._requests.close()
        self._answers.close()
        self._process.wait()


def serve() -> None:
    """Run the batches that come on standard input, and answer on standard output. This is the child's main function."""
    # A user's rule may print, or read, and must not reach the pipes.
    requests, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere if sys.stderr is None else 2, 1)
    sys.stdout = sys.stderr
    batches: SimpleQueue[Batch] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests, batches), daemon=True).start()
    try:
        while True:
            try:
                _send(run_batch(batches.get()), answers)
            except PmlinkError as error:
                _send(error, answers)
    except BrokenPipeError:
        os._exit(0)


def _listen(requests: IO[bytes], batches: SimpleQueue[Batch]) -> None:
    """Queue the parent's batches. However the parent ends, the pipe closes, and then this process ends too."""
    try:
        while True:
            batches.put(pickle.load(requests))
    finally:
        os._exit(0)


def _send(message: Batch | Tally | PmlinkError, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()
