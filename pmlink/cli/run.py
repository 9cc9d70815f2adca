"""`pmlink run`."""

import os

from typer import Context

from channel import command as channel
from common.terminal import options
from pmlink.cli import dashboard
from receiver import command as receiver
from transmitter import command as transmitter

_PROGRESS_EVERY = 0.2


@options.with_network_flags
def run(
    network: options.Network,
    context: Context,
    file: transmitter.Input = None,
    text: transmitter.Text = None,
    frames: transmitter.Frames = None,
    endless: transmitter.Endless = None,
    output: receiver.Output = None,
    p: channel.P = 0.05,
    k: transmitter.K = None,
    epsilon: transmitter.Epsilon = None,
    rule: transmitter.RuleFlag = "sed",
    threshold: transmitter.ThresholdFlag = "fixed",
    lists: transmitter.ListsFlag = "levels",
    design_p: transmitter.DesignP = None,
    lanes: transmitter.Lanes = None,
    restart: transmitter.Restart = False,
    trace: transmitter.Trace = False,
    pace: channel.Pace = None,
    noise: channel.Noise = None,
    save_noise: channel.SaveNoise = None,
    faults: options.Faults = None,
    seed: options.Seed = None,
    timeout: options.Timeout = 60,
    capture: options.Capture = None,
    with_dashboard: dashboard.Wanted = False,
    http_port: dashboard.HttpPort = None,
    no_browser: dashboard.NoBrowser = False,
    as_json: options.Json = False,
) -> None:
    """Start a transmitter, a channel and a receiver, and carry one job across.

    \b
    Examples:
      pmlink run photo.jpg -o copy.jpg --p 0.05
      pmlink run --frames 10000 --k 100 --json
      pmlink run --trace
      pmlink run --dashboard
    """
    import contextlib
    import sys

    from common.net.endpoints import DEFAULT_PORT
    from common.net.lifetime import stop_on_signals
    from common.terminal.progress import JobDisplay
    from common.terminal.summary import conclude
    from common.terminal.text import end_line_on_terminal
    from pmlink.launcher.link import Link

    if with_dashboard and (file, text, frames, endless) == (None, None, None, None):
        endless, design_p = "frames", design_p or "auto"
        k, pace = dashboard.LECTURE_K if k is None else k, dashboard.LECTURE_PACE if pace is None else pace
        if getattr(context.get_parameter_source("timeout"), "name", None) == "DEFAULT":
            timeout = None  # a lecturer may leave the slider at one half for as long as the point takes
    if trace and (file, text, frames, endless) == (None, None, None, None):
        frames = 1
    transmitter.check_one_input(file, text, frames, endless)
    source = file if text is None else os.fsencode(text)
    output = receiver.choose_output(output, as_json)
    bytes_on_stdout = output == "-" and source is not None
    bar = not trace and not (bytes_on_stdout and sys.stdout is not None and sys.stdout.isatty())
    stop_on_signals()
    with (
        dashboard.Page(with_dashboard, network, http_port, no_browser) as page,
        JobDisplay(frames, stdout_is_free=not as_json and not bytes_on_stdout, bar=bar) as display,
        Link(
            source,
            output=os.devnull if output is None else output,
            frames=frames,
            endless=endless,
            p=p,
            k=k,
            epsilon=epsilon,
            rule=rule,
            threshold=threshold,
            lists=lists,
            design_p=transmitter.parse_design_p(design_p),
            lanes=lanes,
            restart=restart,
            pace=pace,
            noise=noise,
            save_noise=save_noise,
            faults=faults or (),
            seed=seed,
            timeout=timeout,
            capture=capture,
            on_notice=display.notice,
            on_trace=display.trace if trace else None,
            **network,
        ) as link,
        page.serving(link.port),
    ):
        if link.port != network.get("port", DEFAULT_PORT):
            display.notice(f"The default ports are busy, so this link has --port {link.port}.")
        while not link.done:
            with contextlib.suppress(TimeoutError):
                link.wait(_PROGRESS_EVERY)
            if display.has_bar and not link.done:
                display.update(link.control.ask(["transmitter"], "status")["transmitter"] or {})
        report = link.wait()
    if bytes_on_stdout and report.bytes:
        end_line_on_terminal()
    conclude(report.as_dict(), as_json)
