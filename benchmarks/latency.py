"""The time from a key press to the new picture, for every slider, in JupyterLab in a browser."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks._harness import report
from tests.browser import harness

ROCKET = "09", 0
PRESSES, ROCKET_PRESSES = 4, 40
COLUMNS = ["slider", "to the refresh, ms", "painted, ms"]
# From the key event's own time stamp to the screen refresh that has the new picture, and to the
# end of the browser's work on that refresh.
ARM = """figure => {
    window.delay = new Promise(resolve => {
        addEventListener("keydown", key => {
            const now = () => performance.now() - key.timeStamp;
            const changes = new MutationObserver(() => {
                changes.disconnect();
                requestAnimationFrame(() => setTimeout(start => resolve([start, now()]), 0, now()));
            });
            for (const part of figure.querySelectorAll(".explore-picture, .explore-readout")) {
                changes.observe(part, {childList: true, subtree: true});
            }
        }, {once: true, capture: true});
        setTimeout(resolve, 5000, null);  // two stops can have one picture
    });
}"""
NOTEBOOK = "jupyterapp.shell.currentWidget.content"


def press_ms(figure: Any, slider: Any, at_end: bool, presses: int) -> list[list[float]]:
    """The delays of some steps of a slider, each to a setting that has not been drawn yet."""
    page, delays = figure.page, []
    slider.focus()
    page.wait_for_timeout(300)
    for _ in range(presses):
        figure.evaluate(ARM)
        page.keyboard.press("ArrowLeft" if at_end else "ArrowRight")
        delays.append(page.evaluate("window.delay"))
        page.wait_for_timeout(120)
    return [delay for delay in delays if delay is not None]


def chapter_ms(page: Any, chapter: str) -> Iterator[Any]:
    cells = page.evaluate(f"{NOTEBOOK}.widgets.map(cell => cell.model.sharedModel.getSource())")
    count = 0
    for index in (k for k, source in enumerate(cells) if "@explore(" in source):
        page.evaluate(f"{NOTEBOOK}.scrollToItem({index}, 'center')")
        page.wait_for_timeout(500)
        for figure in page.locator(f"[data-windowed-list-index='{index}'] .explore-live").all():
            for slider in figure.locator(".noUi-handle").all():
                now, last = (float(slider.get_attribute(f"aria-value{k}")) for k in ["now", "max"])
                presses = ROCKET_PRESSES if (chapter, count) == ROCKET else PRESSES
                yield press_ms(figure, slider, last - now < PRESSES, presses)
                count += 1


def measure(pattern: str) -> dict[str, list[Any]]:
    delays = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        harness.jupyterlab(Path(folder)) as (address, token),
        harness.chromium() as browser,
    ):
        for path in sorted(Path(folder).glob(f"{pattern}*.ipynb")):
            with harness.watched_page(browser) as (page, _):
                harness.run_notebook(page, address, token, path.name)
                chapter = path.name.partition("-")[0]
                delays[chapter] = list(chapter_ms(page, chapter))
                page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    return delays


def summary(delays: dict[str, list[Any]]) -> list[list[Any]]:
    """Rows for the rocket, and over the medians of all sliders."""
    chapters = [chapter for chapter in delays for presses in delays[chapter] if presses]
    times = np.array([np.median(p, axis=0) for each in delays.values() for p in each if p])
    rocket, slowest = delays.get(ROCKET[0]), times[:, 1].argmax()
    return [
        *([["the rocket's horizon", *np.median(rocket[ROCKET[1]], axis=0)]] if rocket else []),
        [f"the median of {len(times)} sliders", *np.median(times, axis=0)],
        ["nine sliders in ten, at most", *np.percentile(times, 90, axis=0)],
        [f"the slowest, in chapter {chapters[slowest].removeprefix('0')}", *times[slowest]],
    ]


if __name__ == "__main__":
    if sys.argv[1:]:
        print(*summary(measure(sys.argv[1])), sep="\n")
    else:
        report("latency", COLUMNS, summary(measure("")))
