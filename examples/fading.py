"""Carry frames over Rayleigh fading with soft decisions, where the receiver knows each symbol's gain."""

import numpy as np

import pmlink

rng = np.random.default_rng(1)
code = pmlink.Code(k=300, decisions="soft")
messages = rng.integers(0, 2, (500, code.k))


def fading_channel(sent, variance):
    """Send 0 as +1 and 1 as −1, and return the LLRs, which are positive for 0."""
    gain = rng.rayleigh(np.sqrt(0.5), len(sent))
    received = gain * (1 - 2.0 * sent) + rng.normal(0, np.sqrt(variance), len(sent))
    return 2 * gain * received / variance


for snr_db in (-3, 0, 6):
    variance = 0.5 / 10 ** (snr_db / 10)
    encoder, decoder = pmlink.BatchEncoder(code, messages), pmlink.BatchDecoder(code, len(messages))
    while not decoder.done.all():
        llrs = fading_channel(encoder.increment(), variance)
        decoder.receive(llrs)
        encoder.feedback(llrs)

    wrong = ~decoder.decoded | (decoder.messages != messages).any(axis=1)
    capacity = 1 - np.mean(np.log2(1 + np.exp(-fading_channel(np.zeros(1_000_000), variance))))
    print(
        f"Es/N0 {snr_db:2} dB  rate {code.k / decoder.symbols.mean():.3f}  capacity {capacity:.3f}  "
        f"{decoder.round_trips.mean():4.1f} round trips  {wrong.sum()} of {len(messages)} frames wrong"
    )
