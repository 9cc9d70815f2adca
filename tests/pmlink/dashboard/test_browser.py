"""The page in headless Chromium, on real processes."""

import hashlib
import os
import re
import signal

import pytest

from tests.support.processes import is_alive, wait_until

pytestmark = pytest.mark.slow

LINK = ("--endless", "frames", "--k", 16, "--design-p", "auto")


def click(page, name, nth=0):
    page.get_by_role("button", name=name, exact=True).nth(nth).click()


def see(page, selector, text=None):
    page.locator(selector, has_text=text).first.wait_for(state="attached")


def see_plotted(page, source, column, test):
    data = f"Bokeh.documents[0].get_model_by_name('{source}').data['{column}']"
    page.wait_for_function(f"() => Array.from({data}).some({test})", polling=100)


def slide(page, nth, share):
    track = page.locator(".noUi-base").nth(nth)
    track.click(position={"x": share * track.bounding_box()["width"], "y": 2})


def red_things(page):
    return page.locator(".down, .failed, .parted, #lost:visible").count()


def rows(page, role):
    return [row.replace("★", "").strip() for row in page.locator(f"#{role}-list .row").all_inner_texts()]


@pytest.mark.posix
def test_one_command_starts_a_lecture_whose_controls_act_on_the_link(bench, control, start_page, open_page):
    lecture = start_page("run", "--dashboard", "--pace", 20_000)
    page = open_page(lecture.url)
    see(page, "#mirrors.in-step")
    see(page, "#mode.replay")
    assert page.locator(".process.up").count() == page.locator(".path.up").count() == 3
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [1280, 720]

    see(page, ".bk-slider-value", "0.050")
    see(page, "#feedback", "round trip")
    picture = page.locator(".noise .plot").screenshot()
    slide(page, 0, 0.25)
    p = wait_until(lambda: (p := bench.status("channel").get("p", 0)) > 0.05 and p)
    assert p == pytest.approx(0.25, abs=0.03)
    see_plotted(page, "history", "true_p", f"p => p == {p}")
    see_plotted(page, "history", "design_p", "p => p > 0.15")
    see_plotted(page, "history", "rate", "rate => rate > 0 && rate < 0.3")
    wait_until(lambda: page.locator(".noise .plot").screenshot() != picture)

    control.set_noise(0.9)
    see(page, ".bk-slider-value", "0.900")
    control.set_noise(0.1)

    slide(page, 1, 0.2)
    assert wait_until(lambda: bench.status("receiver").get("faults"))["delay"] == pytest.approx(200, abs=30)
    see(page, "#feedback", re.compile(r"round trip [2-9]\d\d ms"))
    control.clear_faults()

    click(page, "drop", nth=0)
    click(page, "duplicate", nth=1)
    see(page, "#faults", "forward:drop=0.05 feedback:duplicate=0.2")
    see_plotted(page, "repeated", "ago", "ago => ago <= 0")
    click(page, "drop", nth=0)
    wait_until(lambda: bench.status("channel").get("faults") == {})

    click(page, "Burst of noise, 3 s")
    wait_until(lambda: any(row[1] == 0.5 for row in control.ask_one("channel", "schedule")["rows"]))
    click(page, "1,000")
    wait_until(lambda: (status := bench.status("channel")).get("pace") == 1000 and not status["paused"])

    page.set_viewport_size({"width": 390, "height": 844})
    page.wait_for_function("document.documentElement.scrollWidth == 390")

    pids = [bench.wait_for(role, "pid")["pid"] for role in ("transmitter", "channel", "receiver")]
    lecture.send_signal(signal.SIGINT)
    assert lecture.wait(60) == 130
    assert not any(map(is_alive, pids))
    assert "Traceback" not in lecture.said()
    page.locator("#closed").wait_for()
    see(page, "#ending.stopped", "frames of 16 bits")
    assert red_things(page) == 0


def test_a_wrong_feedback_bit_parts_the_mirrors_and_a_step_mends_them(bench, control, start_page, open_page):
    page = open_page(start_page("run", "--dashboard", "--pace", 200, "--design-p", 0.05, "--epsilon", 1e-30).url)
    see(page, "#mirrors.in-step")
    click(page, "Pause")
    see(page, "#channel", "paused")

    def is_far_from_an_end():
        frame = control.frames()["receiver"]["open"]
        return frame and frame["symbols"] < 25  # at this ε a frame takes 40 symbols or more

    while not is_far_from_an_end():
        rounds = control.status()["receiver"]["rounds"]
        control.step()
        bench.wait_for("receiver", "rounds", rounds + 1)
    click(page, "One wrong feedback bit")
    see(page, "#mirrors.parted")
    see(page, "#transmitter-list.differs")
    assert page.locator("#echoed .flip").count() == 1
    assert rows(page, "transmitter") != rows(page, "receiver")
    see(page, "#resyncs", "0 resyncs")

    click(page, "Step")
    see(page, "#resyncs", "1 resync")
    see(page, "#transmitter-list:not(.differs)")
    see(page, "#mirrors", "in step")
    see_plotted(page, "resynced", "ago", "ago => ago <= 0")
    assert rows(page, "transmitter") == rows(page, "receiver") != []

    held = bench.wait_for("transmitter", "rounds")["rounds"]
    click(page, "Resume")
    assert bench.wait_for("transmitter", "rounds", held + 20)["resyncs"] == 1


