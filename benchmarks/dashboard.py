"""What an open page costs an unpaced link. It needs Playwright, and Chromium on PATH."""

import shutil
import statistics
import subprocess
import sys
import time

from playwright.sync_api import sync_playwright

from pmlink.launcher.link import Link
from pmlink.launcher.ports import reserve_spare

PAIRS = 7
SECONDS = 4.0  # of each measurement: two of the page's updates
TARGET = 0.9
CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def symbols_per_second(link: Link) -> float:
    first = link.control.ask_one("transmitter", "status")
    time.sleep(SECONDS)
    last = link.control.ask_one("transmitter", "status")
    return float((last["symbols"] - first["symbols"]) / (last["seconds"] - first["seconds"]))


def measure() -> list[tuple[str, float, str, bool]]:
    """(what, the measured ratio, the target, whether it is met)."""
    if (chromium := shutil.which("chromium")) is None:
        raise SystemExit("this benchmark needs chromium on PATH")
    port, reservation = reserve_spare()
    reservation.close()
    command = [sys.executable, "-P", "-m", "pmlink", "dashboard", "--no-browser", "--port", str(port)]
    ratios = []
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
                watched = symbols_per_second(link)
                page.goto("about:blank")
                time.sleep(2)  # by then the server has stopped reading the link
                ratios.append(watched / symbols_per_second(link))
        finally:
            server.terminate()
    ratio = statistics.median(ratios)
    return [("an unpaced link's speed with the page open, against without", ratio, f"≥ {TARGET}", ratio >= TARGET)]
