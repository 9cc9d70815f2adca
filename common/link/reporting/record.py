"""A map with typed keys: mypy checks each name, and JSON gets just those that were given."""

from functools import cache
from types import UnionType
from typing import Annotated, Any, Literal, Self, Union, dataclass_transform, get_args, get_origin, get_type_hints

Fraction = Annotated[float, 0, 1]

_LARGEST_NUMBER = 1e305  # this keeps NaN and infinity out, and lets a group of 2^1000 messages in


@dataclass_transform(kw_only_default=True)
class Record:
    """Subclasses declare fields as a dataclass does. It is false if it has none, as from a peer that is down."""

    def __init__(self, **given: object) -> None:
        vars(self).update(given)

    def __bool__(self) -> bool:
        return bool(vars(self))

    def __or__(self, other: Self) -> Self:
        return type(self)(**vars(self) | vars(other))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({vars(self)})"

    def as_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def read(cls, given: object) -> Self:
        """From a peer. A value of the wrong type, or an absurd one, is merely absent."""
        values = given if isinstance(given, dict) else {}
        kind: type = cls
        return cls(**{key: values[key] for key, hint in _hints(kind) if key in values and fits(values[key], hint)})


def fits(value: Any, hint: Any) -> bool:
    origin, parts = get_origin(hint), get_args(hint)
    if hint is Any:
        return True
    if origin in (Union, UnionType):
        return any(fits(value, part) for part in parts)
    if origin is Annotated:
        return fits(value, parts[0]) and bool(parts[1] <= value <= parts[2])
    if origin is Literal:
        return value in parts
    if origin is dict:
        return type(value) is dict and all(fits(key, parts[0]) and fits(value[key], parts[1]) for key in value)
    if hint is float:
        return type(value) in (int, float) and abs(value) <= _LARGEST_NUMBER
    return type(value) is hint and (hint is not int or 0 <= value < 2**64)


@cache
def _hints(kind: type) -> list[tuple[str, Any]]:
    return list(get_type_hints(kind, include_extras=True).items())
