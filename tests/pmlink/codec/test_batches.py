"""A batch is held to single frames, symbol for symbol, and refuses what it cannot serve."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pmlink import BatchDecoder, BatchEncoder, Code, Decoder, Encoder, InputError

COMMON = {"p": st.sampled_from([0.001, 0.05, 0.2]), "epsilon": st.sampled_from([0.25, 1e-3, 1e-9])}
FULL = {"rule": st.sampled_from(["sed", "relaxed"]), "threshold": st.sampled_from(["fixed", "randomized"])}
CODES = {
    "levels": st.builds(Code, k=st.integers(1, 70), **COMMON, **FULL),
    "ranges": st.builds(Code, k=st.integers(1, 12), **COMMON, **FULL, lists=st.just("ranges")),
    "sparse": st.builds(Code, k=st.integers(1, 130), **COMMON, feedback=st.just("sparse"), slack=st.floats(0.01, 100)),
    "soft": st.builds(
        Code, k=st.integers(1, 130), epsilon=COMMON["epsilon"], decisions=st.just("soft"), slack=st.floats(0.01, 100)
    ),
}
either_feedback = pytest.mark.parametrize("feedback", ["full", "sparse"])


def flipped(rng, bits, p):
    return bits ^ (rng.random(len(bits)) < p)


def llrs_of(rng, bits, p):
    """The LLRs of Gaussian noise, with some symbols erased and some certain."""
    signs, kind = 1 - 2.0 * bits, rng.random(len(bits))
    llrs = 2 * (signs + rng.normal(size=len(bits)))
    return np.where(kind < 0.1, 0, np.where(kind < 0.15, signs * np.inf, llrs))


def random_messages(n, k):
    return np.random.default_rng(k).integers(0, 2, (n, k))


def carry(code, messages, channel):
    encoder, decoder = BatchEncoder(code, messages), BatchDecoder(code, len(messages))
    while not decoder.done.all():
        heard = channel(encoder.increment())
        decoder.receive(heard)
        encoder.feedback(heard)
    return encoder, decoder


def as_lists(messages, found):
    return [row if is_found else None for row, is_found in zip(messages.tolist(), found, strict=True)]


def assert_counts_alike(batch, singles, stopped):
    assert batch.done.tolist() == [single.done or gone for single, gone in zip(singles, stopped, strict=True)]
    assert batch.lengths.tolist() == ([single.increment_length for single in singles] * ~stopped).tolist()
    for name in ("capped", "symbols", "round_trips"):
        assert getattr(batch, name).tolist() == [getattr(single, name) for single in singles]


def follow_single_frames(code, seed, unruly):
    """Run a batch beside single frames. An unruly run has parts of increments, noisy feedback and stops."""
    rng, n = np.random.default_rng(seed), 1 + seed % 4
    channel = llrs_of if code.decisions == "soft" else flipped
    messages, stopped = rng.integers(0, 2, (n, code.k)), np.zeros(n, bool)
    encoder, encoders = BatchEncoder(code, messages, seed), [Encoder(code, messages[i], seed + i) for i in range(n)]
    decoder, decoders = BatchDecoder(code, n, seed), [Decoder(code, seed + i) for i in range(n)]
    while True:
        assert_counts_alike(encoder, encoders, stopped)
        assert_counts_alike(decoder, decoders, stopped)
        lengths = np.minimum(encoder.lengths, decoder.lengths)
        if not lengths.any() or rng.random() < 0.2:
            for batch, singles in ((encoder, encoders), (decoder, decoders)):
                assert batch.posterior == pytest.approx([single.posterior for single in singles], rel=1e-9, abs=0)
            assert as_lists(*decoder.best_guess()) == [single.best_guess() for single in decoders]
            assert as_lists(decoder.messages, decoder.decoded) == [single.message for single in decoders]
        if not lengths.any():
            return
        if unruly:
            lengths = np.where(rng.random(n) < 0.5, lengths, rng.integers(0, lengths + 1))
        keywords = {"lengths": lengths} if unruly else {}
        sent = encoder.increment(**keywords)
        heard = channel(rng, sent, code.p)
        echo = np.where(rng.random(len(sent)) < 0.01 * unruly, channel(rng, 1 - sent, code.p), heard)
        decoder.receive(heard, **keywords)
        encoder.feedback(echo, **keywords)
        for row in np.flatnonzero(lengths):
            share = slice(lengths[:row].sum(), lengths[: row + 1].sum())
            assert sent[share].tolist() == encoders[row].increment()[: lengths[row]]
            decoders[row].receive(heard[share])
            encoders[row].feedback(echo[share])
        stopped |= rng.random(n) < 0.005 * unruly
        encoder.stop(stopped)
        decoder.stop(stopped)


@pytest.mark.parametrize("lists", CODES)
@settings(max_examples=max(settings().max_examples // 2, 20))
@given(data=st.data(), seed=st.integers(0, 2**32), unruly=st.booleans())
def test_a_frame_in_a_batch_does_just_what_it_does_alone(lists, data, seed, unruly):
    follow_single_frames(data.draw(CODES[lists]), seed, unruly)


@pytest.mark.parametrize("keywords", [{"p": 0.02}, {"p": 0.02, "feedback": "sparse"}, {"decisions": "soft"}])
def test_the_longest_frames_do_too(keywords):
    follow_single_frames(Code(k=1000, epsilon=1e-30, **keywords), seed=1, unruly=False)


@either_feedback
def test_errors_stay_within_epsilon(feedback):
    rng, messages = np.random.default_rng(1), random_messages(4000, 24)
    code = Code(k=24, p=0.11, epsilon=0.02, feedback=feedback)
    encoder, decoder = carry(code, messages, lambda sent: flipped(rng, sent, code.p))
    wrong = ~decoder.decoded | (decoder.messages != messages).any(axis=1)
    assert 0 < wrong.mean() <= code.epsilon
    assert encoder.done.all() and (decoder.posterior >= 1 - code.epsilon).all()


@pytest.mark.parametrize("keywords", [{}, {"lists": "ranges"}, {"feedback": "sparse"}])
def test_a_capped_frame_has_no_message_but_a_guess(keywords):
    code = Code(k=1, p=0.05, epsilon=1e-30, **keywords)
    batch, single = BatchDecoder(code, 1), Decoder(code)
    while not single.done:
        # With one bit, an increment of as many ones as zeros tells nothing, and so does a lone 1 after a lone 0.
        heard = [(single.symbols + i) % 2 for i in range(single.increment_length)]
        heard = [1] if code.feedback == "full" and single.posterior > 0.9 else heard
        batch.receive(heard)
        single.receive(heard)
    assert single.capped and single.message is None and single.best_guess() in ([0], [1])
    assert batch.capped[0] and not batch.decoded[0] and as_lists(*batch.best_guess()) == [single.best_guess()]


@either_feedback
def test_stopping_gives_up_only_the_frames_that_are_open(feedback):
    code, messages = Code(k=8, feedback=feedback), np.ones((3, 8), int)
    encoder, decoder = BatchEncoder(code, messages), BatchDecoder(code, 3)
    held = decoder.messages
    while not decoder.done[0]:
        lengths = decoder.lengths * [1, decoder.symbols[1] == 0, 0]
        decoder.receive(sent := encoder.increment(lengths), lengths)
        encoder.feedback(sent, lengths)
    decoder.stop([True, True, False])
    assert (decoder.done.tolist(), decoder.lengths.tolist()) == ([True, True, False], [0, 0, 8])
    assert decoder.decoded.tolist() == [True, False, False] and not decoder.capped.any()
    assert decoder.messages.sum(axis=1).tolist() == [8, 0, 0] and not held.any()
    assert decoder.best_guess().messages.sum(axis=1).tolist() == [8, 8, 0]
    assert encoder.done.tolist() == [True, False, False]


@either_feedback
@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint64, ">i4"])
def test_any_integer_or_boolean_type_and_any_layout_will_do(feedback, dtype):
    messages = np.asfortranarray(random_messages(5, 9).astype(dtype))[::-1]
    messages.flags.writeable = False
    encoder, decoder = carry(Code(k=9, feedback=feedback), messages, lambda sent: sent.astype(dtype).repeat(2)[::2])
    assert (decoder.messages == messages).all()
    assert len(encoder.increment()) == 0
    decoder.receive([])


def test_a_single_frame_takes_bits_of_mixed_types_but_no_floats():
    decoder = Decoder(Code(k=8))
    for bits in ([np.uint64(1), 0], np.array([True, 0], object), np.True_, np.array(1), ()):
        decoder.receive(bits)
    for wrong in (1.0, [0, 1.0], 2, "1", None):
        with pytest.raises(InputError, match="a symbol must be 0 or 1"):
            decoder.receive(wrong)
    assert (decoder.symbols, decoder.best_guess()) == (6, [1, 0, 1, 0, 1, 1, 0, 0])


@either_feedback
def test_a_users_changes_to_arrays_do_not_reach_the_batch(feedback):
    messages = np.ones((2, 4), np.uint8)
    encoder = BatchEncoder(Code(k=4, feedback=feedback), messages)
    for array in (messages, encoder.increment(), encoder.lengths, encoder.symbols, encoder.round_trips):
        array[:] = 7
    assert encoder.increment().tolist() == [1] * 8 and not encoder.symbols.any() and not encoder.round_trips.any()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda code, end: BatchEncoder(code, [1, 0, 1]), "n rows of k = 3 bits, not of shape (3,)"),
        (lambda code, end: BatchEncoder(code, [[1, 0]]), "n rows of k = 3 bits, not of shape (1, 2)"),
        (lambda code, end: BatchEncoder(code, [[1, 0, 1], [1]]), "rows of equal length"),
        (lambda code, end: BatchEncoder(code, [[1, 0, 256]]), "must be 0 or 1, not 256"),
        (lambda code, end: BatchEncoder(code, np.ones((1, 3))), "integer or boolean type, not of type float64"),
        (lambda code, end: BatchEncoder([[1, 0, 1]], code), "must be a pmlink.Code"),
        (lambda code, end: BatchDecoder(code, 0), "the number of frames must be a whole number from 1"),
        (lambda code, end: BatchDecoder(code, 2, seed=-1), "the seed must be"),
        (lambda code, end: end.receive([0] * 5), "a flat array of 6, the sum of the lengths"),
        (lambda code, end: end.receive([[0] * 3] * 2), "not an array of shape (2, 3)"),
        (lambda code, end: end.receive([1, -1] * 3), "must be 0 or 1, not -1"),
        (lambda code, end: end.receive([0.3] * 6), "integer or boolean type"),
        (lambda code, end: end.receive([0] * 4, [0, 4]), "lengths[1] is 4, and must be from 0 to 3"),
        (lambda code, end: end.receive([0] * 2, [-1, 3]), "lengths[0] is -1"),
        (lambda code, end: end.receive([0] * 3, [3]), "lengths must be 2 integers, one for each frame"),
        (lambda code, end: end.receive([0] * 2, [1.0, 1.0]), "lengths must be 2 integers"),
        (lambda code, end: end.stop([0, 1]), "the mask must be 2 booleans"),
    ],
)
def test_bad_input_says_what_was_wanted_and_changes_nothing(call, words):
    code = Code(k=3)
    decoder = BatchDecoder(code, 2)
    with pytest.raises(InputError, match=re.escape(words)):
        call(code, decoder)
    assert decoder.lengths.tolist() == [3, 3] and not decoder.symbols.any()


def test_a_frame_that_has_ended_takes_no_symbols():
    decoder = BatchDecoder(Code(k=3), 2)
    decoder.stop([True, False])
    with pytest.raises(InputError, match="must be 0: that frame has ended"):
        decoder.receive([0, 0], [1, 1])


@pytest.mark.parametrize("keywords", [{}, {"lists": "ranges"}, {"feedback": "sparse"}, {"decisions": "soft"}])
def test_more_frames_than_memory_allows_are_refused(keywords):
    code = Code(k=1000, p=0.45, **keywords)
    most = BatchDecoder.most_frames(code)
    with pytest.raises(InputError, match=f"at most {most:,} frames"):
        BatchDecoder(code, most + 1)
    with pytest.raises(InputError, match=f"at most {most:,} frames"):  # A copy of these would take a terabyte.
        BatchEncoder(code, np.broadcast_to(np.uint8(0), (10**9, 1000)))
    assert len(BatchDecoder(code, most)) == most
