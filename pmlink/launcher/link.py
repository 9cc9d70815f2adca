"""Run a whole link: a transmitter, a channel and a receiver, each a process."""

import asyncio
import contextlib
import os
import tempfile
import threading
import weakref
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import IO, Any, Self, Unpack

from channel.control import handover
from common.errors import InputError, LinkError
from common.files.writing import PathName, check_writable, is_stream, open_stream
from common.link.core import Event, Notice, Traced, Waiting
from common.link.reporting.events import Stopped
from common.link.reporting.log_file import check_log
from common.link.reporting.status import ChannelStatus, LinkStatus, State, TransmitterStatus
from common.net.endpoints import Role
from common.wire.capture import start_capture
from pmlink.control import Control
from pmlink.launcher.children import ChannelThread, ChildProcess, Outcome, last_words_are_heard
from pmlink.launcher.options import LinkOptions, Plan, plan_for
from pmlink.launcher.ports import reserve
from pmlink.launcher.report import Report, report_from
from pmlink.launcher.side_streams import with_streams_spooled
from transmitter.input.sources import is_regular, open_input

Input = bytes | bytearray | memoryview | PathName | None

_CONTROL_TIMEOUT = 5.0  # The processes are known to be there, so only a busy machine makes us wait this long.
_POLL = 0.02  # `wait_async` looks this often, in seconds, whether the job has ended.
_CLOSED = "the link was closed before its job was done"


