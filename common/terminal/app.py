"""Run a Typer application so that every error is one line and every exit code is the documented one."""

import glob
import os
import sys
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NoReturn

import typer

from common.errors import INTERRUPTED, InputError, PmlinkError, cause
from common.terminal.grouped_help import GroupedCommand, GroupedCommands
from common.terminal.spelling import spell_what_outputs_lack
from common.terminal.text import say

_VERBATIM = ("--text", "--transmitter", "--receiver")  # The values of these flags are not names of files.


class _App(typer.Typer):
    """A Typer application whose commands all have grouped help."""

    def command(self, name: str | None = None, **settings: Any) -> Any:
        return super().command(name, **{"cls": GroupedCommand, **settings})


def new_app(help_text: str | None = None, completion: bool = False) -> typer.Typer:
    """Make a Typer application with plain help. With `completion`, it has flags that set up a shell's completion."""
    return _App(
        cls=GroupedCommands,
        help=help_text,
        add_completion=completion,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # Plain help starts faster, and keeps the examples as they are written.
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def run_command(command: Callable[..., None], name: str) -> NoReturn:
    """Run one function as the whole program called `name`, and exit."""
    app = new_app()
    app.command()(command)
    run_app(app, name)


def run_app(app: typer.Typer, name: str) -> NoReturn:
    """Run an application on this process's arguments as the program called `name`, and exit."""
    spell_what_outputs_lack()
    try:
        sys.exit(app(_arguments(), prog_name=name, standalone_mode=False) or 0)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except typer.Abort as abort:  # Typer takes any EOFError for a user who has left a prompt, and we have none.
        raise abort.__cause__ or abort from None
    except PmlinkError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
        _fail(f"{error.filename}: {cause(error)}" if error.filename else cause(error), PmlinkError.exit_code)
    except Exception as error:
        # Typer gives no public name to the base class of its usage errors.
        if not hasattr(error, "format_message"):
            raise
        context = getattr(error, "ctx", None)
        _fail(
            f"{error.format_message()} (see {context.command_path if context else name} --help)", InputError.exit_code
        )


def _arguments() -> list[str]:
    """Return the program's arguments, with ~ and * expanded on Windows, where no shell does that.

    Typer would do it too, but also in a text to send, and it would expand $, % and [ ] as well.
    """
    arguments = []
    for before, argument in pairwise(sys.argv):
        if sys.platform != "win32" or before in _VERBATIM or argument.startswith("-"):
            arguments.append(argument)
        else:
            name = os.path.expanduser(argument)  # noqa: PTH111
            arguments += sorted(glob.glob(name.replace("[", "[[]"), recursive=True)) or [name]  # noqa: PTH207
    return arguments


def _fail(message: str, exit_code: int) -> NoReturn:
    say(f"error: {message}")
    sys.exit(exit_code)
