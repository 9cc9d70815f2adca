"""Define the errors that users see. Each message names the cause and, where there is one, the cure."""

INTERRUPTED = 130  # A shell gives this exit code to a command that Ctrl-C has ended.


class PmlinkError(Exception):
    """This is the base of every error that pmlink raises on purpose. A command exits with its `exit_code`."""

    exit_code = 1


class InputError(PmlinkError, ValueError):
    """The user has asked for something that cannot be done, or has given a bad file or value."""

    exit_code = 2


class LinkError(PmlinkError):
    """The link, or a check, failed."""


def cause(error: OSError) -> str:
    """Return the system's words for an error, in lower case and without its number."""
    return (error.strerror or str(error)).lower()