class Link:
    """A running link of three processes. Making one starts it, and `with` or `close` stops whatever is left of it.

    The keywords are the flags of `pmlink run`, with underscores for dashes, and `pmlink run --help` explains them all.
    These are the ones that most programs need, and the ones that differ from their flags.

    Args:
        source: The bytes to send, or a file's name. Leave it out for `text=`, `frames=` or `endless=`.
        **options: Any of the keywords below, or another flag of `pmlink run`.

    Keyword Args:
        text (str): A text to send.
        frames (int): Send this many random frames, and count the errors.
        endless (str): Send random "data" or "frames" until the link is stopped.
        output (str | PathLike): The file that gets the received bytes. Without it they come back in the report.
        p (float): The probability that a symbol is flipped. The default is 0.05.
        k (int): The bits in a frame.
        epsilon (float): The target frame error rate.
        feedback (str): "full", which is the default, or "sparse".
        decisions (str): "hard", which is the default, or "soft".
        noise (str | PathLike | Callable): A schedule's file, or a function that is given symbol positions and a NumPy
            generator, and returns which of them are flipped.
        pattern (str | PathLike | ArrayLike): A recording of errors, as a file or as an array of 0 and 1.
        modem (str | Callable): Two addresses, a shell command, or a function that is given an array of symbols and
            returns what arrived.
        faults (Sequence[str]): Packet faults, such as "feedback:drop=0.05".
        seed (int): The same seed and keywords give the same run. The default is a new one.
        timeout (float | None): Give up after so many seconds with no progress, or never for None. The default is 60.
        on_notice (Callable[[str], None]): This is given each of the link's messages, perhaps in another thread.
        on_trace (Callable[[str], None]): This turns the trace on, and is given each traced frame's text in another
            thread. With no `seed`, one is picked whose frames reach the communication phase.

    Attributes:
        port (int): The first of the link's ports, which commands such as `pmlink status --port` need.
        control (Control): A client that watches and steers this link.

    Raises:
        InputError: An option will not do, a file cannot be read or written, or the given port is busy.
        LinkError: A process failed as it started.
        TypeError: A keyword is unknown.
    """

    def __init__(self, source: Input = None, **options: Unpack[LinkOptions]) -> None:
        plan = plan_for(options, source)
        text = options.get("text")
        if sum(given is not None for given in (source, text, plan.transmitter.frames, plan.transmitter.endless)) != 1:
            raise InputError("give one thing to send: bytes, a file's name, text=, frames= or endless=")
        if isinstance(source, int | float | list):
            raise InputError(f"send bytes or a file's name, not a {type(source).__name__}")
        if text is not None:
            if not isinstance(text, str):
                raise InputError(f"text must be a string, not a {type(text).__name__}")
            source = text.encode(errors="surrogateescape")
        preface = ""
        if plan.transmitter.trace and options.get("seed") is None:
            from pmlink.launcher.trace_seed import with_telling_seed  # Only a trace needs Numba in this process.

            plan, preface = with_telling_seed(plan, say=options.get("on_notice") or (lambda _: None))
        self._watch = _Watch(options, trace_preface=preface)
        self._resources = contextlib.ExitStack()
        self._children: list[ChildProcess | ChannelThread] = []
        self._closer = weakref.finalize(self, _close, self._children, self._resources)
        self._kept: IO[bytes] | None = None
        self._report: Report | None = None
        try:
            self._start(plan, source, options)
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def done(self) -> bool:
        """Whether the job has ended, well or badly. If it has, `wait` returns at once."""
        return self._watch.ended.is_set()

    def wait(self, timeout: float | None = None) -> Report:
        """Wait for the job to end, and then close the link.

        Args:
            timeout: The most seconds to wait, or None for no limit.

        Returns:
            The report on the job.

        Raises:
            TimeoutError: The job is still running after `timeout`. The link runs on, and may be waited for again.
            LinkError: The link failed, or was closed before its job was done.
            InputError: A process refused its settings.
        """
        if not self._watch.ended.wait(timeout):
            raise TimeoutError(f"the link is still running after {timeout} s")
        try:
            if isinstance(self._watch.outcome, Exception):
                raise self._watch.outcome
            if self._report is None:
                channel = ChannelStatus.read(self.control.ask_one("channel", "status"))
                self._report = self._make_report(self._watch.outcome, channel)
            return self._report
        finally:
            self.close()

    async def wait_async(self) -> Report:
        """Wait as `wait` does with no timeout, but without holding up the event loop.

        Returns:
            The report on the job.

        Raises:
            LinkError: The link failed, or was closed before its job was done.
        """
        while not self.done:
            await asyncio.sleep(_POLL)
        return await asyncio.to_thread(self.wait)

    def stop(self) -> Report | None:
        """End the job as Ctrl-C does, and close the link.

        Returns:
            The report on the job so far, or None if it had not begun.
        """
        self._watch.end(LinkError(_CLOSED))
        try:
            if self._report is None and self._closer.alive:
                asked = {} if last_words_are_heard() else self._glance()
                _stop(self._children)
                self._report = self._report_so_far(LinkStatus.read(asked | self._watch.last_statuses))
            return self._report
        finally:
            self.close()

    def close(self) -> None:
        """Stop the three processes, with no report. It is safe to call this more than once."""
        self._watch.end(LinkError(_CLOSED))
        self._closer()

    def _start(self, plan: Plan, source: Input, options: LinkOptions) -> None:
        """Open the job's files, reserve its ports, start the three processes, and wait until they are up."""
        with contextlib.ExitStack() as handed_over:
            stdin = handed_over.enter_context(_open_source(source))
            plan, stdout = self._open_output(plan, options, handed_over)
            plan = with_streams_spooled(plan, self._resources)
            if not is_regular(stdin):  # A stream has only one try, so no old partial file may spoil it.
                plan = plan._replace(transmitter=replace(plan.transmitter, restart=True))
            self.port, reservation = reserve(None if options.get("port") is None else plan.endpoints.port)
            self._resources.enter_context(reservation)
            self._plan = plan = plan._replace(endpoints=replace(plan.endpoints, port=self.port))
            if plan.transmitter.log is not None:
                check_log(plan.transmitter.log)
            if plan.transmitter.capture is not None:
                start_capture(plan.transmitter.capture, keep=False)
            self.control = self._resources.enter_context(Control(timeout=_CONTROL_TIMEOUT, **asdict(plan.endpoints)))
            self._spawn("receiver", plan.receiver, stdout=stdout)
            self._spawn("transmitter", plan.transmitter, stdin=stdin)
        with handover.handed_over(plan.channel) as fields:
            self._spawn("channel", plan.channel if plan.has_users_function else fields)
            self._watch.ready.wait()
        if self.done and isinstance(self._watch.outcome, Exception):
            raise self._watch.outcome

    def _open_output(
        self, plan: Plan, options: LinkOptions, handed_over: contextlib.ExitStack
    ) -> tuple[Plan, IO[bytes] | None]:
        """Return the plan with the receiver's output settled, and the file that it is to inherit, if any.

        A stream is opened here, since a name like /dev/fd/63 means nothing to a child.
        """
        output = plan.receiver.output
        stdout: IO[bytes] | None = None
        if plan.transmitter.mode != "transfer" or output == os.devnull:
            output = None
        elif options.get("output") is None:
            self._kept = stdout = self._resources.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        elif output is not None and is_stream(output):
            stdout = handed_over.enter_context(open_stream(output))
        elif output is not None:
            check_writable(output)
        return plan._replace(receiver=replace(plan.receiver, output=output if stdout is None else "-")), stdout

    def _spawn(self, role: Role, settings: Any, **streams: IO[bytes] | None) -> None:
        """Start one of the three, in a thread if it must call a function of the user's."""
        endpoints = self._plan.endpoints
        on_event, on_end = partial(self._watch.event, role), partial(self._watch.child_ended, role)
        if role == "channel" and self._plan.has_users_function:
            self._children.append(ChannelThread(settings, endpoints, on_event, on_end, self._plan.own_model))
        else:
            self._children.append(ChildProcess(role, settings, endpoints, on_event, on_end, **streams))

    def _glance(self) -> dict[str, object]:
        """Ask the processes for their statuses, without waiting long for one that is stuck."""
        with Control(**asdict(self._plan.endpoints)) as impatient:
            return dict(impatient.status())

    def _report_so_far(self, last: LinkStatus) -> Report | None:
        """Report on a job that was stopped, from the processes' last statuses, or return None if it had not begun."""
        if last.transmitter.mode is None or last.channel.symbols is None:
            return None
        if last.transmitter.state is State.DONE:
            return self._make_report(last.transmitter, last.channel)
        unknown = TransmitterStatus(frames=last.receiver.frames or 0, mean_blocklength=None, transcript=None)
        return self._make_report(unknown | last.transmitter.cut_short(), last.channel)

    def _make_report(self, transmitter: TransmitterStatus, channel: ChannelStatus) -> Report:
        data = None
        if self._kept is not None:
            self._kept.seek(0)
            data = self._kept.read()
        own_model = self._plan.own_model is not None
        return report_from(transmitter, channel, self._plan.channel, own_model, self.port, data)


