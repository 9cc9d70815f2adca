"""A best guess is held to a search of all the messages."""

import numpy as np
import pytest

from pmlink import BatchDecoder, BatchEncoder, Code, Decoder, Encoder

K = 7
ALL_MESSAGES = np.arange(2**K)[:, None] >> np.arange(K - 1, -1, -1) & 1


@pytest.mark.parametrize(
    "keywords",
    [{}, {"rule": "relaxed"}, {"feedback": "sparse"}, {"feedback": "sparse", "slack": 8}, {"lists": "ranges"}],
)
def test_after_every_symbol_no_message_is_likelier_than_the_guess(keywords):
    code, rng = Code(k=K, p=0.15, epsilon=1e-4, **keywords), np.random.default_rng(0)
    guesses = spare = 0
    for true in rng.integers(0, 2**K, 1 if code.lists == "ranges" else 12):
        # Every message is encoded against the same received symbols, which gives each one's true distance.
        everyone, decoder, distances = BatchEncoder(code, ALL_MESSAGES), Decoder(code), np.zeros(2**K, int)
        one_each = np.ones(2**K, int)
        while not decoder.done:
            sent = everyone.increment(one_each)
            y = sent[true] ^ (rng.random() < code.p)
            decoder.receive(y)
            everyone.feedback(y * one_each, one_each)
            distances += sent != y
            guess, guesses = decoder.best_guess(), guesses + 1
            if guess is None:
                spare += 1
            else:
                assert distances[int("".join(map(str, guess)), 2)] == distances.min()
        assert decoder.best_guess() == decoder.message
    assert spare <= (guesses // 20 if code.feedback == "sparse" else 0)


@pytest.mark.parametrize("feedback", ["full", "sparse"])
def test_guesses_at_a_deadline_are_right_as_often_as_their_posteriors_say(feedback):
    code, rng = Code(k=100, p=0.05, epsilon=1e-6, feedback=feedback), np.random.default_rng(2)
    messages = rng.integers(0, 2, (2000, code.k))
    encoder, decoder = BatchEncoder(code, messages), BatchDecoder(code, len(messages))
    while not decoder.done.all():
        sent = encoder.increment()
        heard = sent ^ (rng.random(len(sent)) < code.p)
        for end, take in ((decoder, decoder.receive), (encoder, encoder.feedback)):
            take(heard)
            end.stop(end.symbols >= 130)
    guesses, found = decoder.best_guess()
    right = found & (guesses == messages).all(axis=1)
    assert 0.2 < right.mean() < 0.8
    assert right.mean() == pytest.approx(decoder.posterior.mean(), abs=0.04)


def test_a_sparse_decoder_tells_how_much_its_increment_lacks():
    code = Code(k=40, p=0.1, feedback="sparse")
    encoder, decoder = Encoder(code, 12345), Decoder(code)
    while not decoder.done:
        sent = encoder.increment()
        for count, y in enumerate(sent):
            assert decoder.increment_length == len(sent) - count
            decoder.receive(y)
        encoder.feedback(sent)
    assert decoder.increment_length == 0
