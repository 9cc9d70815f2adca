"""The page in headless Chromium, on real processes."""

import signal

import pytest

from tests.support.processes import is_alive, wait_until

LINK = ("--endless", "frames", "--k", 16, "--design-p", "auto")


def click(page, name, nth=0):
    page.get_by_role("button", name=name, exact=True).nth(nth).click()


def see(page, selector, text=None):
    page.locator(selector, has_text=text).first.wait_for(state="attached")


def see_plotted(page, source, column, test):
    data = f"Bokeh.documents[0].get_model_by_name('{source}').data['{column}']"
    page.wait_for_function(f"() => Array.from({data}).some({test})", polling=100)


def rows(page, role):
    return [row.replace("★", "").strip() for row in page.locator(f"#{role}-list .row").all_inner_texts()]


def test_one_command_starts_a_lecture_whose_controls_act_on_the_link(bench, control, start_page, open_page):
    lecture = start_page("run", "--dashboard", "--pace", 20_000)
    page = open_page(lecture.url)
    see(page, "#mirrors.in-step")
    see(page, "#mode.replay")
    assert page.locator(".process.up").count() == page.locator(".path.up").count() == 3
    assert page.evaluate("[document.documentElement.scrollWidth, document.documentElement.scrollHeight]") == [1280, 720]

    see(page, ".bk-slider-value", "0.050")
    picture = page.locator(".noise .plot").screenshot()
    page.locator(".noUi-base").click()  # in its middle
    p = wait_until(lambda: (p := bench.status("channel").get("p", 0)) > 0.05 and p)
    assert p == pytest.approx(0.25, abs=0.011)
    see_plotted(page, "history", "true_p", f"p => p == {p}")
    see_plotted(page, "history", "design_p", "p => p > 0.15")
    see_plotted(page, "history", "rate", "rate => rate > 0 && rate < 0.3")
    wait_until(lambda: page.locator(".noise .plot").screenshot() != picture)

    control.set_noise(0.1)
    see(page, ".bk-slider-value", "0.100")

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
    page.locator("#lost").wait_for()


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


def test_the_page_opens_before_the_link_and_sees_a_receiver_die_and_return(bench, start_page, open_page):
    page = open_page(start_page("dashboard").url)
    see(page, "#notice", "No link answers")
    assert page.locator(".process.down").count() == 3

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