def test_pause_step_and_a_wrong_bit_under_sparse_feedback_with_a_window(bench, start_page, open_page, tmp_path):
    flags = ("--feedback", "sparse", "--window", 8, "--pace", 20_000, "--epsilon", 1e-9)
    page = open_page(start_page("run", "--dashboard", *flags).url)
    see(page, "#mode.replay")
    see(page, "#receiver-list .plan", "increment")
    click(page, "Pause")
    see(page, "#channel", "paused")
    moment = page.locator("#moment").inner_text()
    click(page, "Step")
    wait_until(lambda: page.locator("#moment").inner_text() != moment)
    click(page, "One wrong feedback bit")
    see(page, "#mirrors.parted")
    see(page, "#transmitter-list.differs")
    page.screenshot(path=tmp_path / "parted.png")
    click(page, "Step")
    see(page, "#resyncs", "1 resync")
    see(page, "#transmitter-list:not(.differs)")
    held = bench.wait_for("transmitter", "rounds")["rounds"]
    click(page, "Resume")
    assert bench.wait_for("transmitter", "rounds", held + 20)["resyncs"] == 1


def test_a_small_laptop_has_room_for_all_and_follows_a_fresh_frame(start_page, open_page):
    page = open_page(start_page("run", "--dashboard", "--feedback", "sparse").url)
    page.set_viewport_size({"width": 1024, "height": 768})
    see(page, "#receiver-list .plan", "increment")
    overflowing = "all => all.filter(each => each.scrollWidth > each.clientWidth).map(each => each.textContent)"
    assert page.locator(".process b, .row, .bk-btn, .bk-slider-title").evaluate_all(overflowing) == []
    assert min(page.locator(".bar").evaluate_all("bars => bars.map(bar => bar.clientWidth)")) >= 40

    click(page, "2")
    see(page, "#moment", re.compile(r"symbol [1-3]$"))
    frame = page.locator("#moment").inner_text().partition(" · ")[0]
    see(page, "#moment", re.compile(rf"{frame} · symbol ([89]|1\d)$"))


def test_the_page_opens_before_the_link_and_sees_a_receiver_die_and_return(bench, start_page, open_page):
    page = open_page(start_page("dashboard").url)
    see(page, "#notice", "No link answers")
    assert page.locator(".process.absent").count() == 3 and red_things(page) == 0

    bench.start("channel", "--pace", 2000)
    bench.start("transmitter", *LINK)
    receiver = bench.start("receiver")
    see(page, "#mirrors.in-step")
    see(page, "#receiver.up")

    receiver.kill()
    for part in ("#receiver.down", "#feedback.down", "#noisy.down", "#transmitter.up", "#channel.up", "#no-frame"):
        see(page, part)

    bench.start("receiver")
    for part in ("#receiver.up", "#feedback.up", "#mirrors.in-step", "#moment"):
        see(page, part)


def test_a_finished_transfer_is_shown_as_done_and_nothing_is_red(bench, control, start_page, open_page, tmp_path):
    (tmp_path / "in").write_bytes(bytes(20_000))
    run = start_page("run", "in", "-o", "out", "--dashboard", "--pace", 5000)
    page = open_page(run.url)
    see(page, "#progress.running", re.compile(r"[1-9][\d,]* of 20,000 bytes"))
    page.screenshot(path=tmp_path / "running.png")
    control.set_pace(None)
    assert run.wait(60) == 0
    page.locator("#closed").wait_for()
    see(page, "#ending.done", "Done and verified")
    see(page, "#ending", "20,000 bytes verified")
    see(page, "#ending", hashlib.sha256(bytes(20_000)).hexdigest())
    see(page, "#progress.done", "20,000 of 20,000")
    assert red_things(page) == 0
    page.screenshot(path=tmp_path / "finished.png")


@pytest.mark.posix
def test_a_killed_transfer_is_red_and_says_what_was_killed(bench, start_page, open_page, tmp_path):
    (tmp_path / "in").write_bytes(bytes(200_000))
    run = start_page("run", "in", "-o", "out", "--dashboard", "--pace", 20_000)
    page = open_page(run.url)
    see(page, "#progress.running", re.compile(r"[1-9][\d,]* of 200,000 bytes"))
    os.kill(bench.wait_for("receiver", "pid")["pid"], signal.SIGKILL)
    assert run.wait(60) == 1
    see(page, "#ending.failed", "the receiver was killed by signal 9")
    for part in ("#receiver.down", "#transmitter.stopped", "#progress.failed"):
        see(page, part)
    page.screenshot(path=tmp_path / "killed.png")


def test_apart_the_page_tells_a_failure_from_a_finish(bench, control, start_page, open_page, tmp_path):
    server = start_page("dashboard")
    page = open_page(server.url)
    bench.start("channel", "--p", 0.5)
    bench.start("receiver", "-o", "out")
    bench.wait_for("receiver", "pid")
    failing = bench.start("transmitter", "--text", "hello", "--timeout", 2)
    see(page, "#ending.failed", "transmitter: timed out")
    see(page, "#transmitter.failed")
    assert failing.wait(60) == 1
    page.screenshot(path=tmp_path / "failed.png")

    control.set_noise(0.05)
    bench.start("transmitter", "--text", "hello")
    see(page, "#ending.done", "5 bytes verified")
    for part in ("#transmitter.done", "#receiver.done", "#channel.up"):
        see(page, part)
    assert red_things(page) == 0
    page.screenshot(path=tmp_path / "finished-apart.png")

    server.kill()
    page.locator("#lost").wait_for()
