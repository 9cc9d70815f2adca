"""One frame with soft decisions, for docs/scheme-soft.md."""

from collections import Counter
from functools import cache
from itertools import accumulate, pairwise, product

import numpy as np
from matplotlib.figure import Figure

from common.code.frame import each_posterior
from common.code.parameters import Code
from common.code.soft.pool import SoftPool
from common.code.soft.reliabilities import R, information_of, round_llrs
from tests.support.worked_examples import increments
from tests.support.worked_examples.increments import useful_lengths, waste
from tests.support.worked_examples.pages import Example, code, decimal, listed, marked, word

CODE = Code(k=4, epsilon=0.01, decisions="soft")
MESSAGE, FLIPPED = "1011", (1, 6)
# These are the demodulator's values. Their signs are the frame's symbols, with those in FLIPPED the wrong way round.
LLRS = np.array([-2.1, -0.6, -0.1, -1.4, 2.6, -0.9, 0.4, -3.1, 1.5, 0.2, -1.9, 1.1, 2.4, 1.6])
BITS, RELIABILITIES = round_llrs(LLRS)
COSTS = RELIABILITIES.tolist()

# The frame is too small for free bits after its first increment, so the page makes up an increment that has them.
# Each of its pieces is a level and a pattern, in which x is a free bit.
MADE_UP_PIECES, MADE_UP_HEARD, MADE_UP_COSTS = ((0, "x11"), (1, "xxx")), "101", (2, 1, 3)


@cache
def follow():
    def hear(pool, heard, start):
        assert word(heard) == word(BITS[start : start + len(heard)])
        pool.hear(heard, RELIABILITIES[start : start + len(heard)])

    return increments.follow(SoftPool, CODE, message=MESSAGE, flipped=FLIPPED, hear=hear)


def rows_of_first_increment():
    """Return the counts on each level before any split, and then after each, from the last symbol to the first."""
    rows = [Counter({0: 1})]
    for cost in reversed(COSTS[: CODE.k]):
        rows.append(rows[-1] + Counter({level + cost: count for level, count in rows[-1].items()}))
    return rows


def add_splits(page, moments):
    rows, levels = rows_of_first_increment(), range(sum(COSTS[: CODE.k]) + 1)
    assert rows[-1] == moments[1].counts()
    names = ["The piece joins", *(f"Symbol {i}, m = {COSTS[i]}" for i in reversed(range(CODE.k)))]
    page.add_table(
        ["Messages on level", *levels],
        [[name, *(row[level] or "" for level in levels)] for name, row in zip(names, rows, strict=True)],
    )


def add_joins(page):
    """Split the made-up increment by the page's rule, and check each message's level against its definition."""

    def fall(sends):
        return sum(cost for cost, x, y in zip(MADE_UP_COSTS, sends, MADE_UP_HEARD, strict=True) if x not in ("x", y))

    queue, states = [], {}  # An entry is a level, a piece and its symbols. Each level's entries are in rank order.
    for left in range(len(MADE_UP_HEARD), 0, -1):
        for number, (level, pattern) in enumerate(MADE_UP_PIECES):
            if pattern.count("x") == left:
                queue.append((level + fall(pattern), number, pattern))
                states[f"Piece {number} joins"] = Counter(entry[0] for entry in queue)
                page.claims += [
                    f"Piece {number} has {2**left} messages on level {level}, and sends `{pattern}`",
                    f"starts on level {queue[-1][0]}",
                ]
        i = left - 1
        queue = [
            (level + MADE_UP_COSTS[i] * fell, number, f"{sends[:i]}{int(MADE_UP_HEARD[i]) ^ fell}{sends[left:]}")
            for fell in (0, 1)
            for level, number, sends in queue
        ]
        states[f"Symbol {i}, m = {MADE_UP_COSTS[i]}"] = Counter(entry[0] for entry in queue)
    assert sorted(queue) == sorted(
        (level + fall(sends), number, word(sends))
        for number, (level, pattern) in enumerate(MADE_UP_PIECES)
        for sends in product(*(symbol.replace("x", "01") for symbol in pattern))
    )
    levels = sorted({entry[0] for entry in queue})
    rows = [[name, *(counts[level] or "" for level in levels)] for name, counts in states.items()]
    page.add_table(["Entries on level", *levels], rows)
    level, _, sends = followed = next(entry for entry in queue if entry[1:] == (0, "011"))
    place = (level, [entry for entry in queue if entry[0] == level].index(followed))
    page.claims += [
        f"`{MADE_UP_HEARD}` arrives, with the reliabilities {listed(MADE_UP_COSTS)}",
        f"all {len(queue)} messages",
        f"`{sends}` then falls at symbol 0, and ends at {place}",
        f"the place {place} of",
    ]


