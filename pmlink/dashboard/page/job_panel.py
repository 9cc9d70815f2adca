"""The job's progress, and the card that tells how it has ended."""

from html import escape

from common.terminal.summary import figures, headline
from common.terminal.text import printable
from pmlink.dashboard.job import Ending, Job
from pmlink.dashboard.markup import percent

_LONGEST_TEXT = 400


def draw_progress(job: Job) -> str:
    last, outcome = job.last, job.ending.outcome if job.ending else "running"
    if last.mode == "frames":
        done, total, unit = last.frames or 0, last.total_frames, "frames"
    else:
        done, total, unit = last.bytes or 0, last.total_bytes, "bytes verified"
    words = f"{done:,} {unit}" if total is None else f"{done:,} of {total:,} {unit}"
    share = 1.0 if outcome == "done" else done / total if total else 0.0
    bar = f'<span class="track"><i style="width:{percent(share)}"></i></span>' if total or outcome == "done" else ""
    return f'<div id="progress" class="{outcome}">{bar}<span>{words if last.mode else ""}</span></div>'


def draw_ending(ending: Ending) -> str:
    result = ending.result
    if ending.outcome == "failed":
        title, words = "Failed", ending.error
    elif ending.outcome == "stopped":
        title, words = "Stopped", headline(result) if result.symbols else "Nothing had been sent."
    else:
        title, words = "Done" if result.mode == "frames" else "Done and verified", headline(result)
    rows = figures(result).items() if result.symbols else ()
    table = "".join(f"<dt>{name}</dt><dd>{_text(value)}</dd>" for name, value in rows)
    return f'<div id="ending" class="{ending.outcome}"><h3>{title}</h3><p>{_text(words)}</p><dl>{table}</dl></div>'


def _text(words: str) -> str:
    return escape(printable(words[:_LONGEST_TEXT]))
