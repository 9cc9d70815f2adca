"""An extension of Griffe, the reader of docstrings, which shows their doctests as code.

Markdown would take a line that starts with `>>>` for three nested quotations.
"""

import re

import griffe

DOCTEST = re.compile(r"^>>> .*(\n.+)*", re.MULTILINE)


class FenceDoctests(griffe.Extension):
    """Puts a fence around each paragraph of a docstring that starts with a prompt."""

    def on_instance(self, *, obj, **_):
        if obj.docstring:
            obj.docstring.value = DOCTEST.sub(r"```pycon\n\g<0>\n```", obj.docstring.value)
