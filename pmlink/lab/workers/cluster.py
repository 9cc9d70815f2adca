"""Run batches on a Dask cluster. When a worker dies, the scheduler gives its batches to another."""

import asyncio
import logging
import pickle
import threading
import time
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from contextlib import suppress
from typing import Any, cast

import distributed
from distributed.comm.addressing import get_address_host_port

from common.errors import InputError, PmlinkError
from pmlink.lab.frames.batch import Batch, run_batch
from pmlink.lab.results import FORMAT
from pmlink.lab.tally import Tally

_CONNECT_SECONDS = 10
_SECONDS_BETWEEN_COUNTS = 2  # Counting the workers takes a round trip to the scheduler.
_SAME_PMLINK = "every worker needs this version of pmlink"

# Their methods have no types.
_Client: Any = distributed.Client
_Security: Any = distributed.Security
_rpc: Any = distributed.rpc


class ClusterWorkers:
    """The `Workers` of a Dask cluster.

    Args:
        address: The scheduler's address.
        say: It is told when the cluster has no workers.

    Raises:
        PmlinkError: The address is malformed, or no scheduler answers there.
    """

    batch_seconds = 0.5

    def __init__(self, address: str, say: Callable[[str], None]) -> None:
        self._address, self._say = address, say
        _check_scheduler(address)
        try:
            self._client = _Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise self._lost() from None
        self._executor = self._client.get_executor(pure=False)
        self._threads, self._next_count = -1, 0.0

    def slots(self) -> int:
        if time.monotonic() >= self._next_count:
            before, self._threads = self._threads, sum(self._ask(self._client.nthreads).values())
            self._next_count = time.monotonic() + _SECONDS_BETWEEN_COUNTS
            if before and not self._threads:
                self._say(f"Waiting for a worker. Start one with: dask worker {self._address}")
        return max(self._threads, 1)

    def submit(self, batch: Batch) -> Future[Tally]:
        call = pickle.dumps(_Call(batch))
        return cast(Future[Tally], self._ask(lambda: self._executor.submit(pickle.loads, call)))

    def result(self, done: Future[Tally]) -> Tally:
        try:
            return done.result()
        except CancelledError:
            raise self._lost() from None
        except PmlinkError:
            raise
        except Exception as error:
            reason = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
            raise PmlinkError(f"the cluster failed a batch ({reason}); {_SAME_PMLINK}") from None

    def close(self) -> None:
        # A client that is still looking for a lost scheduler logs tracebacks as it closes.
        logger = logging.getLogger("distributed.client")
        before, logger.disabled = logger.disabled, True
        try:
            self._client.close()
        finally:
            logger.disabled = before

    def _ask(self, request: Callable[[], Any]) -> Any:
        try:
            if self._client.status == "running":
                return request()
        except (OSError, CancelledError):
            pass
        raise self._lost()

    def _lost(self) -> PmlinkError:
        return PmlinkError(f"lost the Dask scheduler at {self._address}; with an output file, the same command goes on")


def _check_scheduler(address: str) -> None:
    """Ask who is there, before there is a client.

    A client waits for ever on a port that is open but is not Dask's, and one that fails to start hangs at exit.
    """
    try:
        host, port = get_address_host_port(address)
    except ValueError:
        host, port = "", 0
    if not host or not 0 < port < 2**16:
        raise InputError(f"a scheduler's address is like tcp://127.0.0.1:8786, not {address!r}")
    security = _Security().get_connection_args("client")
    if address.startswith("tls://") and not security["ssl_context"]:
        raise InputError(f"{address} needs certificates: set distributed.comm.tls in Dask's configuration")
    answers = []

    async def ask() -> None:
        with suppress(Exception):  # Another program's bytes may make Dask raise anything.
            async with asyncio.timeout(_CONNECT_SECONDS), _rpc(address, connection_args=security) as peer:
                answers.append((await peer.identity())["type"])

    # It runs in a thread, since a notebook's own event loop is already running.
    asking = threading.Thread(target=lambda: asyncio.run(ask()), daemon=True)
    asking.start()
    asking.join()
    if answers != ["Scheduler"]:
        raise PmlinkError(
            f"no Dask scheduler answers at {address}; start one with: dask scheduler, "
            "and give the address that it prints after 'Scheduler at'"
        )


class _Call:
    """Runs its batch as it is unpickled, which is inside the task.

    If Dask did the unpickling, the scheduler would need pmlink too, and a worker that lacks it would crash
    where it now reports an error.
    """

    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    def __reduce__(self) -> tuple[Callable[[int, Batch], Tally], tuple[int, Batch]]:
        return _run_on_worker, (FORMAT, self._batch)


def _run_on_worker(wanted_format: int, batch: Batch) -> Tally:
    if wanted_format != FORMAT:
        raise PmlinkError(f"a worker makes results of format {FORMAT}, not {wanted_format}; {_SAME_PMLINK}")
    return run_batch(batch)
