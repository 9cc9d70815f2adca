"""With soft decisions the encoders and decoders take LLRs."""

import numpy as np
import pytest

from pmlink import BatchDecoder, BatchEncoder, Code, Decoder, Encoder, InputError


def carry(code, messages, channel):
    encoder, decoder = BatchEncoder(code, messages), BatchDecoder(code, len(messages))
    while not decoder.done.all():
        llrs = channel(1 - 2.0 * encoder.increment())
        decoder.receive(llrs)
        encoder.feedback(llrs)
    return decoder


def test_an_llr_is_positive_for_zero_and_is_rounded_to_halves():
    decoder = Decoder(Code(k=4, decisions="soft"))
    decoder.receive(1.1)
    decoder.receive([-1.9, -np.inf])
    assert decoder.best_guess()[:3] == [0, 1, 1]
    assert decoder.posterior == pytest.approx(np.prod(1 / (1 + np.exp(-np.array([1, 2, 7.5, 0])))))


def test_errors_stay_within_epsilon_on_the_gaussian_channel():
    code, rng = Code(k=24, epsilon=0.02, decisions="soft"), np.random.default_rng(0)
    messages = rng.integers(0, 2, (3000, code.k))
    decoder = carry(code, messages, lambda signs: 2 * (signs + rng.normal(size=len(signs))))
    assert 0 < (~decoder.decoded | (decoder.messages != messages).any(axis=1)).mean() <= code.epsilon


def test_an_erasure_channel_is_used_close_to_its_capacity():
    code, rng = Code(k=300, epsilon=1e-6, decisions="soft"), np.random.default_rng(0)
    messages = rng.integers(0, 2, (100, code.k))
    decoder = carry(code, messages, lambda signs: np.where(rng.random(len(signs)) < 0.3, 0, signs * np.inf))
    assert (decoder.messages == messages).all()
    assert 0.95 * 0.7 < code.k / decoder.symbols.mean() < 1.01 * 0.7


def test_frames_that_hear_only_erasures_end_at_their_cap():
    code = Code(k=5, decisions="soft")
    decoder = carry(code, np.ones((2, code.k), int), np.zeros_like)
    assert decoder.capped.all() and not decoder.decoded.any() and (decoder.symbols <= code.cap).all()


def test_after_every_symbol_no_message_is_likelier_than_the_guess():
    k, rng = 7, np.random.default_rng(0)
    code, all_messages = Code(k=k, epsilon=1e-4, decisions="soft"), np.arange(2**k)[:, None] >> np.arange(k)[::-1] & 1
    one_each, found = np.ones(2**k, int), []
    for true in rng.integers(0, 2**k, 12):
        everyone, decoder, penalties = BatchEncoder(code, all_messages), Decoder(code), np.zeros(2**k)
        while not decoder.done:
            signs = 1 - 2.0 * everyone.increment(one_each)
            llr = np.clip(np.round(2 * (signs[true] + rng.normal(0, np.sqrt(2)))) / 2, -7.5, 7.5)
            decoder.receive(llr)
            everyone.feedback(llr * one_each, one_each)
            penalties += np.maximum(-signs * llr, 0)
            found.append((guess := decoder.best_guess()) is not None)
            assert guess is None or penalties[int("".join(map(str, guess)), 2)] == penalties.min()
    assert np.mean(found) > 0.95


@pytest.mark.parametrize(
    ("llrs", "words"),
    [
        ([1.0, np.nan], "NaN"),
        (np.array([0, 1], np.uint8), "positive for 0 and negative for 1"),
        ([True, False], "positive for 0 and negative for 1"),
        ([1j, 1], "real numbers"),
        (["1", "0"], "real numbers"),
        ([[1.0, 2.0]], "flat"),
    ],
)
def test_what_is_not_an_llr_is_refused_and_changes_nothing(llrs, words):
    code = Code(k=2, decisions="soft")
    batch, single = BatchDecoder(code, 1), Encoder(code, "10")
    for take in (batch.receive, single.feedback):
        with pytest.raises(InputError, match=words):
            take(llrs)
    assert batch.symbols[0] == single.symbols == 0
