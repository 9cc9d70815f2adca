"""Start and end one of the link's processes: its signals, its event loop, its codec, its capture and its log."""

import asyncio
import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Coroutine, Iterator
from concurrent.futures import Future
from typing import Any, TypeVar

from common.code.parameters import SchemeName
from common.link.core import Event, Notice, Recorded
from common.link.reporting.events import LinkEvent
from common.link.reporting.log import EventLog
from common.link.reporting.log_file import LogFile
from common.net.endpoints import Role
from common.wire.capture import CaptureWriter

Result = TypeVar("Result")
OnEvent = Callable[[Event], None]

SECONDS_TO_CLEAN_UP = 1.0  # After a signal, a process has this long to say goodbye and close its files.
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def stop_on_signals(handler: Callable[[int, Any], object] = signal.default_int_handler) -> None:
    """Have `handler` called on Ctrl-C, on SIGTERM and on the loss of the terminal, so that all three end tidily.

    It is called on Ctrl-C even where a shell has set that signal aside. Under nohup, a lost terminal stays ignored.
    """
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and (name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN):
            signal.signal(number, handler)


def dedicate_process() -> None:
    """Tune the whole process for being a transmitter, a channel or a receiver. A host program must not call this."""
    stop_on_signals()
    # Numba imports SciPy, if it can, for linear algebra that no kernel here uses. That is a fifth of the start.
    sys.modules.setdefault("scipy", None)  # type: ignore[arg-type]
    # A start makes many objects and next to no garbage. So does a round, whose objects go by reference count.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # Otherwise the exit spends a third of a second on collecting Numba's objects.


def run_on_new_loop(main: Coroutine[Any, Any, Result]) -> Result:
    """Run a coroutine to its end on an event loop of its own, and return its result."""
    # The default loop on Windows cannot watch a socket's descriptor.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        return runner.run(main)


def run_until_stopped(main: Coroutine[Any, Any, Result]) -> Result:
    """Run a dedicated process's work, and return its result.

    Raises:
        KeyboardInterrupt: A signal has cancelled the work.
    """
    try:
        return run_on_new_loop(_cancelled_by_signals(main))
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


async def _cancelled_by_signals(main: Coroutine[Any, Any, Result]) -> Result:
    """Await `main`, and cancel it on a signal.

    An exception from the signal handler could land in the middle of the clean-up, so one is raised only if the
    clean-up takes too long.
    """
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert task is not None
    force_at: float | None = None
    # A call that blocks, such as a write to a full pipe, never lets the loop see the cancellation.
    reminder = threading.Timer(SECONDS_TO_CLEAN_UP, os.kill, (os.getpid(), signal.SIGTERM))
    reminder.daemon = True

    def on_signal(*_: object) -> None:
        nonlocal force_at
        if force_at is None:
            force_at = time.monotonic() + SECONDS_TO_CLEAN_UP
            loop.call_soon_threadsafe(task.cancel)
            reminder.start()
        elif time.monotonic() >= force_at:
            raise KeyboardInterrupt

    stop_on_signals(on_signal)
    try:
        return await main
    except asyncio.CancelledError as error:
        if force_at is None:
            raise RuntimeError("the work was cancelled, and not by a signal") from error
        raise
    finally:
        stop_on_signals()
        reminder.cancel()


async def load_codec(scheme: SchemeName, on_event: OnEvent, decode: bool) -> None:
    """Load or compile the codec in a thread, so that the process answers its control socket and Ctrl-C meanwhile."""
    loop = asyncio.get_running_loop()
    loaded: Future[None] = Future()

    def say(text: str) -> None:
        loop.call_soon_threadsafe(on_event, Notice(text))

    def load() -> None:
        loaded.set_running_or_notify_cancel()
        try:
            from common.code.codecs import warm_up

            warm_up(scheme, say, decode)
            loaded.set_result(None)
        except Exception as error:
            loaded.set_exception(error)

    threading.Thread(target=load, daemon=True).start()
    await asyncio.wrap_future(loaded)


@contextlib.contextmanager
def capturing(name: str | None, side: Role, on_event: OnEvent) -> Iterator[OnEvent]:
    """Take the `Recorded` events to the capture file, if there is one, and pass the others on."""
    if name is None:
        yield on_event
        return
    with contextlib.closing(CaptureWriter(name, side)) as writer:
        yield lambda event: writer.write(event) if isinstance(event, Recorded) else on_event(event)


@contextlib.contextmanager
def logging_to(name: str | None, role: Role, on_event: OnEvent) -> Iterator[OnEvent]:
    """Add the link's events to the log, if there is one, and pass all on."""
    if name is None:
        yield on_event
        return
    with contextlib.closing(LogFile(name, lambda text: on_event(Notice(text)))) as file:
        log = EventLog(role, file.write)

        def log_and_pass_on(event: Event) -> None:
            if isinstance(event, LinkEvent):
                log.add(event)
            on_event(event)

        yield log_and_pass_on