def add_walk_back(page, moments):
    (level, rank), rows, table, decoded = moments[1].places[MESSAGE][:2], rows_of_first_increment(), [], []
    for i in range(CODE.k):
        place, stayed = (level, rank), rows[CODE.k - 1 - i][level]
        fell = rank >= stayed
        if fell:
            level, rank = level - COSTS[i], rank - stayed
        decoded.append(int(BITS[i]) ^ fell)
        table.append([i, COSTS[i], place, stayed, "yes" if fell else "no", BITS[i], decoded[-1]])
    assert word(decoded) == MESSAGE
    page.add_table(["Symbol", "m", "Place", "Stayed on this level", "Fell?", "Received", "Sent"], table)


def add_messages(page, moment, after):
    posteriors = {group.disagreements: each_posterior(group) for group in moment.view.groups}
    rows = []
    for message, place in sorted(moment.places.items(), key=lambda item: item[1]):
        new = after.places.get(message)
        fate = [new.level - place.level, new[:2]] if new else ["", "dropped"]
        cells = [code(message), place[:2], decimal(posteriors[place.level]), place.piece, code(place.sends), *fate]
        rows.append(marked(cells, message == MESSAGE))
    page.add_table(["Message", "Place", "Posterior", "Piece", "Sends", "Falls by", "New place"], rows)


def example():
    moments, ended = follow()
    page, steps = Example("scheme-soft.md"), moments[:-1]
    numbers = [moment.increment.number for moment in steps for _ in moment.received]
    sent = word(moment.places[MESSAGE].sends for moment in steps)
    page.add_table(
        ["Symbol", "Increment", "Sent", "LLR", "Bit", "Reliability m", "Chance that the bit is wrong"],
        [
            [
                i,
                numbers[i],
                sent[i],
                f"{llr:+.1f}".replace("-", "−"),
                f"{BITS[i]}" + " (wrong)" * (i in FLIPPED),
                COSTS[i],
                f"{R ** COSTS[i] / (1 + R ** COSTS[i]):.2f}",
            ]
            for i, llr in enumerate(LLRS)
        ],
    )
    add_splits(page, moments)
    add_joins(page)
    for moment, after in pairwise(moments[1:]):
        add_messages(page, moment, after)
    add_walk_back(page, moments)
    information = information_of(RELIABILITIES[: CODE.k])
    capacity = (information + 0.5) / (CODE.k + 1)
    _, levels = useful_lengths(moments[1].view, capacity)
    length = moments[1].increment.length
    assert waste(levels, length - 1) <= CODE.slack < waste(levels, length)
    page.claims += [
        f"k = {CODE.k} and ε = {CODE.epsilon}",
        f"The message is `{MESSAGE}`",
        f"{ended.symbols} symbols in {ended.round_trips} round trips",
        f"carried {information:.2f} bits",
        f"C = {capacity:.2f}",
        f"{length - 1} symbols would waste {waste(levels, length - 1):.2f}",
        f"{length} would waste {waste(levels, length):.2f}",
        f"increment has {length} symbols",
        f"posterior of {moments[2].view.groups[0].posterior:.3f}",
        f"residual is {ended.residual:.4f}",
        *(f"now at {moment.places[MESSAGE][:2]}" for moment in moments[1:]),
        *(f"hears {code(moment.received)}" for moment in steps),
        f"reliabilities {listed(COSTS[: CODE.k])}",
        f"reliabilities {listed(COSTS[CODE.k : CODE.k + length])}",
        f"reliabilities {listed(COSTS[CODE.k + length :])}",
    ]
    return page


def picture():
    moments, _ = follow()
    steps = moments[:-1]
    figure = Figure(figsize=(9.5, 5), layout="constrained")
    axes = figure.subplots()
    for number, message in enumerate(sorted(moments[0].places, key=lambda message: message == MESSAGE)):
        sent = word(moment.places[message].sends for moment in steps if message in moment.places)
        levels = [0, *accumulate(COSTS[i] * (int(bit) != int(BITS[i])) for i, bit in enumerate(sent))]
        if message == MESSAGE:
            axes.plot(levels, color="#d97b00", linewidth=3, label=f"the true message, {MESSAGE}")
        else:
            axes.plot(levels, color="#5b8db8", linewidth=1, alpha=0.7, label=None if number else "the other messages")
    start = 0
    for moment in steps:
        axes.axvline(start, color="#333333", linestyle=":", linewidth=1)
        axes.text(start + 0.1, -0.7, f"increment {moment.increment.number}", fontsize=9)
        start += len(moment.received)
    labels = [f"{cost}" + "\nwrong" * (i in FLIPPED) for i, cost in enumerate(COSTS)]
    axes.set_xticks([i + 0.5 for i in range(len(COSTS))], labels)
    axes.set(xlim=(0, len(COSTS)), xlabel="each symbol's reliability", ylabel="level (higher up is likelier)")
    axes.set(title="A message falls by the reliability of each symbol that it disagrees with")
    axes.set_ylim(axes.get_ylim()[1], -2.2)
    axes.legend(loc="lower left")
    return figure
