"""The keywords of `Link` and `run`, which are the flags of `pmlink run`, and whose they are."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from typing import Any, Literal, NamedTuple

from channel.models import NoiseModel
from channel.rows import row_from
from channel.schedule import read_schedule
from channel.settings import ChannelSettings
from common.code.parameters import Lists, Rule, Threshold
from common.errors import InputError
from common.limits import check_probability, clamp_design_p, seed_or_new
from common.link.faults import parse_fault
from common.net.endpoints import AddressOptions, Endpoints
from receiver.settings import ReceiverSettings
from transmitter.settings import DEFAULT_P, Endless, TransmitterSettings

PathName = str | os.PathLike[str]

DEFAULT_TIMEOUT = 60.0


class LinkOptions(AddressOptions, total=False):
    output: PathName | None
    frames: int | None
    endless: Endless | None
    k: int | None
    epsilon: float | None
    rule: Rule
    threshold: Threshold
    lists: Lists
    design_p: float | Literal["auto"] | None
    lanes: int | None
    restart: bool
    p: float
    pace: float | None
    noise: PathName | NoiseModel | None
    save_noise: PathName | None
    faults: Sequence[str]
    seed: int | None
    timeout: float | None
    capture: PathName | None
    port: int | None
    on_notice: Callable[[str], None] | None
    on_trace: Callable[[str], None] | None


class Plan(NamedTuple):
    transmitter: TransmitterSettings
    channel: ChannelSettings
    receiver: ReceiverSettings
    endpoints: Endpoints
    own_model: NoiseModel | None


def plan_for(options: LinkOptions) -> Plan:
    """Check every option, before any process is started."""
    if unknown := options.keys() - LinkOptions.__optional_keys__:
        raise TypeError(f"unknown option {min(unknown)!r}")
    noise = options.get("noise")
    own_model = noise if callable(noise) else None
    given: dict[str, Any] = {"p": DEFAULT_P if own_model is None else 0.0, "timeout": DEFAULT_TIMEOUT, **options}
    given = {name: _plain(value) for name, value in given.items() if value is not None}
    given |= {"seed": seed_or_new(options.get("seed")), "trace": options.get("on_trace") is not None}
    if noise is not None and not callable(noise):
        given["schedule"] = [row_from(change) for change in read_schedule(noise)]
    if "frames" in given or given.get("endless") == "frames":
        known_p = clamp_design_p(check_probability("p", given.get("p")))
        given.setdefault("design_p", known_p if own_model is None else "auto")
    if given.keys() & {"frames", "endless"} and given.get("output", os.devnull) not in (os.devnull, "-"):
        raise InputError("--frames and --endless carry no file, so they take no output")
    specs = given.get("faults", ())
    specs = [specs] if isinstance(specs, str) else specs
    faults = {path: [spec for spec in specs if parse_fault(spec).path == path] for path in ("forward", "feedback")}
    return Plan(
        TransmitterSettings(**_fields_of(TransmitterSettings, given)),
        ChannelSettings(**_fields_of(ChannelSettings, given | {"faults": faults["forward"]})),
        ReceiverSettings(**_fields_of(ReceiverSettings, given | {"faults": faults["feedback"]})),
        Endpoints(**_fields_of(Endpoints, given)),
        own_model,
    )


def _plain(value: Any) -> Any:
    """Paths and NumPy's numbers, as JSON can carry them to a child."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.item() if getattr(value, "ndim", None) == 0 else value


def _fields_of(settings: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    return {field.name: given[field.name] for field in fields(settings) if field.name in given}
