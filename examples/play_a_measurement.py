"""What would this code do on your channel? Here the errors of a made-up link, as you would get them from a test."""

import numpy as np

import pmlink

rng = np.random.default_rng(1)
sent = rng.integers(0, 2, (500, 128))  # a packet a row
quality = rng.choice([0.01, 0.15], size=(500, 1), p=[0.9, 0.1])  # one packet in ten meets interference
received = sent ^ (rng.random(sent.shape) < quality)

errors = sent != received
message = rng.bytes(10_000)
report = pmlink.run(message, pattern=errors, seed=1)

print(report)
print("identical:", report.data == message)
print("flipped just what was measured:", report.flips == np.resize(errors, report.symbols).sum())
