"""The errors that users see. Each message names the cause and, where there is one, the cure."""


class PmlinkError(Exception):
    """The base of every error that pmlink raises on purpose."""

    exit_code = 1


class InputError(PmlinkError, ValueError):
    """Wrong use or bad input."""

    exit_code = 2


class LinkError(PmlinkError):
    """The link, or a check, failed."""


def cause(error: OSError) -> str:
    """The system's words for an error, without its number."""
    return (error.strerror or str(error)).lower()
