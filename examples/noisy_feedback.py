"""See what noise on the feedback costs. The scheme assumes that there is none, so one wrong echo parts the ends."""

import numpy as np

import pmlink

rng = np.random.default_rng(1)
code = pmlink.Code(k=100, p=0.05, feedback="sparse")
messages = rng.integers(0, 2, (4000, code.k))


def bsc(bits, p):
    return bits ^ (rng.random(len(bits)) < p)


for echo_p in (0, 1e-4, 1e-3, 1e-2):
    encoder, decoder = pmlink.BatchEncoder(code, messages), pmlink.BatchDecoder(code, len(messages))
    while not decoder.done.all():
        # Ends that have parted plan different lengths, so each frame gets the shorter of the two.
        lengths = np.minimum(encoder.lengths, decoder.lengths)
        heard = bsc(encoder.increment(lengths), code.p)
        decoder.receive(heard, lengths=lengths)
        encoder.feedback(bsc(heard, echo_p), lengths=lengths)
        decoder.stop(encoder.done)  # Nothing more will come for a frame whose encoder believes that it is through.

    wrong = decoder.decoded & (decoder.messages != messages).any(axis=1)
    print(f"echoes flipped {echo_p:<6}  wrong {wrong.mean():.4f}  no message {1 - decoder.decoded.mean():.4f}")
