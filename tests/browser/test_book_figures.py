"""The figures of the book, each test in Chromium and in Firefox.

Playwright drives only a Firefox of its own making, so the two share the few calls of `Reader`.
"""

import os
import shutil
import time
from contextlib import contextmanager
from io import BytesIO

import nbformat
import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys

from tests.browser import harness

FIREFOX = next(filter(None, map(shutil.which, ["firefox-esr", "firefox"])), None)
KEYS = {"ArrowRight": Keys.ARROW_RIGHT, "Home": Keys.HOME, "End": Keys.END}
CELLS = [
    "# Figures\n\n[Away](../cover.md)",
    """
import numpy as np
from companion import InfeasibleError
from companion.interactive import Choice, LogSlider, Slider, draggable, explore

@explore(x=Slider(0, 4, 1, step=0.5), y=LogSlider(0.1, 10, 1, per_decade=2), panels=(2, 2))
def point(axes, x, y):
    "A point, and four numbered panels."
    draggable(axes[0], "x", "y")
    axes[0].set(xlim=(-1, 5), ylim=(0.01, 100), yscale="log")
    axes[0].plot([x, x], [y, 0.01], "o", color="black")
    for k, ax in enumerate(axes):
        ax.set_title(f"panel {k}")
    axes[1].set_xlabel(f"{x:g} {y:g}")
    if x == 0:
        raise InfeasibleError("Too near.")
    return f"At ({x:g}, {y:g})."
""",
    "**Notice.** The answer.\n\nWhat follows.",
    """
@explore(alpha=Slider(0.25, 2, 1, step=0.25), beta=Choice([0.1, 1, 30], 1), size=(7, 3.2))
def dials(axes, alpha, beta, lam=0.2, T=5):
    "A wide figure, which once had four sliders."
    axes[0].plot([0, 1], [0, alpha], label="a line")
    axes[0].set(ylim=(0, 2), xlabel="time $t$")
    return f"{alpha:g} {beta:g} {lam:g} {T:g}"
""",
]


class Reader:
    """What a reader does and sees. A subclass has the calls that differ between the browsers."""

    def of(self, selector, expression):
        return self.run(f"(e => {expression})(document.querySelector({selector!r}))")

    def until(self, selector, expression):
        deadline = time.monotonic() + 30
        while not self.of(selector, f"e && ({expression})"):
            assert time.monotonic() < deadline, self.of(selector, "e?.innerText")
            time.sleep(0.02)

    def sees(self, name, readout):
        drawn = "e.querySelector('.explore-cell path')"
        text = "e.querySelector('.explore-readout').textContent"
        self.until(f"#figure-{name}", f"{drawn} && {text} === {readout!r}")

    def box(self, selector):
        return self.of(selector, "e.getBoundingClientRect().toJSON()")

    def centre(self, selector):
        self.of(selector, "e.scrollIntoView({block: 'center', behavior: 'instant'})")
        box = self.box(selector)
        return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2

    def click(self, selector):
        self.drag(place := self.centre(selector), place)

    def press(self, selector, key):
        self.of(selector, "e.focus()")
        self.key(key)

    def pixels(self, selector):
        self.centre(selector)
        box = self.box(selector)
        edges = [round(box[side]) for side in ["left", "top", "right", "bottom"]]
        return np.array(Image.open(BytesIO(self.screenshot())).convert("RGB").crop(edges), int)


class Chromium(Reader):
    def __init__(self, page):
        self.page, self.run, self.open, self.back = page, page.evaluate, page.goto, page.go_back
        self.key, self.screenshot = page.keyboard.press, page.screenshot

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})

    def follow(self, link):
        target = self.of(link, "e.href")
        self.click(link)
        self.page.wait_for_url(target)

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end)
        self.page.mouse.up()


