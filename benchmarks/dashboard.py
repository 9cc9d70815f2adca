"""What an open page costs an unpaced link. It needs Playwright, and Chromium on PATH."""

import shutil
import statistics
import subprocess
import sys
import time

import psutil
from playwright.sync_api import sync_playwright

from pmlink.launcher.link import Link
from pmlink.launcher.ports import reserve_spare

PAIRS = 11
SECONDS = 4.0  # of each measurement: two of the page's updates
TARGET = 0.9
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def symbols_per_second(link: Link) -> float:
    first = link.control.ask_one("transmitter", "status")
    time.sleep(SECONDS)
    last = link.control.ask_one("transmitter", "status")
    return float((last["symbols"] - first["symbols"]) / (last["seconds"] - first["seconds"]))


def cpu_seconds(link: Link) -> tuple[float, float]:
    """Used so far by the link, and by all else that we started: the page's server and the browser."""
    its_pids = {status["pid"] for status in link.control.status().values()}
    used = {child.pid: sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True)}
    by_link = sum(used[pid] for pid in its_pids)
    return by_link, sum(used.values()) - by_link


def measure() -> list[tuple[str, float, str, bool]]:
    """(what, the measured ratio, the target, whether it is met)."""
    if (chromium := shutil.which("chromium")) is None:
        raise SystemExit("this benchmark needs chromium on PATH")
    port, reservation = reserve_spare()
    reservation.close()
    command = [sys.executable, "-P", "-m", "pmlink", "dashboard", "--no-browser", "--port", str(port)]
    ratios, shares = [], []
    with (
        Link(endless="data", port=port) as link,
        sync_playwright() as playwright,
        subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server,
    ):
        try:
            assert server.stderr is not None
            if "http://" not in (said := server.stderr.readline()):
                raise SystemExit(said)
            page = playwright.chromium.launch(executable_path=chromium, args=CHROMIUM_FLAGS).new_page()
            for _ in range(PAIRS):
                page.goto(f"http://127.0.0.1:{port + 9}/")
                page.locator("#moment").wait_for()
                time.sleep(1)  # for the first drawing
                before, watched, after = cpu_seconds(link), symbols_per_second(link), cpu_seconds(link)
                shares.append((after[1] - before[1]) / (after[0] - before[0]))
                page.goto("about:blank")
                time.sleep(2)  # by then the server has stopped reading the link
                ratios.append(watched / symbols_per_second(link))
        finally:
            server.terminate()
    ratio = statistics.median(ratios)
    return [
        ("an unpaced link's speed with the page open, against without", ratio, f"≥ {TARGET}", ratio >= TARGET),
        ("the CPU time of the page's server and browser, against the link's", statistics.median(shares), "", True),
    ]
