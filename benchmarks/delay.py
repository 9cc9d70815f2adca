"""python -m benchmarks.delay: draws the time for one file against the delay, into docs/figures/delay.png."""

from pathlib import Path

from matplotlib.axes import Axes

from benchmarks.link import MIB, transfer
from pmlink.lab.figures import canvas

DELAYS = (0, 5, 20, 50, 100, 200, 400, 600)  # milliseconds
MOST_SECONDS = 20  # a point that would take longer is worked out from the rounds
MODES = {
    "full": (),
    "sparse, --window 1": ("--feedback", "sparse", "--window", "1"),
    "sparse, --window auto": ("--feedback", "sparse", "--window", "auto"),
}
FIGURE = Path(__file__).parents[1] / "docs" / "figures" / "delay.png"


def curve(flags: tuple[str, ...]) -> list[tuple[int, float, bool]]:
    """(delay, seconds, whether it was measured). With no window, each round adds one delay."""
    first = transfer(MIB, "--seed", "1", *flags)
    points = [(0, first.seconds, True)]
    for delay in DELAYS[1:]:
        worked_out = first.seconds + first.rounds * delay / 1000
        if worked_out > MOST_SECONDS and "auto" not in flags:
            points.append((delay, worked_out, False))
        else:
            run = transfer(MIB, "--seed", "1", "--fault", f"feedback:delay={delay}", *flags)
            points.append((delay, run.seconds, True))
    return points


def draw(axes: Axes) -> None:
    axes.set(xlabel="Delay of the feedback (ms)", ylabel="Seconds for 1 MiB at p = 0.05", yscale="log")
    for label, flags in MODES.items():
        points = curve(flags)
        print(
            label, *(f"{delay} ms: {seconds:.1f} s{'' if real else '*'}" for delay, seconds, real in points), sep="  "
        )
        delays, seconds, measured = zip(*points, strict=True)
        colour = axes.plot(delays, seconds, label=label)[0].get_color()
        faces = [colour if real else "white" for real in measured]
        axes.scatter(delays, seconds, facecolors=faces, edgecolors=colour, zorder=3)
    axes.scatter([], [], color="grey", label="measured")
    axes.scatter([], [], facecolors="white", edgecolors="grey", label="worked out from the rounds")
    axes.yaxis.set_major_formatter("{x:,g}")
    axes.legend(loc="lower right")


if __name__ == "__main__":
    with canvas.new_figure(6, 3.6) as figure:
        draw(figure.add_subplot())
        canvas.save(figure, FIGURE)
