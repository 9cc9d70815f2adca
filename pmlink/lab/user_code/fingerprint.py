"""Name a user's function by all that its answers depend on, so that the results of a changed one stay apart.

The digest covers the code, and what the code refers to: defaults, closures, globals, and the user's other functions,
classes and modules, wherever they are imported. A library's code counts by its name. Comments, line numbers and file
names do not count. Where the digest may miss a change, it is random, so that it matches no stored results.
"""

import os
import re
import sys
from collections.abc import Callable
from functools import partial

from common.terminal.text import say
from pmlink.lab.user_code.doubts import Reach
from pmlink.lab.user_code.survey import Survey

_DIGEST_DIGITS = 12
_LONGEST_NAME = 60

LABEL = re.compile(rf"[a-z][a-z0-9_.-]*@[0-9a-f]{{{_DIGEST_DIGITS}}}")


def label(name: str, digest: str) -> str:
    """Join a name and a digest as plain lower-case text that starts with a letter, which spreadsheets leave alone.

    >>> label("=My rule()", "0123456789abcdef")
    'my_rule@0123456789ab'
    """
    plain = re.sub(r"[^a-z0-9_.-]+", "_", name.lower())[:_LONGEST_NAME].strip("_.-")
    return f"{plain if plain[:1].isalpha() else 'own' + plain}@{digest[:_DIGEST_DIGITS]}"


def name_of(label: str) -> str:
    """Return a label without its digest."""
    return label.partition("@")[0]


class Fingerprint:
    """What is known of a user's function. Making one runs the imports that are inside the function.

    Attributes:
        label: The function's name and digest, as a results file holds them.
        doubt: Why the digest may miss a change, and is therefore random, or None.
        survey: All that the function refers to.
        reach: The part of that which the function can get to.
    """

    def __init__(self, function: Callable[..., object]) -> None:
        inner = function.func if isinstance(function, partial) else function
        self.survey = _settled_survey(function, own_package=str(getattr(inner, "__module__", "")).partition(".")[0])
        self.reach = Reach(function, self.survey)
        self.doubt = next(self.reach.doubts(), None)
        digest = os.urandom(_DIGEST_DIGITS) if self.doubt else self.survey.digest
        self.label = label(getattr(inner, "__name__", type(inner).__name__), digest.hex())


def take_fingerprint(function: Callable[..., object]) -> Fingerprint:
    """Return a function's fingerprint, and tell the user if its results can never be reused."""
    fingerprint = Fingerprint(function)
    if fingerprint.doubt:
        say(
            f"pmlink cannot tell whether {name_of(fingerprint.label)} has changed, since {fingerprint.doubt}. "
            "So no stored trials are reused, and each run gets new rows. "
            "To resume, have it use only plain values that are worked out at the top of its module."
        )
    return fingerprint


def _settled_survey(function: object, own_package: str) -> Survey:
    """Walk until a walk learns nothing new. An import adds a member to a package that may be digested already."""
    mentioned: frozenset[str] = frozenset()
    while True:
        modules = len(sys.modules)
        survey = Survey(function, own_package, mentioned)
        hidden_names = {name for name in survey.mentioned if name.startswith("__")}
        if len(sys.modules) == modules and hidden_names <= mentioned:
            return survey
        mentioned |= hidden_names
