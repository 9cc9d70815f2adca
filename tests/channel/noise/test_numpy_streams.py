"""Seeded runs rest on two methods of NumPy's `Generator`, whose streams NumPy does not promise to keep.

It does promise the raw stream of PCG64. So each method is held here to a formula on that stream. If a new NumPy fails
one of these tests, the formula is what must replace the method, so that stored seeds keep their meaning.
"""

import numpy as np

from channel.noise.draws import STRETCH, Draws


def test_the_noise_is_the_top_53_bits_of_each_raw_word():
    raw = np.random.PCG64(np.random.SeedSequence(7, spawn_key=(2, 1))).random_raw(1000)
    assert np.array_equal(Draws(7).uniform(STRETCH, STRETCH + 1000), (raw >> 11) / 2**53)


def test_a_random_message_is_the_top_bit_of_each_raw_byte():
    raw = np.random.PCG64([7, 1]).random_raw(125).astype("<u8").view(np.uint8)
    assert np.array_equal(np.random.default_rng([7, 1]).integers(0, 2, (10, 100), np.uint8).ravel(), raw >> 7)


def test_the_gaussian_draws_of_soft_jobs_stay_the_same():
    # NumPy's ziggurat has no short formula, so its values are pinned. The last one depends on every draw before it.
    draws = Draws(7).normal(STRETCH, 2 * STRETCH)
    assert draws[[0, 1, -1]].tolist() == [-1.0702233091652726, -0.557830283732425, 1.008968982917177]
