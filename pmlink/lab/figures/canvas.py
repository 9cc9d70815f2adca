"""Style a figure, and save it. Nothing here touches pyplot, or leaves Matplotlib's settings changed."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

import matplotlib.style
from matplotlib.figure import Figure

from common.errors import InputError
from common.files.writing import write_file

# With no date in it, the same results give the same file.
_METADATA: dict[str, dict[str, None]] = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}

_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Serif"],  # Both come with Matplotlib.
    "mathtext.fontset": "stix",
    "font.size": 10,
    "axes.titlesize": 10,
    "figure.titlesize": 10,
    "legend.fontsize": 9,
    "legend.framealpha": 1.0,
    "legend.edgecolor": "0.8",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "0.9",
    "lines.linewidth": 1.0,
    "lines.markersize": 3.5,
    "lines.markeredgewidth": 0.8,
    "savefig.dpi": 200,
    "pdf.fonttype": 42,  # This is TrueType, since publishers refuse Type 3.
    "svg.hashsalt": "pmlink",
}


class _NotebookFigure(Figure):
    """This figure shows itself in a notebook, which a plain one does only once pyplot has been used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with matplotlib.style.context(["default", _STYLE]):
            self.savefig(image, format="png", dpi=120)
        return image.getvalue()


@contextmanager
def new_figure(width: float, height: float) -> Iterator[Figure]:
    """Yield a figure of so many inches. Draw and save it inside the block, where the style holds."""
    with matplotlib.style.context(["default", _STYLE]):
        yield _NotebookFigure((width, height), layout="constrained")


def format_of(name: str | PathLike[str]) -> str:
    kind = Path(name).suffix[1:].lower()
    if kind not in _METADATA:
        raise InputError(f"a figure's name must end in .png, .svg or .pdf, and {name} does not")
    return kind


def save(figure: Figure, name: str | PathLike[str]) -> None:
    kind, image = format_of(name), io.BytesIO()
    figure.savefig(image, format=kind, metadata=_METADATA[kind])
    write_file(name, image.getvalue())
