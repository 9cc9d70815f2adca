"""The launcher runs the link's three parts as child processes, but a channel with a user's function as a thread."""

import asyncio
import contextlib
import json
import subprocess
import sys
import threading
from collections.abc import Callable
from dataclasses import asdict
from typing import IO, Any

from channel.noise.models import NoiseModel
from channel.settings import ChannelSettings
from common.errors import InputError, LinkError
from common.link import core
from common.link.reporting.events import Stopped
from common.link.reporting.status import TransmitterStatus
from common.net.endpoints import Endpoints, Role
from common.net.lifetime import OnEvent, run_on_new_loop
from pmlink.launcher.environment import own_environment

Outcome = TransmitterStatus | Exception  # Of the three results, only the transmitter's is used.
OnEnd = Callable[[Outcome], None]

_GRACE = 2.0  # A child that was told to stop gets this many seconds to tidy up, before it is killed.
_LOOK_EVERY = 0.05  # A channel in a thread notices within this many seconds that it should stop.
# On Windows `terminate` leaves a child no time to clean up, or to save the noise. So there we stop listening to it
# instead, which makes it end tidily.
_TERMINATE_KILLS = sys.platform == "win32"


def last_words_are_heard() -> bool:
    """Whether a child that is told to stop can still report its status."""
    return not _TERMINATE_KILLS


class ChildProcess:
    """This starts one process, and hears its reports on standard error, as `common.net.supervised` writes them.

    Args:
        role: Which of the three it is.
        settings: Its settings, as their class or as a map of their fields.
        endpoints: The link's addresses.
        on_event: This is given each of its events, in another thread.
        on_end: This is given its result, or the error that ended it, in that thread too.
        stdin: The input of a transmitter.
        stdout: The output of a receiver.
    """

    def __init__(
        self,
        role: Role,
        settings: Any,
        endpoints: Endpoints,
        on_event: OnEvent,
        on_end: OnEnd,
        stdin: IO[bytes] | None = None,
        stdout: IO[bytes] | None = None,
    ) -> None:
        self._role, self._on_event, self._on_end = role, on_event, on_end
        self._hanging_up = False
        fields = settings if isinstance(settings, dict) else asdict(settings)
        order = json.dumps({"settings": fields, "endpoints": asdict(endpoints)})
        # -P keeps a common.py or channel.py in the user's folder from hiding ours.
        command = [sys.executable, "-P", "-m", f"{role}.process"]
        # The transmitter's standard input is the message. The channel's order can be too long for an argument.
        self._process = subprocess.Popen(
            command if stdin is None else [*command, order],
            stdin=stdin or subprocess.PIPE,
            stdout=stdout or subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            env=own_environment(),
        )
        self._listener = threading.Thread(target=self._listen, args=(order,), daemon=True)
        self._listener.start()

    def stop(self) -> None:
        """Ask the process to end, without waiting for it."""
        if _TERMINATE_KILLS:
            self._hanging_up = True
        else:
            self._process.terminate()

    def join(self) -> None:
        """Wait for the process to end, and kill it if it takes too long."""
        try:
            self._process.wait(_GRACE)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._listener.join(_GRACE)

    def _listen(self, order: str) -> None:
        """Give the child its order, and pass on its reports until it ends. A silent end becomes an error."""
        if self._process.stdin is not None:
            with contextlib.suppress(OSError), self._process.stdin:
                self._process.stdin.write(order.encode())
        assert self._process.stderr is not None
        ended, last_words = False, ""
        with self._process.stderr as reports:
            for line in reports:
                if self._hanging_up:
                    return
                try:
                    ended |= self._take(json.loads(line))
                except (json.JSONDecodeError, UnicodeDecodeError, TypeError):
                    last_words = line.decode(errors="replace").strip() or last_words
        code = self._process.wait()
        if not ended:
            how = f"was killed by signal {-code}" if code < 0 else f"stopped with exit code {code}"
            self._on_end(LinkError(f"the {self._role} {how}{f': {last_words}' if last_words else ''}"))

    def _take(self, report: dict[str, Any]) -> bool:
        """Pass one report on, and return whether it was the child's last."""
        if "event" in report:
            self._on_event(getattr(core, report["event"])(report["text"]))
        elif "stopped" in report:
            self._on_event(Stopped.read(report["stopped"]))
        elif "error" in report:
            self._on_end((InputError if report["exit_code"] == InputError.exit_code else LinkError)(report["error"]))
        else:
            self._on_end(TransmitterStatus.read(report["result"]))
        return "error" in report or "result" in report


class ChannelThread:
    """This runs the channel in a thread, on the usual sockets.

    A user's noise model or modem is an object in this process, so it cannot go to a child.
    """

    def __init__(
        self,
        settings: ChannelSettings,
        endpoints: Endpoints,
        on_event: OnEvent,
        on_end: OnEnd,
        model: NoiseModel | None,
    ) -> None:
        from channel.process import serve

        async def serve_until_stopped() -> None:
            task = asyncio.create_task(serve(settings, endpoints, on_event, model))
            while not task.done() and not self._stopping.is_set():
                await asyncio.wait([task], timeout=_LOOK_EVERY)
            if task.done():
                task.result()

        def main() -> None:
            try:
                run_on_new_loop(serve_until_stopped())
            except Exception as error:
                on_end(error)

        self._stopping = threading.Event()
        self._thread = threading.Thread(target=main, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()

    def join(self) -> None:
        self._thread.join(_GRACE)
