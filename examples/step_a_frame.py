"""Carry one 8-bit message across a noisy channel by hand, with no sockets."""

import random

import pmlink

code = pmlink.Code(k=8, p=0.1, epsilon=1e-3)
encoder, decoder = pmlink.Encoder(code, "10110001"), pmlink.Decoder(code)
channel = random.Random(4)

while not decoder.done:
    phase, sent = decoder.phase, encoder.symbol()
    received = sent ^ (channel.random() < code.p)
    decoder.receive(received)
    encoder.feedback(received)
    print(f"{phase:13}  sent {sent}  received {received}  leader's posterior {decoder.posterior:.4f}")

print(f"decoded {decoder.message} from {decoder.symbols} symbols")
