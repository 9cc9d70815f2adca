"""Run batches on this machine's cores.

Compiled batches release the GIL, so threads run them. A thread hands a plain-Python batch to a child process
of its own. `multiprocessing` would need fork, or would run the user's script again in every child.
"""

import os
import threading
from concurrent.futures import Future, ThreadPoolExecutor

from common.errors import PmlinkError
from pmlink.lab.frames.batch import Batch, run_batch
from pmlink.lab.tally import Tally
from pmlink.lab.workers.child import Child


def cores() -> int:
    """Return how many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class LocalWorkers:
    """The `Workers` of this machine, which run `jobs` batches at once."""

    batch_seconds = 0.1

    def __init__(self, jobs: int) -> None:
        self._jobs = jobs
        self._threads = ThreadPoolExecutor(jobs, "pmlink-lab")
        self._children: dict[int, Child] = {}  # Each thread has its own, under the thread's identifier.
        self._lock = threading.Lock()
        self._closed = False

    def slots(self) -> int:
        return self._jobs

    def submit(self, batch: Batch) -> Future[Tally]:
        return self._threads.submit(run_batch if batch.point.compiled else self._run_in_child, batch)

    def result(self, done: Future[Tally]) -> Tally:
        return done.result()

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for child in self._children.values():
            child.kill()
        self._threads.shutdown(cancel_futures=True)
        for child in self._children.values():
            child.close()

    def _run_in_child(self, batch: Batch) -> Tally:
        thread = threading.get_ident()
        with self._lock:
            if self._closed:
                raise PmlinkError("the sweep has ended")
            if thread not in self._children:
                self._children[thread] = Child()
        return self._children[thread].run(batch)
