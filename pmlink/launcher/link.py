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

_CONTROL_TIMEOUT = 5.0  # its processes are known to be there, so only a busy machine makes us wait
_POLL = 0.02
_CLOSED = "the link was closed before its job was done"


class Link:
    """A running link. Making one starts it; `with`, or `close`, stops whatever is left of it.

    `source` is the bytes to send, or a file's name; leave it out for `text=`, `frames=` or `endless=`. The
    other keywords are the flags of `pmlink run`. With no `output`, the received bytes come back in the report.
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
        """Has the job ended, well or badly? Then `wait` returns at once."""
        return self._watch.ended.is_set()

    def wait(self, timeout: float | None = None) -> Report:
        """Raises `LinkError` if the link fails. After `timeout`, raises `TimeoutError` and leaves it running."""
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
        while not self.done:
            await asyncio.sleep(_POLL)
        return await asyncio.to_thread(self.wait)

    def stop(self) -> Report | None:
        """End the job as Ctrl-C does, and report on it so far. None if it had not begun."""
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
        self._watch.end(LinkError(_CLOSED))
        self._closer()

    def _start(self, plan: Plan, source: Input, options: LinkOptions) -> None:
        with contextlib.ExitStack() as handed_over:
            stdin = handed_over.enter_context(_open_source(source))
            plan, stdout = self._open_output(plan, options, handed_over)
            plan = with_streams_spooled(plan, self._resources)
            if not is_regular(stdin):  # one try is all that a stream has, so no old partial file may spoil it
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
        """A stream is opened here and inherited, since a name like /dev/fd/63 means nothing to a child."""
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
        endpoints = self._plan.endpoints
        on_event, on_end = partial(self._watch.event, role), partial(self._watch.child_ended, role)
        if role == "channel" and self._plan.has_users_function:
            self._children.append(ChannelThread(settings, endpoints, on_event, on_end, self._plan.own_model))
        else:
            self._children.append(ChildProcess(role, settings, endpoints, on_event, on_end, **streams))

    def _glance(self) -> dict[str, object]:
        with Control(**asdict(self._plan.endpoints)) as impatient:
            return dict(impatient.status())

    def _report_so_far(self, last: LinkStatus) -> Report | None:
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
    """Hears from the children, each in a thread of its own. The first error, or the transmitter's result, ends it."""

    def __init__(self, options: LinkOptions, trace_preface: str) -> None:
        self._trace_preface = trace_preface and f"{trace_preface}\n\n"  # This goes ahead of the first frame's story.
        self._on_notice, self._on_trace = options.get("on_notice"), options.get("on_trace")
        self._starting = {"channel", "receiver"}
        self._lock = threading.Lock()
        self.ready, self.ended = threading.Event(), threading.Event()
        self.outcome: Outcome = TransmitterStatus()
        self.last_statuses: dict[str, object] = {}

    def event(self, role: Role, event: Event) -> None:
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
        with self._lock:
            if not self.ended.is_set():
                self.outcome = outcome
                self.ended.set()
                self.ready.set()


def _open_source(source: Input) -> IO[bytes]:
    if isinstance(source, str | os.PathLike):
        return open_input(source)
    if source is None:
        return Path(os.devnull).open("rb")
    # A file with no name: the transmitter can read it again after a restart, and no kill leaves it behind.
    file = tempfile.TemporaryFile()  # noqa: SIM115
    file.write(source)
    file.seek(0)
    return file


def _close(children: list[ChildProcess | ChannelThread], resources: contextlib.ExitStack) -> None:
    with resources:
        _stop(children)


def _stop(children: list[ChildProcess | ChannelThread]) -> None:
    for child in children:
        child.stop()
    for child in children:
        child.join()


def run(source: Input = None, **options: Unpack[LinkOptions]) -> Report:
    """Run a link to its end, as `pmlink run` does. The arguments are those of `Link`."""
    with Link(source, **options) as link:
        return link.wait()


async def run_async(source: Input = None, **options: Unpack[LinkOptions]) -> Report:
    """`run`, without holding up the event loop. Cancelling it stops the three processes."""
    starting = asyncio.ensure_future(asyncio.to_thread(Link, source, **options))
    try:
        return await (await asyncio.shield(starting)).wait_async()
    finally:
        with contextlib.suppress(Exception):
            await asyncio.to_thread((await starting).close)
