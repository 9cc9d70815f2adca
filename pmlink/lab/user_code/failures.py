"""Tell a user what went wrong in a function of their own."""

import traceback
from pathlib import Path

from pmlink.lab.user_code.ownership import is_library

_LONGEST_MESSAGE = 200  # An exception's text may hold a whole array.
_NOT_THE_USERS = ("<frozen", str(Path(__file__).parents[1]))


def failure(error: BaseException) -> str:
    """Describe an exception in one line, with the innermost place in the user's own code."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not (frame.filename.startswith(_NOT_THE_USERS) or is_library(frame.filename))
    ]
    place = f" (in {frames[-1].name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {str(error)[:_LONGEST_MESSAGE]}{place}"
