"""A picture of a frame as a stack of bars. Each bar divides the posterior at one moment."""

from typing import NamedTuple

from matplotlib.figure import Figure
from matplotlib.patches import Patch

TRUE_COLOUR, COLOURS = "#f2a541", ("#a9cbe8", "#dfe3e8")
SHARE_FOR_A_CHARACTER = 0.0125  # A label is left out of a segment that is too narrow for it.


class Segment(NamedTuple):
    share: float
    label: str
    colour: str


def draw_bars(bars, *, title, legend):
    """Draw `bars`, which maps each row's caption to its segments. `legend` maps colours to their meanings."""
    figure = Figure(figsize=(9.5, 1.6 + 0.52 * len(bars)), layout="constrained")
    axes = figure.subplots()
    for height, segments in enumerate(bars.values()):
        left = 0.0
        for share, label, colour in segments:
            axes.barh(height, share, left=left, color=colour, edgecolor="#333333", linewidth=0.5)
            if share > SHARE_FOR_A_CHARACTER * len(label):
                text = axes.text(left + share / 2, height, label, ha="center", va="center", family="monospace", size=9)
                text.set_bbox({"facecolor": colour, "linewidth": 0, "pad": 0.5})
            left += share
    axes.set_yticks(range(len(bars)), list(bars), fontsize=9)
    axes.set(xlim=(0, 1), ylim=(len(bars) - 0.5, -0.5), xlabel="posterior", title=title)
    handles = [Patch(facecolor=colour, edgecolor="#333333", label=meaning) for colour, meaning in legend.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=len(handles), frameon=False)
    return figure
