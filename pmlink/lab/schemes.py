"""All that the lab needs to know about each scheme.

The grid, the frame runner, the results file, the table and the plots look a scheme up here, and then ask it. A new
scheme needs an entry in `SCHEMES`, and a module of its name in `pmlink.lab.frames` that has a `run_trials`.
"""

from dataclasses import dataclass
from typing import Any, Literal, Protocol, cast, get_args

from common import limits
from common.code import parameters
from common.code.parameters import Feedback, SchemeName, scheme_named_by
from pmlink.lab.decisions import DECISIONS, HARD, SOFT, Decisions

FEEDBACKS = get_args(Feedback)
NO_RULE = ""

BoundKind = Literal["vlf", "sed", "no feedback"]

IDLE_VALUES: dict[str, Any] = {
    "design_p": None,
    "rule": NO_RULE,
    "threshold": "fixed",
    "lists": "levels",
    "slack": None,
}
"""These settings belong to some schemes only. In the points and results of the others, they have these values."""


@dataclass(frozen=True)
class Scheme:
    """One scheme, as the lab sees it.

    Attributes:
        title: What users are told that it is.
        feedback: The value of the setting `feedback` that it has.
        decisions: How its receiver hears the channel.
        own_settings: Those of `IDLE_VALUES` that mean something to it.
        echoes_every_symbol: Whether each symbol is a round trip, so that the blocklength tells the round trips.
        bounds: The known bounds that belong beside its rates.
        results_format: The oldest format of results file, from 2 on, that can hold its rows.
        simulator: What users are told is being compiled for it.
        stream_simulator: The same for noise that is handed to it, if that is compiled apart.
    """

    title: str
    feedback: Feedback
    decisions: Decisions
    own_settings: tuple[str, ...]
    echoes_every_symbol: bool
    bounds: tuple[BoundKind, ...]
    results_format: int
    simulator: str
    stream_simulator: str | None = None

    def takes(self, setting: str) -> bool:
        """Tell whether this setting of a point means anything to the scheme."""
        return setting in self.own_settings or setting not in IDLE_VALUES


# For each kind of decisions, the first scheme here is the default.
SCHEMES: dict[SchemeName, Scheme] = {
    "full": Scheme(
        title="full feedback",
        feedback="full",
        decisions=HARD,
        own_settings=("design_p", "rule", "threshold", "lists"),
        echoes_every_symbol=True,
        bounds=("vlf", "sed", "no feedback"),
        results_format=2,
        simulator="simulator",
        stream_simulator="simulator for other channels",
    ),
    "sparse": Scheme(
        title="sparse feedback",
        feedback="sparse",
        decisions=HARD,
        own_settings=("design_p", "slack"),
        echoes_every_symbol=False,
        bounds=("vlf", "no feedback"),
        results_format=2,
        simulator="sparse simulator",
    ),
    "soft": Scheme(
        title="soft decisions",
        feedback="sparse",
        decisions=SOFT,
        own_settings=("slack",),
        echoes_every_symbol=False,
        bounds=(),  # All the bounds that the lab knows are those of the binary symmetric channel.
        results_format=3,
        simulator="soft simulator",
    ),
}


class HasScheme(Protocol):
    """A point or a result, whose settings say which scheme it is of."""

    @property
    def feedback(self) -> str: ...
    @property
    def decisions(self) -> str: ...


def scheme_of(row: HasScheme) -> Scheme:
    """Return the scheme of a point or a result."""
    return scheme_with(feedback=row.feedback, decisions=row.decisions)


def scheme_with(*, feedback: str, decisions: str) -> Scheme:
    """Return the scheme that has these settings, which is the one that `Code.scheme` names.

    Raises:
        InputError: A setting has an unknown value.
    """
    limits.check_choice("feedback", feedback, FEEDBACKS)
    limits.check_choice("decisions", decisions, DECISIONS)
    return SCHEMES[scheme_named_by(cast(Feedback, feedback), cast(parameters.Decisions, decisions))]
