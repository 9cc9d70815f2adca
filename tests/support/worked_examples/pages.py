"""How a worked example's numbers get into its page.

A table is found by its header row, so a page needs no markers. Tables that share a header are filled in order. Numbers
in the prose are held by *claims*: phrases that are made from the codec's values, and that the page must contain.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

DOCS = Path(__file__).parents[3] / "docs"
TABLE = re.compile(r"^(\|.*)\n(?:\|.*\n)*", re.MULTILINE)


def bits(text):
    return np.array([int(bit) for bit in text], np.uint8)


def word(symbols):
    return "".join(str(symbol) for symbol in symbols)


def code(symbols):
    return f"`{word(symbols)}`"


def decimal(probability):
    return f"{probability:.4f}" if probability >= 1e-3 else f"{probability:.1e}".replace("e-0", "e-")


def listed(values):
    return ", ".join(str(value) for value in values)


def row(cells):
    return "| " + " | ".join(str(cell) for cell in cells) + " |"


def marked(cells, is_true):
    """Set the true message's row in bold."""
    return [f"**{cell}**" if is_true and cell != "" else cell for cell in cells]


@dataclass
class Example:
    page: str
    tables: list = field(default_factory=list)
    claims: list = field(default_factory=list)

    @property
    def path(self):
        return DOCS / self.page

    def text(self):
        return self.path.read_text(encoding="utf-8")

    def add_table(self, header, rows):
        lines = [row(header), "|---" * len(header) + "|", *map(row, rows)]
        self.tables.append((lines[0], "\n".join(lines) + "\n"))

    def with_tables(self, text):
        """Return the page's text with every table of this example in its place."""
        waiting = list(self.tables)

        def fill(found):
            for index, (header, _) in enumerate(waiting):
                if header == found[1]:
                    return waiting.pop(index)[1]
            return found[0]

        text = TABLE.sub(fill, text)
        if waiting:
            raise ValueError(f"{self.page} has no table with the header {waiting[0][0]}")
        return text

    def missing_claims(self):
        prose = " ".join(self.text().split())
        return [claim for claim in self.claims if claim not in prose]
