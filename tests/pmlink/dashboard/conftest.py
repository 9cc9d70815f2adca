import os
import re
import shutil

import pytest

from tests.support.processes import wait_until

_CHROMIUM_NAMES = ("chromium", "chromium-browser", "google-chrome")
_CHROMIUM_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
_PATIENCE_MS = 60_000


def _do_without(reason):
    (pytest.fail if os.environ.get("PMLINK_REQUIRE_BROWSER") == "1" else pytest.skip)(reason)


# Not for the whole session: Playwright keeps an event loop running in this thread, which asyncio tests cannot share.
@pytest.fixture(scope="module")
def browser():
    chromium = next(filter(None, map(shutil.which, _CHROMIUM_NAMES)), None)
    if chromium is None:
        _do_without("the dashboard's browser tests need chromium on PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _do_without("the dashboard's browser tests need playwright, from the extra 'dev'")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=_CHROMIUM_FLAGS)


@pytest.fixture
def control(bench):
    return bench.control


@pytest.fixture
def start_page(bench):
    """Start a command that serves the page, on any free port. Returns its process, with the page's `url`."""

    def start(*arguments, **options):
        process = bench.start(*arguments, "--no-browser", "--http-port", 0, **options)
        wait_until(lambda: "http://" in process.said() or process.poll() is not None, 120)
        found = re.search(r"http://\S+/", process.said())
        assert found, process.said()
        process.url = found[0]
        return process

    return start


@pytest.fixture
def open_page(browser):
    """Every page that is opened must stay clear of console errors and of other hosts."""
    complaints = []
    context = browser.new_context(viewport={"width": 1280, "height": 720})
    context.set_default_timeout(_PATIENCE_MS)

    def open_at(url):
        def check_host(request):
            if not re.sub("^ws", "http", request.url).startswith((url, "data:")):
                complaints.append(f"a request to {request.url}")

        page = context.new_page()
        page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", check_host)
        page.on("websocket", check_host)
        page.goto(url)
        return page

    yield open_at
    context.close()
    assert not complaints
