"""The closing summary of a job, for a person or for a script."""

import contextlib
import json
from collections.abc import Mapping

from common.errors import LinkError
from common.link.reporting.status import TransmitterStatus
from common.terminal.text import say, show


def conclude(result: Mapping[str, object], as_json: bool) -> None:
    """A result that is marked as interrupted ends the command as Ctrl-C does."""
    if not result.get("interrupted"):
        _print({**result, "interrupted": False}, as_json)
        return
    with contextlib.suppress(LinkError):  # the same Ctrl-C may have ended our reader
        _print(result, as_json)
    raise KeyboardInterrupt


def _print(result: Mapping[str, object], as_json: bool) -> None:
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
    if result.interrupted and not result.symbols:
        return "Interrupted before anything was sent."
    head = f"Interrupted: {headline(result)}" if result.interrupted else headline(result)
    return "\n".join([head, *(f"  {name:8} {text}" for name, text in figures(result).items())])


def headline(result: TransmitterStatus) -> str:
    frames, seconds = result.frames or 0, f"in {result.seconds:.2f} s"
    if result.frame_errors is not None:
        return f"{frames:,} frame{'s' * (frames != 1)} of {result.k} bits {seconds}"
    if result.mode == "frames":
        return f"{frames:,} frames decoded {seconds}"
    head = f"{result.bytes or 0:,} bytes verified {seconds}"
    return f"{head}, of which {result.resumed_bytes:,} were there already" if result.resumed_bytes else head


def figures(result: TransmitterStatus) -> dict[str, str]:
    rows = {}
    if result.frame_errors is not None:
        rows["errors"] = f"{result.wrong_frames or 0:,} wrong, {result.capped_frames or 0:,} capped"
        if result.mean_blocklength is not None:
            rows["length"] = f"{result.mean_blocklength:.2f} symbols a frame"
    elif result.sha256:
        rows["sha256"] = result.sha256
    rows["symbols"] = f"{result.symbols:,} in {result.rounds:,} rounds"
    if result.symbols and result.flips is not None:
        rows["symbols"] += f", {result.flips:,} flipped ({result.flips / result.symbols:.2%})"
    if result.mean_round_trips is not None:
        rows["feedback"] = f"{result.feedback}, {result.mean_round_trips:,.1f} round trips a frame"
        rows["feedback"] += f", with a window of {result.window}" * (result.window != 1)
    rows["rate"] = f"{result.rate:.4f} bits a symbol"
    if result.interrupted:
        rows["rate"] += ", with nothing counted for the frames in flight"
    elif result.capacity:
        rows["rate"] += f", {result.rate / result.capacity:.1%} of the capacity {result.capacity:.4f}"
    if result.bits_per_second:
        rows["speed"] = f"{result.bits_per_second:{',.0f' if result.bits_per_second >= 100 else '.3g'}} bits a second"
    if result.latency_median is not None and result.latency_p99 is not None:
        unit = "frame" if result.mode == "frames" else "block"
        rows["latency"] = (
            f"median {duration(result.latency_median)} a {unit}, 99% within {duration(result.latency_p99)}"
        )
    counts = {"repeated frames": result.repeated_frames, "resent packets": result.resent_packets}
    if mishaps := [f"{name}: {count:,}" for name, count in (counts | {"resyncs": result.resyncs}).items() if count]:
        rows["mended"] = ", ".join(mishaps)
    return rows


def duration(seconds: float) -> str:
    """
    >>> duration(0.000412), duration(0.9996), duration(1234.5)
    ('0.412 ms', '1 s', '1,234 s')
    """
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"
