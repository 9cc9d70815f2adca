"""Measure the rival: 5G's LDPC code with incremental redundancy, in Sionna.

It needs `sionna-no-rt` and PyTorch, and not pmlink, so it can have an environment of its own:

    python benchmarks/ldpc.py hard    # On the binary symmetric channel. It writes ldpc.json.
    python benchmarks/ldpc.py soft    # On BPSK in Gaussian noise, with unrounded LLRs. It writes ldpc_soft.json.

The first transmission has k/C symbols, and each later one a fixed increment more of the circular buffer. A genie
stops a frame as soon as its decoded bits are right, so the code pays for no CRC and makes no undetected error.
"""

import argparse
import json
import math
import time
from collections.abc import Callable, Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import torch
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder

ITERATIONS, BATCH = 50, 50
# Each base graph has a lowest rate, below which it would have to repeat symbols.
MOST_SYMBOLS_A_BIT = {"bg1": 3, "bg2": 5}
# The standard would take the first base graph at p = 0.05, where it does a little worse.
HARD_GRAPH = "bg2"

# These are k, p, the increment, and the frames.
HARD_POINTS = [
    *((1000, 0.05, increment, 300) for increment in (10, 25, 50, 100)),
    (1000, 0.11, 40, 160),
    (1000, 0.2, 80, 70),
    (100, 0.11, 8, 1000),
]
# These are k, Es/N0 in dB, the base graph, the increment, and the frames. High rates are tried on both graphs.
SOFT_POINTS = [
    (1000, 1.31, "bg2", 25, 200),
    (1000, -1.24, "bg2", 40, 200),
    (1000, -4.51, "bg2", 80, 150),
    (1000, 1.31, "bg1", 25, 200),
    (1000, 3.0, "bg1", 20, 200),
    (1000, 3.0, "bg2", 20, 200),
    (1000, 0.0, "bg2", 30, 150),
    (1000, -2.82, "bg2", 55, 100),
    (1000, -6.0, "bg2", 100, 100),
]

Channel = Callable[[torch.Tensor, torch.Generator], torch.Tensor]
"""A channel turns the bits that were sent into Sionna's logits, which are positive for a 1."""


@cache
def decoder_for(k: int, n: int, graph: str) -> LDPC5GDecoder:
    """Return a decoder for just this length, so that no time goes into checks on symbols that were not sent."""
    return LDPC5GDecoder(LDPC5GEncoder(k, n, bg=graph), num_iter=ITERATIONS)


def send_frames(
    channel: Channel, *, capacity: float, k: int, graph: str, increment: int, frames: int
) -> dict[str, Any]:
    """Send random frames until each is decoded or has used up the circular buffer, and return what they took."""
    random = torch.Generator().manual_seed(0)
    lengths = range(round(k / capacity), MOST_SYMBOLS_A_BIT[graph] * k, increment)
    messages = torch.randint(0, 2, (frames, k), generator=random).float()
    encoder, seconds = LDPC5GEncoder(k, lengths.stop, bg=graph), -time.process_time()
    sent = encoder(messages)
    seconds += time.process_time()
    logits = channel(sent, random)
    waiting, trips = torch.arange(frames), torch.zeros(frames)
    for n in lengths:
        decoder, started = decoder_for(k, n, graph), time.process_time()
        decoded = torch.cat([decoder(logits[batch, :n]) for batch in waiting.split(BATCH)])
        seconds += time.process_time() - started
        trips[waiting] += 1
        if not len(waiting := waiting[(decoded != messages[waiting]).any(dim=1)]):
            break
    symbols = lengths[0] + increment * (trips - 1)
    return {
        "increment": increment,
        "trials": frames,
        "frame_errors": len(waiting),
        "mean_blocklength": round(symbols.mean().item(), 2),
        "sd_blocklength": round(symbols.std().item(), 2),
        "mean_round_trips": round(trips.mean().item(), 3),
        "seconds": round(seconds, 2),
    }


def measure_hard(k: int, p: float, increment: int, frames: int) -> dict[str, Any]:
    """Measure one point on the binary symmetric channel."""

    def channel(sent: torch.Tensor, random: torch.Generator) -> torch.Tensor:
        flips = torch.rand(sent.shape, generator=random) < p
        return (2 * (sent.bool() ^ flips).float() - 1) * math.log((1 - p) / p)

    capacity = 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)
    found = send_frames(channel, capacity=capacity, k=k, graph=HARD_GRAPH, increment=increment, frames=frames)
    return {"k": k, "p": p, **found}


def measure_soft(k: int, snr_db: float, graph: str, increment: int, frames: int) -> dict[str, Any]:
    """Measure one point on the Gaussian channel, where an LLR is normal and its variance is twice its mean."""
    mean = 4 * 10 ** (snr_db / 10)
    deviation = math.sqrt(2 * mean)

    def channel(sent: torch.Tensor, random: torch.Generator) -> torch.Tensor:
        return (2 * sent - 1) * mean + deviation * torch.randn(sent.shape, generator=random)

    # This script runs without pmlink, so it finds the capacity itself, as a mean over the LLRs' quantiles.
    llrs = mean + deviation * torch.special.ndtri((torch.arange(100_000, dtype=torch.float64) + 0.5) / 100_000)
    capacity = 1 - torch.nn.functional.softplus(-llrs).mean().item() / math.log(2)
    found = send_frames(channel, capacity=capacity, k=k, graph=graph, increment=increment, frames=frames)
    return {"k": k, "snr_db": snr_db, "graph": graph, **found}


def save(name: str, rows: Iterator[dict[str, Any]]) -> None:
    """Print each row as it is measured, and write them all beside this script."""
    points = []
    for row in rows:
        points.append(row)
        print(row, flush=True)
    versions = {package: version(package) for package in ("sionna-no-rt", "torch")}
    saved = {"versions": versions, "iterations": ITERATIONS, "points": points}
    Path(__file__).with_name(name).write_text(json.dumps(saved, indent=1) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Measure 5G's LDPC code with incremental redundancy.")
    parser.add_argument("decisions", nargs="?", choices=("hard", "soft"), default="hard")
    torch.set_num_threads(1)
    with torch.no_grad():
        if parser.parse_args().decisions == "hard":
            save("ldpc.json", (measure_hard(*point) for point in HARD_POINTS))
        else:
            save("ldpc_soft.json", (measure_soft(*point) for point in SOFT_POINTS))
