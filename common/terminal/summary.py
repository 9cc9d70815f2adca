"""Print the closing summary of a job, for a person or for a script."""

import contextlib
import json
from collections.abc import Mapping

from common.errors import LinkError
from common.link.reporting.status import TransmitterStatus, soft_capacity_name
from common.terminal.text import say, show

# A few frames are lucky or unlucky by tens of percent, and a tiny transfer is mostly checks and padding. So the rate
# of either says nothing about the code.
_LEAST_FRAMES_FOR_A_SHARE, _LEAST_BITS_FOR_A_SHARE = 10, 1000
# The rate of frames mode counts wrong frames too. Beyond this share of them, that would flatter it visibly.
_MOST_ERRORS_FOR_A_SHARE = 0.01
# Errors are blamed on the design p only if they are this many times the target, and more than a chance few.
_FAR_ABOVE_TARGET, _CHANCE_ERRORS = 3, 2
_MISMATCH = 1.1  # A flip rate within this factor of the design p matches it.


def conclude(result: Mapping[str, object], as_json: bool, *, stdout_is_free: bool = True) -> None:
    """Print a job's result. One that is marked as interrupted then ends the command as Ctrl-C does.

    Unless `stdout_is_free`, a summary in words goes to standard error in frames mode too.
    """
    if not result.get("interrupted"):
        _print({**result, "interrupted": False}, as_json, stdout_is_free)
        return
    with contextlib.suppress(LinkError):  # The same Ctrl-C may have ended our reader.
        _print(result, as_json, stdout_is_free)
    raise KeyboardInterrupt


def _print(result: Mapping[str, object], as_json: bool, stdout_is_free: bool) -> None:
    if as_json:
        show(json.dumps(result))
        if hint := _mismatch_hint(TransmitterStatus.read(result)):
            say(f"Many frames failed: {hint}.")
    elif stdout_is_free and result.get("frame_errors") is not None:
        show(summary(result))  # In frames mode, the summary is the only result.
    else:
        for line in summary(result).split("\n"):
            say(line)


def summary(keys: Mapping[str, object]) -> str:
    """Describe a job in a few lines, from whichever of the keys of `pmlink run --json` are there."""
    result = TransmitterStatus.read(keys)
    if result.interrupted and not result.symbols:
        return "Interrupted before anything was sent."
    head = f"Interrupted: {headline(result)}" if result.interrupted else headline(result)
    return "\n".join([head, *(f"  {name:8} {text}" for name, text in figures(result).items())])


def headline(result: TransmitterStatus) -> str:
    """Say in one line what the job carried, and how long it took."""
    frames, seconds = result.frames or 0, f"in {result.seconds:.2f} s"
    if result.frame_errors is not None:
        return f"{frames:,} frame{'s' * (frames != 1)} of {result.k} bits {seconds}"
    if result.mode == "frames":
        return f"{frames:,} frames decoded {seconds}"
    head = f"{result.bytes or 0:,} bytes verified {seconds}"
    return f"{head}, of which {result.resumed_bytes:,} were there already" if result.resumed_bytes else head


def figures(result: TransmitterStatus) -> dict[str, str]:
    """Return the rows of the summary, by their labels."""
    rows = {}
    if result.frame_errors is not None:
        rows["errors"] = f"{result.wrong_frames or 0:,} wrong, {result.capped_frames or 0:,} capped"
        if hint := _mismatch_hint(result):
            rows["hint"] = hint
        if result.mean_blocklength is not None:
            rows["length"] = f"{result.mean_blocklength:.2f} symbols a frame"
    elif result.sha256:
        rows["sha256"] = result.sha256
    rows["symbols"] = f"{result.symbols:,} in {result.rounds:,} rounds"
    if result.symbols and result.flips is not None:
        rows["symbols"] += f", {result.flips:,} flipped ({result.flips / result.symbols:.2%})"
    if (slips := result.slips) is not None and (filler := result.filler_symbols) is not None:
        rows["modem"] = f"{slips:,} slip{'s' * (slips != 1)}, and {filler:,} filler symbols that the rate leaves out"
    if result.mean_round_trips is not None:
        rows["feedback"] = f"{result.feedback}, {result.mean_round_trips:,.1f} round trips a frame"
        rows["feedback"] += f", with a window of {result.window}" * (result.window != 1)
    rows["rate"] = f"{result.rate:.4f} bits a symbol{_beside_capacity(result)}"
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


def _beside_capacity(result: TransmitterStatus) -> str:
    """Give the rate's share of the capacity, or the reason why a share would mislead."""
    capacity, frames = result.capacity, result.frames or 0
    soft_name = soft_capacity_name(result.capacity_of)
    name = soft_name or "capacity"
    if result.interrupted:
        return ", with nothing counted for the frames in flight"
    if not capacity or not result.symbols:
        return ""
    if (result.frame_errors or 0) > _MOST_ERRORS_FOR_A_SHARE * frames:
        return f", counting the failed frames too; the {name} is {capacity:.4f}"
    if not result.memoryless and not soft_name:
        return f", beside {capacity:.4f}, the capacity if the flips were independent"
    if result.frames is not None and _are_too_few(result.frames, result.k):
        return f", from too few frames to compare with the {name} {capacity:.4f}"
    if result.rate > capacity and soft_name:
        return f", above the {name} {capacity:.4f}, which holds in the long run"
    if result.rate > capacity:
        return f", above the {capacity:.4f} that independent flips allow in the long run"
    return f", {result.rate / capacity:.1%} of the {name} {capacity:.4f}"


def _are_too_few(frames: int, k: int | None) -> bool:
    """Tell whether so many frames of k bits say too little to be compared with the capacity."""
    return frames < _LEAST_FRAMES_FOR_A_SHARE or (k is not None and frames * k < _LEAST_BITS_FOR_A_SHARE)


def _mismatch_hint(result: TransmitterStatus) -> str:
    """Explain frame errors far above the target, if the channel's p was not the one that the code assumed."""
    if not (result.frame_errors and result.flips and result.symbols and result.design_p) or result.follows_noise:
        return ""
    expected = (result.epsilon or 0) * (result.frames or 0)
    flip_rate = result.flips / result.symbols
    is_far_above = result.frame_errors > _FAR_ABOVE_TARGET * expected + _CHANCE_ERRORS
    if not is_far_above or 1 / _MISMATCH < flip_rate / result.design_p < _MISMATCH:
        return ""
    return (
        f"the code assumed p = {result.design_p:g}, but {flip_rate:.1%} of the symbols were flipped; "
        "give --design-p the true p, or auto"
    )


def duration(seconds: float) -> str:
    """Write a time to three digits, in the unit that suits it.

    >>> duration(0.000412), duration(0.9996), duration(1234.5)
    ('0.412 ms', '1 s', '1,234 s')
    """
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"
