"""How fast the codec on arrays is, against `simulate` on one core, as ratios measured in one run."""

import time

import numpy as np

from pmlink import BatchDecoder, BatchEncoder, Code, simulate

FRAMES, P = 4000, 0.05
REPEATS = 5  # The best of these counts, since other work on the machine only ever slows a run.
TARGET = 0.1
SIMULATED_BITS = 10_000_000  # With this many, the start of `simulate` is lost in its time.


def batch_seconds(code: Code) -> float:
    """Return a frame's CPU time at both ends, from making the batches to decoding. The channel's time is included."""
    rng = np.random.default_rng(0)
    messages = rng.integers(0, 2, (FRAMES, code.k), np.uint8)
    started = time.process_time()
    encoder, decoder = BatchEncoder(code, messages), BatchDecoder(code, FRAMES)
    while not decoder.done.all():
        sent = encoder.increment()
        heard = sent ^ (rng.random(len(sent), np.float32) < P)
        decoder.receive(heard)
        encoder.feedback(heard)
    decoded = decoder.messages
    seconds = time.process_time() - started
    assert (decoded != messages).any(axis=1).mean() < 5 * code.epsilon
    return seconds / FRAMES


def simulate_seconds(code: Code) -> float:
    """Return a frame's CPU time in `simulate --jobs 1`, which runs in this process."""
    trials, started = SIMULATED_BITS // code.k, time.process_time()
    simulate(code.k, p=P, feedback=code.feedback, trials=trials, jobs=1, progress=False)
    return (time.process_time() - started) / trials


def measure() -> list[tuple[str, float, str, bool]]:
    """Return, for each code, what was measured, the ratio, its target, and whether that is met."""
    rows = []
    for code in [Code(k, P, feedback=feedback) for feedback in ("full", "sparse") for k in (100, 1000)]:
        times = [(batch_seconds(code), simulate_seconds(code)) for _ in range(REPEATS)]
        batch, simulated = map(min, zip(*times, strict=True))
        what = f"a batch, k = {code.k}, {code.feedback} ({1 / batch:,.0f} frames/s), against simulate on one core"
        rows.append((what, simulated / batch, f"≥ {TARGET}", simulated / batch >= TARGET))
    return rows