class _Watch:
    """This hears from the children, each in its own thread.

    The first error, or the transmitter's result, ends the job.
    """

    def __init__(self, options: LinkOptions, trace_preface: str) -> None:
        self._trace_preface = trace_preface and f"{trace_preface}\n\n"  # This goes ahead of the first frame's story.
        self._on_notice, self._on_trace = options.get("on_notice"), options.get("on_trace")
        self._starting = {"channel", "receiver"}
        self._lock = threading.Lock()
        self.ready, self.ended = threading.Event(), threading.Event()
        self.outcome: Outcome = TransmitterStatus()
        self.last_statuses: dict[str, object] = {}

    def event(self, role: Role, event: Event) -> None:
        """Take a child's event, and pass its words on to the user's callbacks.

        An error in one of those ends the job.
        """
        try:
            if isinstance(event, Waiting):
                self._starting.discard(role)
                if not self._starting:
                    self.ready.set()
            elif isinstance(event, Stopped):
                self.last_statuses[role] = event.status
            elif isinstance(event, Traced) and self._on_trace:
                text, self._trace_preface = self._trace_preface + event.text, ""
                self._on_trace(text)
            # Once it is up, the receiver only says again what the transmitter says.
            elif isinstance(event, Notice) and self._on_notice and (role != "receiver" or role in self._starting):
                self._on_notice(event.text)
        except Exception as error:
            self.end(error)

    def child_ended(self, role: Role, outcome: Outcome) -> None:
        if role == "transmitter" or isinstance(outcome, Exception):
            self.end(outcome)

    def end(self, outcome: Outcome) -> None:
        """Settle how the job ended, unless that is settled already."""
        with self._lock:
            if not self.ended.is_set():
                self.outcome = outcome
                self.ended.set()
                self.ready.set()


def _open_source(source: Input) -> IO[bytes]:
    """Return the file that the transmitter reads as its standard input."""
    if isinstance(source, str | os.PathLike):
        return open_input(source)
    if source is None:
        return Path(os.devnull).open("rb")
    # The transmitter can read a file again after a restart, and no kill leaves one behind that has no name.
    file = tempfile.TemporaryFile()  # noqa: SIM115
    file.write(source)
    file.seek(0)
    return file


def _close(children: list[ChildProcess | ChannelThread], resources: contextlib.ExitStack) -> None:
    with resources:
        _stop(children)


def _stop(children: list[ChildProcess | ChannelThread]) -> None:
    """Tell all the children to stop before waiting for any, so that they tidy up side by side."""
    for child in children:
        child.stop()
    for child in children:
        child.join()


def run(source: Input = None, **options: Unpack[LinkOptions]) -> Report:
    """Run a link to its end, as `pmlink run` does.

    Args:
        source: The bytes to send, or a file's name. Leave it out for `text=`, `frames=` or `endless=`.
        **options: The keywords of `Link`, which are the flags of `pmlink run`.

    Returns:
        The report on the job. If no `output` was named, its `data` holds the received bytes.

    Raises:
        InputError: An option will not do, or a file cannot be read or written.
        LinkError: The link failed, or made no progress for `timeout` seconds.
        TypeError: A keyword is unknown.
    """
    with Link(source, **options) as link:
        return link.wait()


async def run_async(source: Input = None, **options: Unpack[LinkOptions]) -> Report:
    """Run a link to its end, without holding up the event loop. Cancelling this stops the three processes.

    Args:
        source: The bytes to send, or a file's name. Leave it out for `text=`, `frames=` or `endless=`.
        **options: The keywords of `Link`, which are the flags of `pmlink run`.

    Returns:
        The report on the job. If no `output` was named, its `data` holds the received bytes.

    Raises:
        InputError: An option will not do, or a file cannot be read or written.
        LinkError: The link failed, or made no progress for `timeout` seconds.
        TypeError: A keyword is unknown.
    """
    starting = asyncio.ensure_future(asyncio.to_thread(Link, source, **options))
    try:
        return await (await asyncio.shield(starting)).wait_async()
    finally:
        with contextlib.suppress(Exception):
            await asyncio.to_thread((await starting).close)
