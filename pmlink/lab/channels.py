"""Make the channels of a sweep, and their noise.

On a steady channel, which is named `bsc`, each frame draws its own noise. On any other, a point's frames follow one
another on the noise of the link's channel, as they do on a link with one lane and the same seed.
"""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple, TypeAlias

import numpy as np

from channel.files.layout import NO_CHOICE, ColumnChoice
from channel.files.summary import OnRead
from channel.noise.models import (
    BinarySymmetric,
    GilbertElliott,
    Model,
    NoiseModel,
    Pattern,
    PatternFormat,
    PatternSource,
)
from channel.noise.timeline import Change
from channel.settings import ChannelSettings
from channel.simulated_medium import SimulatedMedium
from common.errors import InputError, PmlinkError
from common.files.writing import PathName
from common.information import MOST_DECIBELS, p_from_snr_db
from common.numerals import parse_number
from pmlink.lab.decisions import Decisions, Noise
from pmlink.lab.point import BSC
from pmlink.lab.results import short
from pmlink.lab.user_code.failures import failure
from pmlink.lab.user_code.fingerprint import label, take_fingerprint
from pmlink.lab.values import Values, numbers_in

Gilbert: TypeAlias = Mapping[str, float] | str

_GILBERT_KEYS = ("good", "bad", "enter", "leave")
_GILBERT_FORM = "good=0.01,bad=0.5,enter=0.001,leave=0.005"


class Channel(NamedTuple):
    """One channel of a sweep, with the name that its results carry."""

    name: str
    p: float | None  # This is the mean flip rate, if it is known.
    snr_db: float | None = None
    settings: ChannelSettings | None = None  # The binary symmetric channel needs none.
    function: NoiseModel | None = None


def channels_of(
    *,
    p: Values[float] | None,
    snr_db: Values[float] | None,
    gilbert: Gilbert | Iterable[Gilbert] | None,
    pattern: "PatternSource | None",
    pattern_format: PatternFormat | None,
    noise: PathName | NoiseModel | None,
    pace: float | None,
    columns: ColumnChoice,
    on_read: OnRead | None,
) -> list[Channel]:
    """Return the channels that the arguments of `simulate` ask for. `on_read` is told what a file held.

    Raises:
        InputError: More than one kind of channel is given, or a value or a file is bad.
    """
    kinds = {"p": p, "snr_db": snr_db, "gilbert": gilbert, "pattern": pattern, "noise": noise}
    if len(given := [name for name, value in kinds.items() if value is not None]) > 1:
        raise InputError(f"give {given[0]} or {given[1]}, not both; sweeps on several channels can share a file")
    if pace is not None and not isinstance(noise, str | os.PathLike):
        raise InputError("in the lab a pace only turns a schedule's times into symbols; leave it out")
    if columns != NO_CHOICE and not isinstance(noise, str | os.PathLike):
        raise InputError("--time-column, --snr-column and --p-column need a schedule's file as --noise")
    if pattern is not None or pattern_format is not None:
        settings = ChannelSettings(p=0, pattern=pattern, pattern_format=pattern_format).with_files_read(on_read)
        return [_scheduled(settings, pattern if isinstance(pattern, str | os.PathLike) else "array")]
    if callable(noise):
        return [Channel(f"function {take_fingerprint(noise).label}", None, None, ChannelSettings(p=0), noise)]
    if noise is not None:
        if not isinstance(noise, str | os.PathLike):
            raise InputError(f"noise must be a function or a schedule's file, not a {type(noise).__name__}")
        settings = ChannelSettings(
            noise=os.fspath(noise), pace=pace, time_column=columns.time, snr_column=columns.snr, p_column=columns.p
        )
        return [_scheduled(settings.with_files_read(on_read), noise)]
    if gilbert is not None:
        several = isinstance(gilbert, Iterable) and not isinstance(gilbert, str | Mapping)
        return [_modelled(_gilbert_elliott(each)) for each in (gilbert if several else [gilbert])]
    if snr_db is not None:
        decibels = numbers_in("the SNR in dB", snr_db, -MOST_DECIBELS, MOST_DECIBELS)
        # The sum turns −0.0 into 0.0.
        return [Channel(BSC, short(p_from_snr_db(each)), each + 0.0) for each in decibels]
    return [Channel(BSC, each) for each in numbers_in("p", 0.05 if p is None else p, 0, 1)]


