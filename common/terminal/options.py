"""Turn declared settings into a command's flags."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Argument, Option

from common.net.endpoints import Endpoints
from common.settings import Flag, Repeated, Settings, Switch, Topic, flag_in, flag_name

Given = dict[str, Any]
"""The flags that were given, checked. `Annotated[Given, *classes]` stands for all the flags of those settings."""

Network = Annotated[Given, Endpoints]
Json = Annotated[bool, Option("--json", help="Print the result as JSON on standard output.")]

JsonSummary = Annotated[
    bool, Option("--json", help="Print the summary as JSON on standard output.", rich_help_panel=Topic.WATCHING)
]

_KEYWORD = inspect.Parameter.KEYWORD_ONLY


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Spell out for Typer the parameters that are `Given`, or annotated with a `Flag`.

    Typer is told that they are text, so that our parser reads them and our words refuse them. A `Flag` before the
    signature's `*` is an argument.
    """
    shown: dict[str, inspect.Parameter] = {}
    flags: dict[str, Flag] = {}
    groups: dict[str, dict[str, None]] = {}
    for own in sorted(inspect.signature(command).parameters.values(), key=lambda each: each.annotation is Network):
        classes = [each for each in getattr(own.annotation, "__metadata__", ()) if isinstance(each, type)]
        if flag := flag_in(own.annotation):
            flags[own.name], shown[own.name] = flag, _parameter(own.name, flag, own.default, own.kind != _KEYWORD)
        elif not classes:
            shown[own.name] = own.replace(kind=_KEYWORD)
        for settings in classes:
            assert issubclass(settings, Settings)
            for name, flag, default in settings.flags():
                if flags.setdefault(name, flag) is flag:
                    groups.setdefault(own.name, {})[name], shown[name] = None, _parameter(name, flag, default)

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        for name, flag in flags.items():
            if (text := arguments.pop(name)) not in (None, False, []):
                arguments[name] = flag.read(name, text, flag_name(name) if shown[name].default is None else None)
        for group, names in groups.items():
            arguments[group] = {name: arguments.pop(name) for name in names if name in arguments}
        Endpoints(**arguments.get("network", {}))  # A bad address is refused before anything else is done.
        command(**arguments)

    wrapper.__signature__ = inspect.Signature(list(shown.values()))  # type: ignore[attr-defined]
    wrapper.__annotations__ = {name: parameter.annotation for name, parameter in shown.items()}
    return wrapper


def _parameter(name: str, flag: Flag, default: Any, is_argument: bool = False) -> inspect.Parameter:
    """Return the parameter from which Typer makes one flag, or with `is_argument` one positional argument."""
    is_required, names = default is inspect.Parameter.empty, flag.names or (flag_name(name),)
    says_default = not is_required and default and "Default" not in flag.help
    shown: dict[str, Any] = {"help": f"{flag.help} Default: {default}." if says_default else flag.help}
    shown["rich_help_panel"] = flag.topic
    if isinstance(flag, Switch):
        return inspect.Parameter(name, _KEYWORD, default=False, annotation=Annotated[bool, Option(*names, **shown)])
    shown |= {"metavar": flag.metavar, "autocompletion": (lambda: flag.choices) if flag.choices else None}
    kind: Any = list[str] | None if isinstance(flag, Repeated) else str | None
    annotation = Annotated[kind, Argument(**shown) if is_argument else Option(*names, **shown)]
    return inspect.Parameter(name, _KEYWORD, default=default if is_required else None, annotation=annotation)
