"""Measure the rival: 5G's LDPC code with incremental redundancy, in Sionna. It writes ldpc.json.

It needs `sionna-no-rt` and PyTorch, and not pmlink, so it can have an environment of its own:

    python benchmarks/ldpc.py

The first transmission has k/C symbols, and each later one a fixed increment more of the circular buffer. A genie
stops a frame as soon as its decoded bits are right, so the code pays for no CRC and makes no undetected error.
"""

import json
import math
import time
from functools import cache
from importlib.metadata import version
from pathlib import Path

import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

SAVED = Path(__file__).with_suffix(".json")
ITERATIONS, BATCH = 50, 50
# The standard would take the first base graph at p = 0.05, where it does a little worse.
GRAPH, MOST_SYMBOLS_A_BIT = "bg2", 5

# k, p, the increment, and the frames.
POINTS = [
    *((1000, 0.05, increment, 300) for increment in (10, 25, 50, 100)),
    (1000, 0.11, 40, 160),
    (1000, 0.2, 80, 70),
    (100, 0.11, 8, 1000),
]


@cache
def decoder_for(k: int, n: int) -> LDPC5GDecoder:
    """One for each length, so that no time goes into checks on symbols that were not sent."""
    return LDPC5GDecoder(LDPC5GEncoder(k, n, bg=GRAPH), num_iter=ITERATIONS)


def measure_point(k: int, p: float, increment: int, frames: int) -> dict[str, float]:
    random = torch.Generator().manual_seed(0)
    capacity = 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)
    lengths = range(round(k / capacity), MOST_SYMBOLS_A_BIT * k, increment)
    messages = torch.randint(0, 2, (frames, k), generator=random).float()
    encoder, seconds = LDPC5GEncoder(k, lengths.stop, bg=GRAPH), -time.process_time()
    sent = encoder(messages)
    seconds += time.process_time()
    flips = torch.rand(sent.shape, generator=random) < p
    logits = (2 * (sent.bool() ^ flips).float() - 1) * math.log((1 - p) / p)
    waiting, trips = torch.arange(frames), torch.zeros(frames)
    for n in lengths:
        decoder, started = decoder_for(k, n), time.process_time()
        decoded = torch.cat([decoder(logits[batch, :n]) for batch in waiting.split(BATCH)])
        seconds += time.process_time() - started
        trips[waiting] += 1
        if not len(waiting := waiting[(decoded != messages[waiting]).any(dim=1)]):
            break
    symbols = lengths[0] + increment * (trips - 1)
    return {
        "k": k,
        "p": p,
        "increment": increment,
        "trials": frames,
        "frame_errors": len(waiting),
        "mean_blocklength": round(symbols.mean().item(), 2),
        "sd_blocklength": round(symbols.std().item(), 2),
        "mean_round_trips": round(trips.mean().item(), 3),
        "seconds": round(seconds, 2),
    }


if __name__ == "__main__":
    torch.set_num_threads(1)
    rows = []
    with torch.no_grad():
        for point in POINTS:
            rows.append(measure_point(*point))
            print(rows[-1], flush=True)
    versions = {name: version(name) for name in ("sionna-no-rt", "torch")}
    SAVED.write_text(json.dumps({"versions": versions, "iterations": ITERATIONS, "points": rows}, indent=1) + "\n")
