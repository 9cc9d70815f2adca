"""Write text to a terminal, so that what a user or a peer wrote stays text."""

import contextlib
import os
import sys

from common.errors import LinkError, cause


def printable(text: str) -> str:
    """Return the text as one line, with control characters spelled out, so that none can move the cursor."""
    return "".join(char if char.isprintable() else char.encode("unicode_escape").decode() for char in text)


def say(message: str) -> None:
    """Write one line for the user to standard error. If that is closed, the line is dropped."""
    if sys.stderr is not None:  # Otherwise print would use standard output, where the received bytes go.
        with contextlib.suppress(OSError):
            print(printable(message), file=sys.stderr, flush=True)


def show(result: str) -> None:
    """Write a result to standard output.

    Raises:
        LinkError: Standard output cannot be written, as when its reader has left.
    """
    try:
        print(result, flush=True)
    except OSError as error:
        # Otherwise Python would try again at exit, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise LinkError(f"cannot write to standard output: {cause(error)}") from None


def shares_output() -> bool:
    """Tell whether results and messages go to the same place: a terminal, or with 2>&1 a file or a pipe."""
    with contextlib.suppress(OSError, AttributeError, ValueError):
        return sys.stdout.isatty() or os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    return False


def end_shared_line() -> None:
    """Start a new line where messages follow received bytes, which need not have ended their own."""
    if shares_output():
        say("")
