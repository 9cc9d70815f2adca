"""The keywords of `Link` and `run` are the flags of `pmlink run`. This checks them, and deals them to the processes."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from channel.modem_settings import InputFormat, ModemFunction, OutputFormat, check_addresses
from channel.noise.models import NoiseModel, PatternFormat, PatternSource
from channel.settings import ChannelSettings
from channel.soft_refusals import refusal_at_start
from common.code.parameters import Decisions, Feedback, Lists, Rule, Threshold
from common.errors import InputError
from common.file_clashes import check_apart
from common.files.writing import PathName
from common.limits import clamp_design_p, seed_or_new
from common.link.faults import parse_fault
from common.net.endpoints import AddressOptions, Endpoints
from receiver.settings import ReceiverSettings
from transmitter.settings import Endless, TransmitterSettings

DEFAULT_TIMEOUT = 60.0  # All three processes are our own, so a minute with no progress means that one is stuck.


class LinkOptions(AddressOptions, total=False):
    """These are the keywords that `Link`, `run` and `run_async` take. `Link` explains them."""

    text: str | None
    output: PathName | None
    frames: int | None
    endless: Endless | None
    k: int | None
    epsilon: float | None
    feedback: Feedback
    decisions: Decisions
    slack: float | None
    window: int | Literal["auto"] | None
    rule: Rule | None
    threshold: Threshold
    lists: Lists
    design_p: float | Literal["auto"] | None
    lanes: int | None
    restart: bool
    p: float
    snr_db: float | None
    pattern: "PatternSource | None"
    pattern_format: PatternFormat | None
    modem: str | ModemFunction | None
    modem_input: InputFormat | None
    modem_output: OutputFormat | None
    pace: float | None
    noise: PathName | NoiseModel | None
    time_column: str | int | None
    snr_column: str | int | None
    p_column: str | int | None
    save_noise: PathName | None
    faults: Sequence[str]
    seed: int | None
    timeout: float | None
    capture: PathName | None
    log: PathName | None
    port: int | None
    on_notice: Callable[[str], None] | None
    on_trace: Callable[[str], None] | None


class Plan(NamedTuple):
    """A plan holds the checked settings of the three processes, their addresses, and a user's noise function if any."""

    transmitter: TransmitterSettings
    channel: ChannelSettings
    receiver: ReceiverSettings
    endpoints: Endpoints
    own_model: NoiseModel | None

    @property
    def has_users_function(self) -> bool:
        """Whether the channel calls a function of the user's, and so must run in the user's process."""
        return self.own_model is not None or callable(self.channel.modem)


def plan_for(options: LinkOptions, source: object = None) -> Plan:
    """Check every option before any process is started, and return the plan.

    Raises:
        InputError: A value will not do, or two do not go together.
        TypeError: A keyword is unknown.
    """
    if unknown := options.keys() - LinkOptions.__optional_keys__:
        raise TypeError(f"unknown option {min(unknown)!r}")
    noise = options.get("noise")
    own_model = noise if callable(noise) else None
    given: dict[str, Any] = {"timeout": DEFAULT_TIMEOUT, **options}
    given = {name: _plain(value) for name, value in given.items() if value is not None}
    given = {"seed": seed_or_new(None), "trace": "on_trace" in given} | given
    if own_model is not None:
        given = ({} if "snr_db" in given else {"p": 0.0}) | given | {"noise": None}
    if given.keys() & {"frames", "endless"} and given.pop("output", os.devnull) not in (os.devnull, "-"):
        raise InputError("--frames and --endless carry no file, so they take no output")
    specs = given.get("faults", ())
    specs = [specs] if isinstance(specs, str) else specs
    faults = {path: [spec for spec in specs if parse_fault(spec).path == path] for path in ("forward", "feedback")}
    transmitter = TransmitterSettings.among(given)
    channel = ChannelSettings.among(given | {"faults": faults["forward"]})
    receiver = ReceiverSettings.among(
        {"output": None} | given | {"faults": faults["feedback"], "scheme": transmitter.scheme}
    )
    check_apart(transmitter, channel, receiver, input=source)
    channel = channel.with_files_read(on_read=options.get("on_notice"))
    if transmitter.decisions == "soft" and (reason := refusal_at_start(channel, has_own_model=own_model is not None)):
        raise InputError(reason)
    if not transmitter.follows_noise and transmitter.design_p is None:
        is_p_known = own_model is None and channel.modem is None
        transmitter = replace(transmitter, design_p=clamp_design_p(channel.p) if is_p_known else "auto")
        if is_p_known and (on_notice := options.get("on_notice")) and (warning := _design_warning(channel)):
            on_notice(warning)
    endpoints = Endpoints.among(given)
    check_addresses(channel.modem, endpoints)
    return Plan(transmitter=transmitter, channel=channel, receiver=receiver, endpoints=endpoints, own_model=own_model)


def _design_warning(channel: ChannelSettings) -> str:
    """Return a warning if a schedule plays other noise than the `--p` for which frames mode designs its code."""
    played = {change.model.p for change in channel.schedule}
    if played <= {channel.p}:
        return ""
    noise = f"p = {min(played):.3g}" + (f" to {max(played):.3g}" if len(played) > 1 else "")
    return (
        f"The frames are designed for p = {clamp_design_p(channel.p):.3g}, but the schedule plays {noise}. "
        "Give --design-p a number, or auto to follow the noise."
    )


def _plain(value: Any) -> Any:
    """Turn a path or a NumPy scalar into Python's own text or number, and leave any other value as it is."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if getattr(value, "ndim", None) == 0 else value
