"""How a scenario fails."""


class Failure(Exception):
    """Its text is the reason that the table shows."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Failure(reason)
