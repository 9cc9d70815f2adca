"""Plain help lists its flags and commands under headings, and cuts no sentence off.

Typer knows headings only in the help that it draws with Rich, which is slow to import. These classes read the same
`rich_help_panel`, and write plain text. Typer gives Click's context and formatter no public name, hence the `Any`.
"""

import sys
from typing import Any

from typer.core import TyperCommand, TyperGroup

from common.settings import Topic

_FLAG_COLUMN = 22  # A longer flag gets a line to itself, so that the sentences keep most of 80 columns.

Rows = dict[str, list[tuple[str, str]]]


class GroupedCommand(TyperCommand):
    """A command whose help lists its flags by `Topic`. Those that have none come last but for the addresses."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        rows: Rows = {heading: [] for heading in ("Arguments", *Topic)}
        for parameter in self.get_params(ctx):
            if (row := parameter.get_help_record(ctx)) is not None:
                topic = getattr(parameter, "rich_help_panel", None) or Topic.OTHER
                rows["Arguments" if parameter.param_type_name == "argument" else topic].append(row)
        _write(formatter, rows)


class GroupedCommands(TyperGroup):
    """A group whose help lists its commands under their headings, each with the whole of its first sentence."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        rows: Rows = {}
        for name, command in self.commands.items():
            heading = getattr(command, "rich_help_panel", None) or "Commands"
            rows.setdefault(heading, []).append((name, command.get_short_help_str(limit=sys.maxsize)))
        _write(formatter, rows)


def _write(formatter: Any, rows: Rows) -> None:
    """Write a section for each heading that has rows."""
    for heading, its_rows in rows.items():
        if its_rows:
            with formatter.section(heading):
                formatter.write_dl(its_rows, col_max=_FLAG_COLUMN)
