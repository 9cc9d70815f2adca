"""One frame of the paper's scheme, for docs/scheme-full.md."""

from itertools import product
from typing import NamedTuple

from common.code.frame import Frame, each_posterior
from common.code.parameters import Code
from common.code.pool import ListView
from common.code.ranking import rank, unrank
from tests.support.worked_examples.bars import COLOURS, TRUE_COLOUR, Segment, draw_bars
from tests.support.worked_examples.pages import Example, bits, code, decimal, listed, marked, word

CODE = Code(k=4, p=0.2, epsilon=0.05, lists="ranges")
MESSAGE, FLIPPED = "1011", (2, 7)


class Moment(NamedTuple):
    """The list before one symbol, with what each message would send and its posterior."""

    view: ListView
    phase: str
    groups: dict
    sends: dict
    received: int | None


def follow():
    """Lead one transmitter for every message, and a receiver, through the same received symbols."""
    frames = {word(message): Frame(CODE, bits(message)) for message in product("01", repeat=CODE.k)}
    receiver, moments = Frame(CODE, None), []
    while True:
        sends = {} if receiver.ended else {message: frame.symbol() for message, frame in frames.items()}
        received = sends[MESSAGE] ^ (len(receiver.heard) in FLIPPED) if sends else None
        if view := receiver.view():
            groups = {message: view.groups[frame.view().true_group] for message, frame in frames.items()}
            moments.append(Moment(view, receiver.phase(), groups, sends, received))
        if receiver.ended:
            return moments, receiver
        for frame in (receiver, *frames.values()):
            frame.hear(received)


def example():
    moments, receiver = follow()
    page, first, steps = Example("scheme-full.md"), receiver.heard[: CODE.k], moments[:-1]
    flips = {message: [i for i in range(CODE.k) if int(message[i]) != first[i]] for message in moments[0].groups}
    messages = sorted(flips, key=lambda message: (len(flips[message]), rank(flips[message])))

    def naming(message):
        where, posterior = flips[message], each_posterior(moments[0].groups[message])
        return [code(message), listed(where) or "none", len(where), rank(where), f"{posterior:.4f}"]

    page.add_table(
        ["Message", "Differs at", "d", "Index", "Posterior"],
        [marked(naming(message), message == MESSAGE) for message in messages],
    )

    def share_of_s0(moment):
        return sum(group.in_s0 * each_posterior(group) for group in moment.view.groups)

    page.add_table(
        ["d", "Messages", "Posterior of each", "In S0", "Mass in S0", "In S1"],
        [
            [g.d, g.size, f"{each_posterior(g):.4f}", g.in_s0, f"{g.in_s0 * each_posterior(g):.4f}", g.size - g.in_s0]
            for g in steps[0].view.groups
        ],
    )
    page.add_table(
        ["Symbol", "Phase", "Mass of S0", "Sent", "Received", f"Posterior of `{MESSAGE}` afterwards"],
        [
            [
                symbol,
                moment.phase,
                f"{share_of_s0(moment):.3f}",
                moment.sends[MESSAGE],
                f"{moment.received}" + " (flipped)" * (symbol in FLIPPED),
                f"{each_posterior(after.groups[MESSAGE]):.3f}",
            ]
            for symbol, (moment, after) in enumerate(zip(steps, moments[1:], strict=True), CODE.k)
        ],
    )

    def course(message):
        end = moments[-1].groups[message]
        sent = message + " " + word(moment.sends[message] for moment in steps)
        levels = " ".join(str(moment.groups[message].disagreements) for moment in moments)
        return [code(message), code(sent), levels, decimal(each_posterior(end))]

    page.add_table(
        ["Message", "Would have sent", "Level after symbols 3, 4, …, 12", "Final posterior"],
        [marked(course(message), message == MESSAGE) for message in messages],
    )
    winner = moments[-1].view.groups[0]
    assert word(receiver.decoded()) == MESSAGE
    page.claims += [
        f"k = {CODE.k}, p = {CODE.p} and ε = {CODE.epsilon}",
        f"The message is `{MESSAGE}`",
        f"flips symbols {FLIPPED[0]} and {FLIPPED[1]}",
        f"receiver hears {code(first)}",
        f"S0 then holds {share_of_s0(steps[0]):.4f}",
        f"received {code(word(first) + ' ' + word(receiver.heard[CODE.k :]))}",
        f"stops after {len(receiver.heard)} symbols and {receiver.round_trips} round trips",
        f"(d, index) = ({winner.d}, {winner.n_start})",
        f"flip at position {listed(unrank(CODE.k, winner.d, winner.n_start))}",
        f"residual is {receiver.ended.residual:.3f}",
    ]
    return page


def picture():
    moments, _ = follow()
    bars = {}
    for symbol, moment in enumerate(moments, CODE.k):
        halves = {message: moment.sends.get(message, 0) for message in moment.groups}
        order = sorted(halves, key=lambda message: (halves[message], moment.groups[message].disagreements))
        caption = f"symbol {symbol}: sent {halves[MESSAGE]}, received {moment.received}" if moment.sends else "the stop"
        colours = {message: COLOURS[half if moment.sends else 1] for message, half in halves.items()}
        colours[MESSAGE] = TRUE_COLOUR
        bars[caption] = [Segment(each_posterior(moment.groups[m]), m, colours[m]) for m in order]
    legend = {TRUE_COLOUR: "the true message", COLOURS[0]: "others in S0, which send 0", COLOURS[1]: "the rest"}
    figure = draw_bars(bars, title="Every message's posterior before each symbol, with S0 on the left", legend=legend)
    figure.axes[0].axvline(0.5, color="#b00020", linestyle=":", linewidth=1, zorder=2)
    return figure
