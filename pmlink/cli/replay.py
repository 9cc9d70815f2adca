"""Define the command `pmlink replay`."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from common.terminal import options
from common.terminal.text import show

if TYPE_CHECKING:
    from pmlink.sync.replay import GroupSummary, Parting, Replay


def replay(
    files: Annotated[list[str], Argument(metavar="FILE...", help="A capture from run, or one from each end.")],
    list_all: Annotated[
        bool, Option("--all", help="List every place where they part, and not just the first.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Rebuild both ends' lists from a capture, and show where they first differ.

    \b
    Example:
      pmlink run --frames 50 --fault feedback:flip=1 --capture run.pmcap
      pmlink replay run.pmcap
    """
    from common.code.codecs import warm_up
    from common.link.schemes.choice import scheme_name
    from common.terminal.text import say
    from common.wire.capture import CaptureReader
    from common.wire.packets import Hello
    from pmlink.sync import replay as replaying

    # A wrong file is refused before the wait for the codec.
    for first in [next(iter(CaptureReader(name)), None) for name in files]:
        warm_up(scheme_name(first.packet) if first and isinstance(first.packet, Hello) else "full", say, decode=False)
    result = replaying.replay(files, list_all)
    keys = {name: value for name, value in asdict(result).items() if list_all or name != "all_partings"}
    show(json.dumps(keys) if as_json else _describe(result))


def _describe(result: "Replay") -> str:
    """Say in words what was rebuilt, and where the mirrors parted."""
    lines = [f"Rebuilt {result.rounds:,} rounds in {result.sessions} session(s), with {result.resyncs:,} resync(s)."]
    if result.cut_short:
        lines.append("The capture is cut short, and was read up to the cut.")
    if (parted := result.parted) is None:
        if result.compared_rounds:
            lines.append(f"The mirrors agree in all {result.compared_rounds:,} rounds that both ends recorded.")
        else:
            lines.append("No round was recorded by both ends. To compare them, give each end's capture.")
        return "\n".join(lines)
    for each in result.all_partings or [parted]:
        lines += _describe_parting(each, "first part" if each is parted else "part again", result.sessions)
    if result.partings > 1 and not result.all_partings:
        lines.append(f"They part {result.partings:,} times in all, which --all lists.")
    return "\n".join(lines)


def _describe_parting(parted: "Parting", verb: str, sessions: int) -> list[str]:
    """Return the lines that tell of one parting. The `verb` says whether it is the first."""
    place = [f"round {parted.round}"]
    if parted.lane is not None:
        place.append(f"lane {parted.lane} (frame {parted.frame})")
    if parted.group is not None:
        place.append(f"group {parted.group}")
    session = f" of session {parted.session}" if sessions > 1 else ""
    lines = [f"The mirrors {verb} at {', '.join(place)}{session}: {parted.cause}."]
    if parted.transmitter_group or parted.receiver_group:
        lines.append(f"  transmitter: {_group(parted.transmitter_group)}")
        lines.append(f"  receiver:    {_group(parted.receiver_group)}")
    mended = parted.mended_in_round
    lines.append(
        "The capture ends before they are mended." if mended is None else f"They are mended in round {mended}."
    )
    return lines


def _group(group: "GroupSummary | None") -> str:
    """Describe one end's version of the first group that differs."""
    if group is None:
        return "no such group: its list is shorter, or the frame has ended"
    return f"{group['size']:.6g} message(s) on level {group['disagreements']}"
