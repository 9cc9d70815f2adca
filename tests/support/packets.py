"""Plain packets for unit tests, which name only the fields that they care about."""

from common.wire.packets import MOST_SYMBOLS, Echo, Hello, Round

JOB, SESSION = b"j" * 16, b"s" * 16


def a_hello(**fields):
    code = {"k": 100, "epsilon": 1e-6, "rule": "sed", "threshold": "fixed", "lists": "levels", "design_p": None}
    return Hello(
        **{"job": JOB, "epoch": 0, "mode": "frames", "start": "resume", "lanes": 2048, "coin_seed": 0} | code | fields
    )


def a_round(**fields):
    counts = dict.fromkeys(("number", "attempt", "position", "active", "steps", "fresh", "pilots"), 0)
    rest = {"job": JOB, "session": SESSION, "design_p": None, "blocks": b"", "last": False, "symbols": b""}
    return Round(**counts | rest | fields)


def an_echo(**fields):
    counts = dict.fromkeys(("number", "attempt", "digest", "pilots", "steps", "size"), 0)
    rest = {"job": JOB, "session": SESSION, "budget": MOST_SYMBOLS, "design_p": None, "outage": False}
    return Echo(**counts | rest | {"reports": b"", "symbols": b""} | fields)
