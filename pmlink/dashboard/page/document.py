"""One open page: its panels, placed by page.html, and kept up with the monitor."""

from html import escape

from bokeh.document import Document
from bokeh.events import ConnectionLost, DocumentReady
from bokeh.models import CustomJS, InlineStyleSheet
from bokeh.models.widgets import Div

from pmlink.dashboard.monitor import Monitor, Snapshot
from pmlink.dashboard.page.assets import asset
from pmlink.dashboard.page.controls import Controls
from pmlink.dashboard.page.frame_panel import HURRYING, draw_frame
from pmlink.dashboard.page.job_panel import draw_ending
from pmlink.dashboard.page.link_panel import describe_code, draw_link
from pmlink.dashboard.page.plots import Plots, noise_key, noise_note, rate_key
from pmlink.dashboard.slow_motion import has_old_frames
from pmlink.dashboard.steering import Steering

_LOOK_EVERY_MS = 100  # for a new snapshot; only what has changed is sent
_PANELS = {
    "headline": "text",
    "noise_key": "text",
    "noise_note": "text",
    "rate_key": "text",
    "link": "link_panel",
    "frame": "frame_panel",
}


def fill_document(monitor: Monitor, steering: Steering, document: Document) -> None:
    plots, controls = Plots(), Controls(steering)
    panels = {name: _panel(name, stylesheet) for name, stylesheet in _PANELS.items()}
    shown: Snapshot | None = None
    is_drawn = False

    def note_drawn(_: object) -> None:
        nonlocal is_drawn
        is_drawn = True

    def refresh() -> None:
        nonlocal shown
        snapshot = monitor.latest()
        if is_drawn and shown is not None and shown.is_last:
            monitor.last_is_shown.set()
        if snapshot is None or snapshot is shown:
            return
        shown = snapshot
        for name, html in draw_panels(snapshot, steering.notice, is_hurrying=steering.is_hurrying).items():
            panels[name].text = html
        plots.show(snapshot.samples)
        controls.follow(snapshot.status, snapshot.time)
        if snapshot.is_last:
            panels["headline"].tags = ["closed"]

    document.title = "pmlink"
    document.template = asset("page.html")  # type: ignore[assignment]  # a string extends Bokeh's own page
    document.template_variables["style"] = asset("page.css")
    # A restarted server knows nothing of this page's models, so the page asks to be reloaded instead.
    document.config.update(reconnect_session=False, notify_connection_status=False)
    mark_page = "document.body.classList.add(headline.tags[0] ?? 'lost')"
    document.js_on_event(ConnectionLost, CustomJS(code=mark_page, args={"headline": panels["headline"]}))
    document.on_event(DocumentReady, note_drawn)
    # Each is a root of its own, so that a change to one does not lay out the others again.
    for root in (*panels.values(), plots.noise, plots.rate, *controls.widgets):
        document.add_root(root)
    document.add_periodic_callback(refresh, _LOOK_EVERY_MS)


def draw_panels(snapshot: Snapshot, notice: str, *, is_hurrying: bool = False) -> dict[str, str]:
    """Return the HTML of each panel, by its name."""
    notice = snapshot.trouble or notice
    ending = snapshot.job.ending
    if not notice and not any(snapshot.status) and ending is None:
        notice = "No link answers. Start one on the same --port, and it will show here."
    if not notice and not is_hurrying and not snapshot.status.channel.paused and has_old_frames(snapshot.status):
        notice = "Frames from the faster pace are still finishing. Pause, then Resume, to skip to a fresh one."
    return {
        "headline": f'<span id="notice">{escape(notice)}</span>' if notice else describe_code(snapshot.job.last),
        "noise_key": noise_key(snapshot.samples),
        "noise_note": noise_note(snapshot.samples),
        "rate_key": rate_key(snapshot.samples),
        "link": draw_link(snapshot),
        "frame": draw_ending(ending) if ending else HURRYING if is_hurrying else draw_frame(snapshot.scene),
    }


def _panel(name: str, stylesheet: str) -> Div:
    style = InlineStyleSheet(css=asset(f"{stylesheet}.css"))
    return Div(name=name, margin=0, sizing_mode="stretch_width", disable_math=True, stylesheets=[style])
