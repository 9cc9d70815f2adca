"""The files of the page that are shipped in this package."""

from functools import cache
from importlib.resources import files


@cache
def asset(name: str) -> str:
    """Return the text of a style sheet or a template."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")