class Firefox(Reader):
    def __init__(self, driver):
        self.driver, self.open, self.back = driver, driver.get, driver.back
        self.screenshot = driver.get_screenshot_as_png

    def run(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def key(self, key):
        ActionChains(self.driver).send_keys(KEYS[key]).perform()

    def resize(self, width, height):
        size = {"width": width, "height": height}
        self.driver.browsing_context.set_viewport(self.driver.current_window_handle, viewport=size)

    def follow(self, link):
        self.driver.find_element("css selector", link).click()  # waits for the page

    def drag(self, start, end):
        actions = ActionChains(self.driver, duration=0)
        mouse = actions.w3c_actions.pointer_action
        mouse.move_to_location(*start).pointer_down().move_to_location(*end).pointer_up()
        actions.perform()


@contextmanager
def firefox():
    if not (FIREFOX and shutil.which("geckodriver")):
        reason = "These tests need Firefox and geckodriver on the PATH."
        (pytest.fail if os.environ.get("COMPANION_NEEDS_FIREFOX") else pytest.skip)(reason)
    options = webdriver.FirefoxOptions()
    options.binary_location, options.enable_bidi = FIREFOX, True
    options.add_argument("--headless")
    options.set_preference("network.dns.disabled", True)  # nothing can leave this machine
    options.set_preference("network.proxy.type", 0)
    service = webdriver.FirefoxService(shutil.which("geckodriver"))
    with webdriver.Firefox(options, service) as driver:
        yield driver


@pytest.fixture(scope="module")
def sample(browser, tmp_path_factory):
    """A book of one page, built as the real one is."""
    folder = tmp_path_factory.mktemp("sample")
    new = {True: nbformat.v4.new_code_cell, False: nbformat.v4.new_markdown_cell}
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    cells = [new["@explore" in text](text) for text in CELLS]
    (folder / "notebooks").mkdir()
    path = folder / "notebooks/sample.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), path)
    return harness.build_excerpt(folder, [path]) / "notebooks/sample.html"


@pytest.fixture(scope="module")
def address(sample):
    with harness.serve(sample.parents[1]) as root:
        yield f"{root}/notebooks/sample.html"


@pytest.fixture(scope="module", params=["Chromium", "Firefox"])
def any_reader(request, browser):
    if request.param == "Firefox":
        with firefox() as driver:
            yield Firefox(driver)
    else:
        with harness.watched_page(browser) as (page, problems):
            yield Chromium(page)
            assert problems == []


@pytest.fixture
def reader(any_reader, address):
    any_reader.open("about:blank")
    any_reader.resize(1280, 900)
    any_reader.open(address)
    any_reader.sees("point", "At (1, 1).")
    return any_reader


SLIDER, PICTURE = "#figure-point input[type=range]", "#figure-point .explore-panels"


def button(number, name="point"):
    """Reset, Copy link or Full screen."""
    return f"#figure-{name} .explore-buttons > :nth-child({number})"


@pytest.mark.parametrize("scheme", ["http", "file"])
def test_a_key_changes_the_picture_and_reset_returns(reader, sample, scheme):
    if scheme == "file":
        reader.open(sample.as_uri())
        reader.sees("point", "At (1, 1).")
    before = reader.pixels(PICTURE)
    reader.press(SLIDER, "ArrowRight")
    reader.sees("point", "At (1.5, 1).")
    assert np.abs(reader.pixels(PICTURE) - before).max() > 200
    reader.press(SLIDER, "Home")
    reader.sees("point", "Too near.")
    reader.click(button(1))
    reader.sees("point", "At (1, 1).")
    assert np.abs(reader.pixels(PICTURE) - before).max() < 60


def test_a_point_follows_the_mouse_and_moves_its_sliders(reader):
    ring = "#figure-point .explore-ring"
    start, axes = reader.centre(ring), reader.box("#figure-point .explore-cell path")
    end = axes["x"] + axes["width"] * 4 / 6, axes["y"] + axes["height"] / 4
    reader.drag(start, end)
    reader.sees("point", "At (3, 10).")
    assert reader.of(SLIDER, "e.getAttribute('aria-valuetext')") == "3"
    box = reader.box(ring)
    assert (box["x"] + 22, box["y"] + 22) == pytest.approx(end, abs=1.5)


@pytest.mark.parametrize("asking", [False, True])
def test_the_notice_is_folded_until_a_move_or_a_request(reader, asking):
    assert "The answer" not in reader.of("article", "e.innerText")
    assert "What follows" in reader.of("article", "e.innerText")
    reader.click(".explore-notice") if asking else reader.press(SLIDER, "ArrowRight")
    reader.until("article", "e.innerText.includes('The answer')")


@pytest.mark.parametrize("scheme", ["http", "file"])
def test_after_back_the_picture_agrees_with_the_controls(reader, sample, scheme):
    if scheme == "file":
        reader.open(sample.as_uri())
    reader.press(SLIDER, "End")
    reader.sees("point", "At (4, 1).")
    reader.follow("article a[href$='cover.html']")
    reader.back()
    reader.sees("point", "At (4, 1).")
    assert reader.of(SLIDER, "e.value === e.max")
    assert reader.of("#figure-point", """e.querySelector('[data-text="4 1"]') !== null""")


def test_play_sweeps_to_the_end_and_a_link_restores_the_setting(reader):
    reader.press(SLIDER, "ArrowRight")
    reader.click("#figure-point .explore-play")
    reader.sees("point", "At (4, 1).")
    reader.click(button(2))
    link = reader.run("location.href")
    assert link.endswith("?figure-point.x=4&figure-point.y=1#figure-point")
    reader.open("about:blank")
    reader.open(link)
    reader.sees("point", "At (4, 1).")


@pytest.mark.parametrize(
    ("query", "readout", "remark"),
    [
        ("lam=5&alpha=2&beta=30&T=7", "2 30 5 7", "lam = 5, T = 7"),
        ("T=3", "1 1 0.2 3", "T = 3"),
        ("alpha=1.3", "1.25 1 0.2 5", "asks for alpha = 1.3. This is the nearest setting."),
        ("alpha=none", "1 1 0.2 5", "nearest setting"),
    ],
)
def test_a_released_link_opens_its_setting_after_a_split(reader, address, query, readout, remark):
    query = "&".join(f"figure-dials.{pair}" for pair in query.split("&"))
    reader.open(f"{address}?{query}#figure-dials")
    reader.sees("dials", readout)
    assert remark in reader.of("#figure-dials .explore-remark", "e.textContent")
    assert 0 <= reader.box("#figure-dials")["top"] < 900
    reader.press("#figure-dials input", "Home")
    reader.until("#figure-dials .explore-readout", "/^0.25 .* 0.2 5$/.test(e.textContent)")


def test_a_figure_takes_the_colours_of_the_dark_theme(reader):
    reader.of("html", "e.dataset.theme = 'dark'")
    reader.until("#figure-point .explore-picture", "e.matches('.explore-dark')")
    brightness = reader.pixels(PICTURE).mean(axis=2)
    assert np.percentile(brightness, 90) < 50
    assert brightness.max() > 180
    reader.of("html", "e.dataset.theme = 'light'")
    reader.until("#figure-point .explore-picture", "!e.matches('.explore-dark')")
    assert np.median(reader.pixels(PICTURE)) == 255


def test_on_a_phone_labels_are_legible_panels_in_order_and_the_readout_in_view(reader):
    reader.resize(390, 700)
    for name in ["point", "dials"]:
        reader.until(
            f"#figure-{name}", f"({harness.SMALLEST_LABEL})(e)[1] >= 11 && e.offsetWidth < 390"
        )
    reader.until(PICTURE, "e.offsetHeight > 700")
    titles = [reader.box(f'[data-text="panel {k}"]') for k in range(4)]
    assert np.diff([title["top"] for title in titles]).min() > 150
    assert np.ptp([title["left"] for title in titles]) < 40
    reader.centre(SLIDER)
    assert 350 < reader.box("#figure-point .explore-readout")["bottom"] <= 700.5


@pytest.mark.parametrize("screen", [(1280, 900), (390, 700), (700, 390)])
@pytest.mark.parametrize("name", ["point", "dials"])
def test_full_screen_never_makes_a_figure_smaller(reader, screen, name):
    figure, size = f"#figure-{name}", f"({harness.SMALLEST_LABEL})(e)[1]"
    reader.resize(*screen)
    reader.open(reader.run("location.href"))
    reader.until(figure, f"{size} < 99")
    before = reader.of(figure, size)
    reader.click(button(3, name))
    reader.until(figure, "e === document.fullscreenElement")
    time.sleep(0.3)
    assert reader.of(figure, size) >= before * (1.2 if screen[0] > 1000 else 0.999)
    reader.click(button(3, name))
    reader.until(figure, "!document.fullscreenElement")


def test_a_finger_moves_a_slider_but_scrolls_past_a_draggable_panel(open_figure, address):
    figure = open_figure(address, "point", **harness.PHONE)
    reader, slider = Chromium(figure.page), figure.get_by_role("slider").first
    slider.tap(position={"x": slider.bounding_box()["width"] - 2, "y": 15})
    reader.sees("point", "At (4, 1).")
    figure.locator(".explore-draggable").tap(position={"x": 100, "y": 40})
    assert slider.get_attribute("aria-valuetext") == "4"


def test_the_picture_and_the_notice_show_without_javascript_and_in_print(open_figure, address):
    plain = open_figure(address, "point", java_script_enabled=False)
    assert plain.get_by_alt_text("four numbered panels").bounding_box()["height"] > 300
    assert plain.get_by_role("slider").count() == 0
    printed = open_figure(address, "point")
    printed.page.emulate_media(media="print")
    for page in plain.page, printed.page:
        assert page.locator("p", has_text="The answer").is_visible()


def test_a_frame_that_cannot_be_loaded_is_not_passed_off(browser, address):
    with harness.watched_page(browser) as (page, _):
        reader = Chromium(page)
        reader.open(address)
        reader.sees("point", "At (1, 1).")
        page.route("**/_frames/*", lambda route: route.abort())
        reader.press(SLIDER, "End")
        reader.sees("point", "This frame could not be loaded.")
        assert reader.of("#figure-point", "e.matches('.explore-stale')")
        page.unroute("**/_frames/*")
        reader.press(SLIDER, "Home")
        reader.sees("point", "Too near.")
