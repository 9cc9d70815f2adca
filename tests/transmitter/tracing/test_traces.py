"""What a trace says is worked out again from its own text, as a careful student would."""

import math
import re

import pytest

from common.link.core import Traced
from tests.support.simulated_link import SimulatedLink

SCHEMES = {"full": {}, "sparse": {"feedback": "sparse"}, "soft": {"decisions": "soft"}}


def traces(scheme, frames=40, p=0.1, **settings):
    link = SimulatedLink(frames=frames, p=p, trace=True, **SCHEMES[scheme], **settings).run()
    return [event for event in link.events["transmitter"] if isinstance(event, Traced)]


def row(label, text):
    return " ".join(re.findall(rf"^  {label} (.*)", text, re.MULTILINE)).split()


def increments(trace):
    return trace.text.split("\nStop after")[0].split("\nIncrement ")[1:]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_trace_fits_a_terminal_and_says_when_a_frame_had_no_communication_phase(scheme):
    told = traces(scheme, p=0.05)
    assert {trace.communicated for trace in told} == {True, False}
    for trace in told:
        assert max(map(len, trace.text.splitlines())) <= 80
        assert "level" in trace.text and "group" not in trace.text
        assert trace.communicated == bool(re.search(r"^ *\d+  communication|, communication:", trace.text, re.M))
        assert trace.communicated == ("never reached the communication phase" not in trace.text)
        assert trace.flipped == bool(re.search(r"^  flipped |\d flipped", trace.text, re.M))


@pytest.mark.parametrize("k", [8, 32])
@pytest.mark.parametrize("scheme", ["sparse", "soft"])
def test_the_rank_and_the_true_pieces_row_explain_what_was_sent_and_how_far_the_message_fell(scheme, k):
    with_free_bits = 0
    for trace in traces(scheme, k=k, p=0.15, **({} if k > 8 else {"slack": 0.1})):
        for text in increments(trace):
            if not (true_row := re.search(r"^    \d+\* +(\d+) +(\d+)(?: to (\d+))? +\S+ +([x01]+) +(.*)", text, re.M)):
                continue
            level, first, last, word, fall = true_row.groups()
            rank, sent = int(re.search(r"has rank (\d+)", text)[1]), "".join(row("sent", text))
            assert int(first) <= rank <= int(last or first)
            assert sent == "".join(str(rank >> i & 1) if bit == "x" else bit for i, bit in enumerate(word))
            costs = map(int, row("reliability", text)) if scheme == "soft" else [1] * len(sent)
            fell = sum(cost for cost, x, y in zip(costs, sent, "".join(row("received", text)), strict=True) if x != y)
            assert int(fall.split()[0]) <= fell <= int(fall.split()[-1])
            column = next(i for i, cell in enumerate(row("messages", text)) if cell.endswith("*"))
            assert int(row("now on level", text)[column]) == int(level) + fell
            with_free_bits += "x" in word
    assert with_free_bits > 5


def test_the_first_rank_under_sparse_feedback_is_the_index_of_the_flips():
    for trace in traces("sparse", k=12):
        first, second = increments(trace)[:2]
        flips = [
            i for i, (x, y) in enumerate(zip(row("sent", first)[0], row("received", first)[0], strict=True)) if x != y
        ]
        index = sum(math.comb(position, count) for count, position in enumerate(flips, 1))
        assert f"has rank {index} on level {len(flips)}," in second


def test_the_index_follows_from_the_numbers_of_the_flipped_symbols_by_the_manuals_formula():
    for trace in traces("full", frames=10, p=0.2):
        flips = map(int, re.findall(r"^ *(\d+)  systematic .* flipped", trace.text, re.M))
        index = sum(math.comb(t, count) for count, t in enumerate(flips, 1))
        assert f"has the index {index} among" in " ".join(trace.text.split())


@pytest.mark.parametrize("scheme", ["sparse", "soft"])
def test_increments_and_pieces_are_numbered_from_0_and_each_later_length_has_a_reason(scheme):
    for trace in traces(scheme, frames=10):
        for number, text in enumerate(increments(trace)):
            assert text.startswith(f"{number}, ")
            assert (", communication:" in text) == ("slack" in text) == bool(re.search(r"^    0[* ] ", text, re.M))
            assert (", confirmation:" in text) == ("likely to end the frame" in text)


def test_a_soft_trace_gives_each_symbol_the_probability_that_its_reliability_stands_for():
    for text in increments(traces("soft", frames=1)[0]):
        for reliability, sure in zip(row("reliability", text), row("how sure", text), strict=True):
            assert float(sure[:-1]) == pytest.approx(100 / (1 + math.exp(-int(reliability) / 2)), abs=0.051)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_wrong_frames_and_long_increments_are_told_too(scheme):
    design = {} if scheme == "soft" else {"design_p": 0.35}
    told = traces(scheme, frames=20, p=0.35, k=6, epsilon=0.25, **design)
    assert any(": WRONG." in trace.text for trace in told) and any(": right." in trace.text for trace in told)


def test_the_papers_list_shows_each_groups_first_distance():
    assert "distance d" in traces("full", frames=1, lists="ranges")[0].text


def test_a_half_is_never_shown_as_certain_or_impossible():
    text = traces("full", frames=1, epsilon=1e-9)[0].text
    assert "S0 = 1 − " in text and not re.search(r"S\d = [01]\.0000", text)
