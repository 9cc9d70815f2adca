"""A scenario fails by raising `Failure`, usually through `require`."""


class Failure(Exception):
    """A scenario has failed. The exception's text is the reason that the table shows."""


def require(condition: object, reason: str) -> None:
    """Fail the scenario with this reason, unless the condition holds."""
    if not condition:
        raise Failure(reason)
