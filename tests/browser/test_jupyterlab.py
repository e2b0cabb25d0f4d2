import urllib.error
import urllib.request

import nbformat
import pytest
from playwright.sync_api import expect

from tests.browser import harness

POINT = """\
import matplotlib.pyplot as plt
from companion.interactive import Slider, draggable, explore

@explore(a=Slider(0, 4, 1, step=0.5), b=Slider(0, 4, 1, step=0.5))
def point(axes, a, b):
    draggable(axes[0], "a", "b")
    plt.plot(a, b, "o")
    axes[0].set(xlim=(-1, 5), ylim=(-1, 5))
    ratio = a / b
    return f"At ({a:g}, {b:g})."
"""


@pytest.fixture(scope="module")
def lab(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("chapters")
    with harness.jupyterlab(folder) as (address, token):
        yield address, token, folder


def test_the_server_asks_for_its_token(lab):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with pytest.raises(urllib.error.HTTPError, match="403"):
        direct.open(f"{lab[0]}/api/contents")
    assert b"00-start-here" in direct.open(f"{lab[0]}/api/contents?token={lab[1]}").read()


def command(page, name):
    page.evaluate("name => jupyterapp.commands.execute(name).then(() => {})", name)


def live_figure(page):
    figure = page.locator(".explore-live").first
    figure.locator(".explore-panels").scroll_into_view_if_needed()
    return figure, figure.get_by_role("status")


def type_value(figure, text, key):
    figure.locator(".widget-readout").first.click()
    figure.page.wait_for_function("getSelection().toString() !== ''")
    figure.page.keyboard.type(text)
    figure.page.keyboard.press(key)


@pytest.fixture(scope="module")
def rocket(browser, lab):
    with harness.watched_page(browser) as (page, problems):
        harness.run_notebook(page, *lab[:2], "00-start-here.ipynb")
        yield live_figure(page)
        assert problems == []


@pytest.fixture
def point(browser, lab, request):
    name = f"{request.node.name[:20]}.ipynb"
    cells = [nbformat.v4.new_code_cell(POINT, metadata={"jupyter": {"source_hidden": True}})]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), lab[2] / name)
    with harness.watched_page(browser) as (page, _):
        harness.run_notebook(page, *lab[:2], name)
        yield page, name


def test_a_slider_solves_again_and_the_view_can_be_saved(rocket, lab):
    figure, readout = rocket
    picture, page = figure.get_by_role("img", name="docking rocket"), figure.page
    expect(readout).to_contain_text("63%")
    expect(page.locator(".explore-still").first).to_be_hidden()
    before = picture.screenshot()

    figure.locator(".noUi-handle").press("ArrowRight")
    expect(readout).to_contain_text("64%")
    assert picture.screenshot() != before

    figure.locator("select").select_option("SVG")
    expect(figure).to_contain_text("Saved")
    assert "horizon T = 5.1" in (lab[2] / "rocket.svg").read_text()

    figure.locator(".noUi-handle").hover()
    page.mouse.down()
    page.mouse.move(0, figure.bounding_box()["y"], steps=15)
    page.mouse.up()
    expect(readout).to_contain_text("T = 3: the minimum time is 3.449")
    figure.get_by_role("button", name="Reset").click()
    expect(readout).to_contain_text("63%")


def test_a_typed_value_is_solved_for_or_refused(rocket):
    figure, readout = rocket
    number = figure.locator(".widget-readout")
    # The engine is off for the share sqrt((T - 1)² - 6) / T of the flight.
    for text, key, share in [("4", "Tab", "43%"), ("3.57", "Enter", "22%")]:
        type_value(figure, text, key)
        expect(readout).to_contain_text(share)
        expect(number).to_have_text(text)
    type_value(figure, "40", "Tab")
    expect(figure.get_by_role("alert")).to_contain_text("40 is not between 3 and 10")
    expect(number).to_have_text("3.57")
    figure.locator(".noUi-handle").press("ArrowRight")
    expect(number).to_have_text("3.6")
    expect(readout).to_contain_text("24%")


def test_play_sweeps_to_the_end_and_full_screen_enlarges(rocket):
    figure, readout = rocket
    type_value(figure, "9.5", "Enter")
    expect(figure.locator(".widget-readout")).to_have_text("9.5")
    figure.get_by_role("button", name="Play horizon T").click()
    expect(readout).to_contain_text("87%")
    expect(figure.locator(".widget-readout")).to_have_text("10")
    expect(figure.get_by_role("button", name="Play horizon T")).to_be_visible()
    width = figure.get_by_role("img").bounding_box()["width"]
    figure.get_by_role("button", name="Full screen").click()
    figure.page.wait_for_function(
        "width => document.querySelector('.explore-panels').clientWidth > 1.3 * width", arg=width
    )
    figure.get_by_role("button", name="Close").click()


def test_dragging_an_error_and_a_restart(point):
    page, _ = point
    figure, readout = live_figure(page)
    expect(readout).to_have_text("At (1, 1).")
    harness.drag_point(figure, 0.5, 0.5)
    expect(readout).to_have_text("At (2, 2).")
    expect(figure.locator(".widget-readout")).to_have_text(["2", "2"])

    harness.drag_point(figure, 0.5, 0.01)
    alert, picture = figure.get_by_role("alert"), figure.locator(".explore-picture")
    expect(alert).to_contain_text("ZeroDivisionError")
    assert alert.inner_text().endswith("line 9 of its cell: ratio = a / b")
    expect(picture).to_have_css("opacity", "0.25")
    figure.get_by_role("button", name="Reset").click()
    expect(picture).to_have_css("opacity", "1")

    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    expect(alert).to_contain_text("has stopped. To wake this figure, choose Run ▸ Run All Cells.")
    expect(picture).to_have_css("opacity", "0.25")


def test_a_reopened_notebook_shows_its_last_picture(point, lab):
    page, name = point
    figure, _ = live_figure(page)
    figure.locator(".noUi-handle").first.press("ArrowRight")
    expect(page.locator(".explore-still")).to_contain_text("At (1.5, 1).")
    command(page, "docmanager:save")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    expect(figure.get_by_role("alert")).to_contain_text("has stopped")
    page.on("dialog", lambda dialog: dialog.accept())

    harness.open_notebook(page, *lab[:2], name)
    page.wait_for_timeout(3000)  # JupyterLab looks for the widgets for two seconds
    still = page.locator(".explore-still")
    expect(still.get_by_role("img")).to_be_visible()
    expect(still).to_contain_text("A still picture, at a = 1.5, b = 1. To wake this figure")
    assert "widget" not in page.locator(".jp-Notebook").inner_text()
    command(page, "notebook:run-all-cells")
    expect(live_figure(page)[1]).to_have_text("At (1, 1).")
    expect(still).to_be_hidden()
