"""The closing summary of a job, for a person or for a script."""

import json
from collections.abc import Mapping

from common.link.status import TransmitterStatus
from common.terminal.text import say, show


def conclude(result: Mapping[str, object], as_json: bool) -> None:
    if as_json:
        show(json.dumps(result))
    elif result.get("frame_errors") is not None:
        show(summary(result))  # it is all the result that frames mode has
    else:
        for line in summary(result).split("\n"):
            say(line)


def summary(keys: Mapping[str, object]) -> str:
    """Whichever of the keys of `pmlink run --json` are there."""
    result = TransmitterStatus.read(keys)
    rows: list[tuple[str, str | None]] = []
    if result.frame_errors is not None:
        frames = "1 frame" if result.frames == 1 else f"{result.frames:,} frames"
        head = f"{frames} of {result.k} bits in {result.seconds:.2f} s"
        rows.append(("errors", f"{result.wrong_frames:,} wrong, {result.capped_frames:,} capped"))
        rows.append(("length", f"{result.mean_blocklength:.2f} symbols a frame"))
    elif result.mode == "frames":
        head = f"{result.frames:,} frames decoded in {result.seconds:.2f} s"
    else:
        head = f"{result.bytes:,} bytes verified in {result.seconds:.2f} s"
        if result.resumed_bytes:
            head += f", of which {result.resumed_bytes:,} were there already"
        rows.append(("sha256", result.sha256))
    symbols = result.symbols
    line = f"{symbols:,} in {result.rounds:,} rounds"
    if symbols and result.flips is not None:
        line += f", {result.flips:,} flipped ({result.flips / symbols:.2%})"
    rows.append(("symbols", line))
    line = f"{result.rate:.4f} bits a symbol"
    if result.capacity:
        line += f", {result.rate / result.capacity:.1%} of the capacity {result.capacity:.4f}"
    rows.append(("rate", line))
    counts = {"repeated frames": result.repeated_frames, "resent packets": result.resent_packets}
    mishaps = [f"{name}: {count:,}" for name, count in (counts | {"resyncs": result.resyncs}).items() if count]
    if mishaps:
        rows.append(("mended", ", ".join(mishaps)))
    return "\n".join([head, *(f"  {name:8} {text}" for name, text in rows)])
