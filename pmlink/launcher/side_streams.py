"""The launcher writes a side file itself if that is a stream, as in `--save-noise /dev/stdout`.

Such a name means something else to a child, or nothing, and two children would mix their bytes in a pipe. So they
write a temporary file, which the launcher passes on: a log as it grows, and the others when they have ended.
"""

import contextlib
import os
import tempfile
import threading
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO

from channel.files.rows import recordings_in
from common.errors import InputError, LinkError
from common.files.writing import is_stream, open_stream, write_all, writing
from common.settings import Settings, SideFile
from pmlink.launcher.options import Plan

_FOLLOW_EVERY = 0.1  # A log's new lines are passed on after at most this many seconds.
_CHUNK = 1 << 20  # Files are copied in pieces of this many bytes, so that memory stays small.
_NEEDS_A_FOLDER = "a pattern is kept beside its schedule, so name a regular file"


def with_streams_spooled(plan: Plan, resources: contextlib.ExitStack) -> Plan:
    """Return the plan with a temporary file for each such stream. Closing `resources` passes them on."""
    if (saved := plan.channel.save_noise) and is_stream(saved) and recordings_in(plan.channel.schedule):
        raise InputError(f"cannot write {saved}: {_NEEDS_A_FOLDER}")
    spools: dict[str, str] = {}
    changed = plan._asdict()
    for role, settings in plan._asdict().items():
        for name, flag, _ in settings.flags() if isinstance(settings, Settings) else ():
            file = getattr(settings, name)
            if isinstance(flag, SideFile) and file not in (None, os.devnull) and is_stream(file):
                if name not in spools:
                    stream = resources.enter_context(open_stream(file))
                    spools[name] = str(Path(resources.enter_context(tempfile.TemporaryDirectory()), name))
                    if name == "log":
                        resources.enter_context(_following(Path(spools[name]), stream, file))
                    else:
                        resources.callback(_pass_on, Path(spools[name]), stream, file)
                changed[role] = replace(changed[role], **{name: spools[name]})
    return plan._replace(**changed)


@contextlib.contextmanager
def _following(spool: Path, stream: IO[bytes], name: str) -> Iterator[None]:
    """Copy a growing file to a stream, in a thread, for as long as this context lasts."""
    ended = threading.Event()

    def catch_up() -> None:
        while chunk := file.read(_CHUNK):
            write_all(stream.fileno(), chunk)

    def follow() -> None:
        with contextlib.suppress(OSError):  # The last lines meet the same error below, where it can be reported.
            while not ended.wait(_FOLLOW_EVERY):
                catch_up()

    with spool.open("x+b", buffering=0) as file:
        (follower := threading.Thread(target=follow, daemon=True)).start()
        try:
            yield
        finally:
            ended.set()
            follower.join()
            with writing(name, LinkError):
                catch_up()


def _pass_on(spool: Path, stream: IO[bytes], name: str) -> None:
    """Copy a finished temporary file to its stream, if the child wrote one."""
    if spool.exists():
        with writing(name, LinkError), spool.open("rb") as file:
            while chunk := file.read(_CHUNK):
                write_all(stream.fileno(), chunk)
        # A pattern was played on the running link, and saved beside the file.
        if len(list(spool.parent.glob("[!.]*"))) > 1:
            raise LinkError(f"{name} lacks its pattern: {_NEEDS_A_FOLDER}")
