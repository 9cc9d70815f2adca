"""Try a code that was made for the BSC on a Z channel, which turns some ones into zeros and never the reverse."""

import numpy as np

import pmlink

rng = np.random.default_rng(1)
LOST_ONES = 0.2  # Half of the symbols are ones, so this flips a tenth of them all.


def z_channel(sent):
    return sent & (rng.random(len(sent)) >= LOST_ONES)


for feedback in ("full", "sparse"):
    code = pmlink.Code(k=100, p=LOST_ONES / 2, feedback=feedback)
    messages = rng.integers(0, 2, (4000, code.k))
    encoder, decoder = pmlink.BatchEncoder(code, messages), pmlink.BatchDecoder(code, len(messages))
    while not decoder.done.all():
        heard = z_channel(encoder.increment())
        decoder.receive(heard)
        encoder.feedback(heard)

    wrong = ~decoder.decoded | (decoder.messages != messages).any(axis=1)
    print(
        f"{feedback:6}  rate {code.k / decoder.symbols.mean():.3f}  in {decoder.round_trips.mean():5.1f} round trips  "
        f"{wrong.sum()} of {len(messages)} frames wrong"
    )
