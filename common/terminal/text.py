"""Text for a terminal. What a user or a peer wrote must stay text."""

import contextlib
import os
import sys

from common.errors import LinkError, cause


def printable(text: str) -> str:
    """One line, with control characters spelled out, so that none can move the cursor."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def say(message: str) -> None:
    """A line for the user, on standard error."""
    if sys.stderr is not None:  # or print would fall back on standard output, where the received bytes go
        with contextlib.suppress(OSError):
            print(printable(message), file=sys.stderr, flush=True)


def show(result: str) -> None:
    """A result, on standard output."""
    try:
        print(result, flush=True)
    except OSError as error:
        # Or Python would try again at exit, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise LinkError(f"cannot write to standard output: {cause(error)}") from None


def shares_output() -> bool:
    """Whether results and messages go to the same place: a terminal, or with 2>&1 a file or a pipe."""
    with contextlib.suppress(OSError, AttributeError, ValueError):
        return sys.stdout.isatty() or os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    return False


def end_shared_line() -> None:
    """Received bytes need not end their line, and the summary should start on its own."""
    if shares_output():
        say("")