def check_reliabilities(channel: Channel) -> None:
    """Raise `InputError` unless a demodulator could say how sure it is of each of this channel's symbols."""
    schedule = () if channel.settings is None else channel.settings.schedule
    if channel.function is not None or not all(change.model.states for change in schedule):
        kind = "a pattern" if channel.function is None else "a noise function"
        raise InputError(
            f"{kind} holds no reliabilities, so soft decisions cannot use it; "
            "use hard decisions, or give p, an SNR, Gilbert–Elliott noise or a schedule of those"
        )


class NoiseStream:
    """The noise that the link's channel makes, read at positions that only ever move on."""

    def __init__(self, settings: ChannelSettings, function: NoiseModel | None, decisions: Decisions) -> None:
        self._settings, self._function, self._decisions = settings, function, decisions
        self._medium: SimulatedMedium | None = None
        self._start, self._noise = 0, decisions.no_noise()

    def window(self, position: int, count: int) -> Noise:
        """Return the noise of at least `count` symbols from `position` on."""
        kept = self._noise[position - self._start :]
        if len(kept) < count:
            kept = np.concatenate((kept, self._draw(position + len(kept), count - len(kept))))
        self._start, self._noise = position, kept
        return kept

    def _draw(self, position: int, count: int) -> Noise:
        self._medium = self._medium or SimulatedMedium(self._settings, self._function)
        try:
            return self._decisions.draw(self._medium, position, count)
        except PmlinkError as error:
            raise InputError(str(error)) from None
        except Exception as error:
            raise InputError(f"the noise raised {failure(error)}") from error


def stream_of(channel: Channel, decisions: Decisions, seed: int) -> NoiseStream | None:
    """Return a channel's noise under this seed, or None if each frame draws its own."""
    if channel.settings is None:
        return None
    return NoiseStream(replace(channel.settings, seed=seed), channel.function, decisions)


def _gilbert_elliott(given: object) -> GilbertElliott:
    values = given
    if isinstance(given, str):
        pairs = [part.partition("=") for part in re.split(r"[\s,;]+(?=[a-z]+\s*=)", given.strip().lower())]
        if sorted(key.strip() for key, _, _ in pairs) == sorted(_GILBERT_KEYS):
            values = {key.strip(): parse_number(key, text) for key, _, text in pairs}
    if not isinstance(values, Mapping) or set(values) != set(_GILBERT_KEYS):
        raise InputError(f"Gilbert–Elliott noise is given as {_GILBERT_FORM}, not {repr(given)[:80]}")
    return GilbertElliott(**values)


def _scheduled(settings: ChannelSettings, file: PathName) -> Channel:
    """Name the channel that a file describes. A file that holds just one model gets that model's name."""
    changes: list[Change] = list(settings.schedule)
    if len(changes) == 1 and not changes[0].symbol and changes[0].length is None:
        model = changes[0].model
        if isinstance(model, Pattern) and model.is_exact and not model.offset:
            return Channel(f"pattern {label(Path(file).name, model.recording.digest)}", short(model.p), None, settings)
        if isinstance(model, BinarySymmetric | GilbertElliott):
            return _modelled(model)
    rows = repr([(symbol, model.cells(), length) for symbol, model, length in changes])
    return Channel(f"schedule {label(Path(file).name, sha256(rows.encode()).hexdigest())}", None, None, settings)


def _modelled(model: Model) -> Channel:
    if isinstance(model, BinarySymmetric):
        return Channel(BSC, model.p)
    name = " ".join(["gilbert-elliott", *(f"{key}={abs(value)}" for key, value in asdict(model).items())])
    return Channel(name, short(model.p), None, ChannelSettings(schedule=[Change(0, model)]))
