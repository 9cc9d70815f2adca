"""Run a Typer application so that every error is one line and every exit code is the documented one."""

import glob
import os
import sys
from collections.abc import Callable
from itertools import pairwise
from typing import NoReturn

import typer

from common.errors import PmlinkError, cause
from common.terminal.spelling import spell_what_outputs_lack
from common.terminal.text import say

INTERRUPTED = 130

_VERBATIM = ("--text", "--transmitter", "--receiver")  # the flags whose values are text or commands


def new_app(help_text: str | None = None, completion: bool = False) -> typer.Typer:
    return typer.Typer(
        help=help_text,
        add_completion=completion,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # plain help starts faster, and keeps the examples as they are written
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )


def run_command(command: Callable[..., None], name: str) -> NoReturn:
    app = new_app()
    app.command()(command)
    run_app(app, name)


def run_app(app: typer.Typer, name: str) -> NoReturn:
    spell_what_outputs_lack()
    try:
        sys.exit(app(_arguments(), prog_name=name, standalone_mode=False) or 0)
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
    except typer.Abort as abort:  # Typer takes any EOFError for a user who has left a prompt, and we have none
        raise abort.__cause__ or abort from None
    except PmlinkError as error:
        _fail(str(error), error.exit_code)
    except OSError as error:
        _fail(f"{error.filename}: {cause(error)}" if error.filename else cause(error), 1)
    except Exception as error:
        # Typer gives no public name to the base class of its usage errors.
        if not hasattr(error, "format_message"):
            raise
        context = getattr(error, "ctx", None)
        _fail(f"{error.format_message()} (see {context.command_path if context else name} --help)", 2)


def _arguments() -> list[str]:
    """On Windows no shell expands ~ and *. Typer would, but also in a text to send, and $, % and [ ] as well."""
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
