"""Plug in a noise model of your own: here a channel that fades in and out."""

import numpy as np

import pmlink


def fading(positions, rng):
    """Which of these symbols are flipped? Draw from `rng`, so that a seeded run repeats."""
    p = 0.06 + 0.05 * np.sin(positions / 500)
    return rng.random(len(positions)) < p


message = b"Feedback cannot raise capacity, but it gets you there much sooner. " * 200
report = pmlink.run(message, noise=fading, seed=1)

print(report)
print("identical:", report.data == message)
