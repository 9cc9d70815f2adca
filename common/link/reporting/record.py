"""A record is a map with typed keys. mypy checks each name, and JSON gets just the keys that were given."""

from collections.abc import Callable, Sequence
from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, Self, Union, dataclass_transform, get_args, get_origin, get_type_hints

Fraction = Annotated[float, 0, 1]

_LARGEST_NUMBER = 1e305  # This keeps NaN and infinity out, and lets a group of 2^1000 messages in.
_INTEGERS = 2**64  # Every integer in a record is a count, and msgpack carries none as large as this.
_UNFIT = object()  # A reader returns this for a value that it refuses, since None may be a proper value.
_Reader = Callable[[Any], Any]  # It returns the value as a field keeps it, or `_UNFIT`.


@dataclass_transform(kw_only_default=True)
class Record:
    """A subclass declares fields as a dataclass does. A record with none set, as from a peer that is down, is false."""

    def __init__(self, **given: object) -> None:
        vars(self).update(given)

    def __bool__(self) -> bool:
        return bool(vars(self))

    def __or__(self, other: Self) -> Self:
        """Return a record with the fields of both, where the other's take precedence."""
        return type(self)(**vars(self) | vars(other))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"

    def as_dict(self) -> dict[str, Any]:
        """Return the fields that were given. Records within it become maps too."""
        return {key: _plain(value) for key, value in vars(self).items()}

    @classmethod
    def read(cls, given: object) -> Self:
        """Read a map that came from a peer. A value of the wrong type, or an absurd one, is merely absent."""
        values, record = given if isinstance(given, dict) else {}, cls()
        kind: type = cls
        for key, read in _field_readers(kind):
            if key in values and (value := read(values[key])) is not _UNFIT:
                setattr(record, key, value)
        return record


def fits(value: Any, hint: Any) -> bool:
    """Say whether a value is of this type, and not absurd.

    An `Annotated` type carries either its lowest and highest value, or a function that accepts or refuses a value.
    """
    return _reader(hint)(value) is not _UNFIT


def _plain(value: object) -> object:
    """Return a value with every record in it turned into a map."""
    if isinstance(value, Record):
        return value.as_dict()
    return [_plain(item) for item in value] if isinstance(value, list) else value


@cache
def _field_readers(kind: type) -> list[tuple[str, _Reader]]:
    """Return the name and the reader of each field of a class of records."""
    return [(key, _reader(hint)) for key, hint in get_type_hints(kind, include_extras=True).items()]


@cache  # Taking a type apart is slow, and a frame's replay has thousands of values.
def _reader(hint: Any) -> _Reader:
    """Return the function that reads a value of this type, and makes records of the maps that stand for them."""
    origin, parts = get_origin(hint), get_args(hint)
    if origin in (Union, UnionType):
        readers = [_reader(part) for part in parts]
        return lambda value: next((found for read in readers if (found := read(value)) is not _UNFIT), _UNFIT)
    if origin is Sequence:
        read_item = _reader(parts[0])
        return lambda value: _UNFIT if type(value) is not list else _unless_any_unfit([*map(read_item, value)])
    if origin is None and isinstance(hint, type) and issubclass(hint, Record):
        return lambda value: hint.read(value) if type(value) is dict else _UNFIT
    accepts = _test_for(hint)
    return lambda value: value if accepts(value) else _UNFIT


def _unless_any_unfit(items: list[object]) -> object:
    return _UNFIT if any(item is _UNFIT for item in items) else items


def _test_for(hint: Any) -> Callable[[Any], bool]:
    """Return the function that tells whether a value has this type, which must hold no records."""
    origin, parts = get_origin(hint), get_args(hint)
    if hint is Any:
        return lambda _: True
    if origin is Annotated:
        has_type = _test_for(parts[0])
        is_allowed = parts[1] if callable(parts[1]) else lambda value: parts[1] <= value <= parts[2]
        return lambda value: has_type(value) and bool(is_allowed(value))
    if origin is Literal:
        return lambda value: value in parts
    if origin is dict:
        return lambda value: type(value) is dict and all(fits(k, parts[0]) and fits(value[k], parts[1]) for k in value)
    if hint is float:
        return lambda value: type(value) in (int, float) and abs(value) <= _LARGEST_NUMBER
    return lambda value: type(value) is hint and (hint is not int or 0 <= value < _INTEGERS)
