"""One frame of sparse feedback, for docs/scheme-sparse.md."""

from functools import cache
from itertools import pairwise
from math import comb

from common.code.frame import each_posterior
from common.code.parameters import Code
from common.code.ranking import unrank
from common.code.sparse.pool import SparsePool
from tests.support.documented_list import capacity
from tests.support.worked_examples import increments
from tests.support.worked_examples.bars import COLOURS, TRUE_COLOUR, Segment, draw_bars
from tests.support.worked_examples.increments import low_first, useful_lengths, waste
from tests.support.worked_examples.pages import Example, code, decimal, listed, marked, word

CODE = Code(k=8, p=0.125, epsilon=0.01, feedback="sparse")
MESSAGE, FLIPPED = "10110001", (4, 7)


@cache
def follow():
    return increments.follow(
        SparsePool, CODE, message=MESSAGE, flipped=FLIPPED, hear=lambda pool, heard, _: pool.hear(heard, CODE.p, False)
    )


def arrivals(moment):
    """Yield (piece's number, flips in its free bits, new level, count), in the order in which they queue."""
    for number, piece in enumerate(moment.increment.pieces):
        start = moment.level_of(piece) + misses(moment, piece)
        for flips in range(piece.free + 1):
            yield number, flips, start + flips, (piece.size >> piece.free) * comb(piece.free, flips)


def misses(moment, piece):
    return sum(sent not in ("x", heard) for sent, heard in zip(moment.pattern(piece), moment.received, strict=True))


def add_pieces(page, moment, after):
    rows, arriving = [], list(arrivals(moment))
    for level, count in after.counts().items():
        assert count == sum(size for _, _, to, size in arriving if to == level)
    for number, piece in enumerate(moment.increment.pieces):
        first = moment.first_rank(number)
        ranks = f"{first}–{first + piece.size - 1}" if piece.size > 1 else first
        goes = listed(f"{size} → {to}" for source, _, to, size in arriving if source == number)
        cells = [number, moment.level_of(piece), ranks, decimal(moment.share_of(piece)), code(moment.pattern(piece))]
        rows.append(marked([*cells, misses(moment, piece), goes], number == moment.places[MESSAGE].piece))
    page.add_table(["Piece", "Level", "Ranks", "Mass", "Sends", "Misses", "Count → new level"], rows)


def add_levels(page, moment):
    page.add_table(
        ["Level", "Count", "Posterior of each", "Mass"],
        [
            marked(
                [group.disagreements, group.size, decimal(each_posterior(group)), decimal(group.posterior)],
                group.disagreements == moment.places[MESSAGE].level,
            )
            for group in moment.view.groups
        ],
    )


def add_length(page, moment):
    useful, levels = useful_lengths(moment.view, capacity(CODE.p))
    length = moment.increment.length
    assert waste(levels, length) <= CODE.slack < waste(levels, length + 1)
    page.add_table(
        ["Level", "Mass", "Bits to tell", "By signature", "By free bits", "Useful length"],
        [
            [group.disagreements, decimal(group.posterior), *(f"{x:.2f}" for x in (all_, signed, all_ - signed, use))]
            for group, all_, signed, use in levels
        ],
    )
    page.claims += [
        f"C = {capacity(CODE.p):.3f}",
        f"{useful:.2f} symbols for each bit",
        f"that means over {capacity(CODE.p) / 16:.3f}",
        f"C/512, which here is {capacity(CODE.p) / 512:.4f}",
        f"{length} symbols waste {waste(levels, length):.2f}",
        f"{length + 1} would waste {waste(levels, length + 1):.2f}",
    ]


def add_decoding(page, moments):
    """Walk back by the page's rule, and check each step against the place that the transmitter really had."""
    level, rank, rows = moments[-1].view.groups[0].disagreements, 0, []
    for moment in reversed(moments[:-1]):
        ahead = 0
        for number, flips, size in ((n, j, size) for n, j, to, size in arrivals(moment) if to == level):  # noqa: B007
            if rank < ahead + size:
                break
            ahead += size
        piece, after = moment.increment.pieces[number], (level, rank)
        copy, index = divmod(rank - ahead, comb(piece.free, flips))
        where = unrank(piece.free, flips, index)
        free = word(int(bit) ^ (i in where) for i, bit in enumerate(moment.received[: piece.free]))
        level, rank = moment.level_of(piece), moment.first_rank(number) + (copy << piece.free) + low_first(free)
        assert (level, rank, number) == moment.places[MESSAGE][:3]
        found = [number, ahead, copy, flips, index, code(moment.received), code(free) if free else "none"]
        rows.append([moment.increment.number, after, *found, (level, rank)])
    header = ["Increment", "Place after", "Piece", "Ahead", "Copy", "Flips", "Index", "Received", "Free bits sent"]
    page.add_table([*header, "Place before"], rows)


def example():
    moments, ended = follow()
    page = Example("scheme-sparse.md")
    page.add_table(
        ["Increment", "Place", "Piece", "Sent", "Received", "Posterior afterwards"],
        [
            [
                moment.increment.number,
                moment.places[MESSAGE][:2],
                f"{moment.places[MESSAGE].piece}",
                code(moment.places[MESSAGE].sends),
                code(moment.received),
                next(
                    f"{each_posterior(group):.3f}"
                    for group in after.view.groups
                    if group.disagreements == after.places[MESSAGE].level
                ),
            ]
            for moment, after in pairwise(moments)
        ],
    )
    add_levels(page, moments[1])
    add_length(page, moments[1])
    for moment, after in pairwise(moments[1:]):
        add_pieces(page, moment, after)
    add_levels(page, moments[-1])
    add_decoding(page, moments)
    places = [moment.places[MESSAGE] for moment in moments]
    page.claims += [
        f"k = {CODE.k}, p = {CODE.p} and ε = {CODE.epsilon}",
        f"default slack of {CODE.slack}",
        f"The message is `{MESSAGE}`",
        f"flips symbols {FLIPPED[0]} and {FLIPPED[1]}",
        f"{ended.symbols} symbols in {ended.round_trips} round trips",
        f"rank {places[0].rank} ",
        f"residual is {ended.residual:.4f}",
        *(f"now at {place[:2]}" for place in places[1:]),
        *(f"sends {code(place.sends)}" for place in places[1:-1]),
    ]
    for place in ((2, 2), (2, 5)):  # The page sets these as exercises.
        (message,) = (message for message, after in moments[2].places.items() if after[:2] == place)
        before = moments[1].places[message]
        page.claims.append(f"sent {code(before.sends)}, and came from {before[:2]}")
    return page


def picture():
    moments, _ = follow()
    bars = {}
    for moment in moments[:-1]:
        place = moment.places[MESSAGE]
        caption = f"increment {moment.increment.number}: sent {place.sends}\nreceived {moment.received}"
        bars[caption] = [
            Segment(
                moment.share_of(piece),
                moment.pattern(piece),
                TRUE_COLOUR if number == place.piece else COLOURS[piece.group % 2],
            )
            for number, piece in enumerate(moment.increment.pieces)
        ]
    winner, *others = moments[-1].view.groups
    bars["the stop"] = [
        Segment(winner.posterior, f"the winner, {MESSAGE}", TRUE_COLOUR),
        *(Segment(group.posterior, "", COLOURS[1]) for group in others),
    ]
    legend = {TRUE_COLOUR: "the true message's piece", COLOURS[0]: "other pieces, shaded by level"}
    return draw_bars(bars, title="The pieces of each increment, and what they send (x is a free bit)", legend=legend)
