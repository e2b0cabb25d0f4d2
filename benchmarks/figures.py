"""The figures of the built book: the time from a key press to the picture, and their sizes."""

import json
import math
import statistics
from typing import Any

from benchmarks._harness import report
from benchmarks.latency import COLUMNS, PRESSES, ROCKET, ROCKET_PRESSES, press_ms, summary
from tests.browser import harness

SITE = harness.ROOT / "_build/html"
LOADED_BYTES = """() => performance.getEntries()
    .filter(entry => /notebooks|_frames|_images|figures|picture|frames/.test(entry.name))
    .reduce((sum, entry) => sum + (entry.decodedBodySize ?? 0), 0)"""


def chapter_ms(page: Any, chapter: str) -> list[Any]:
    delays: list[Any] = []
    for figure in page.locator("figure.explore").all():
        figure.scroll_into_view_if_needed()
        for slider in figure.get_by_role("slider").all():
            at_end = slider.evaluate("input => input.max - input.value") < PRESSES
            presses = ROCKET_PRESSES if (chapter, len(delays)) == ROCKET else PRESSES
            delays.append(press_ms(figure, slider, at_end, presses))
    return delays


if __name__ == "__main__":
    delays, loads, figures = {}, [], []
    with harness.serve(SITE) as address, harness.chromium() as browser:
        for path in sorted(SITE.glob("notebooks/*.html")):
            with harness.watched_page(browser) as (page, _):
                page.goto(f"{address}/notebooks/{path.name}", wait_until="networkidle")
                page.evaluate("window.MathJax?.startup?.promise")
                loads.append(page.evaluate(LOADED_BYTES))
                tags = page.locator("figure.explore").all()
                figures += [
                    json.loads(tag.get_attribute("data-figure"))["controls"] for tag in tags
                ]
                chapter = path.name.partition("-")[0]
                delays[chapter] = chapter_ms(page, chapter)
    report("figures", COLUMNS, summary(delays))

    stops = [len(c["texts"]) for controls in figures for c in controls if not c["menu"]]
    frames = sum(math.prod(len(c["texts"]) for c in controls) for controls in figures)
    megabytes = [
        sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6
        for folder in [SITE / "_frames", SITE]
    ]
    report(
        "figures-size",
        ["figures", "frames", "median stops", "frames, MB", "site, MB", "heaviest chapter, MB"],
        [[len(figures), f"{frames:,}", statistics.median(stops), *megabytes, max(loads) / 1e6]],
    )
