"""The pages of the book."""

import filecmp
import json
import math
import re
from functools import cache
from urllib.parse import unquote, urlsplit

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from tests.browser import harness
from tests.browser.harness import PHONE, SMALLEST_LABEL

PAGE_BYTES = 1_500_000


def pages(site):
    return sorted([*site.glob("notebooks/*.html"), *site.glob("book/**/*.html")])


def test_a_solution_is_folded_until_it_is_asked_for(open_figure, served):
    page = open_figure(f"{served}/{harness.CHAPTER}", "rocket").page
    fold = page.locator("details", has_text="Solution of coding exercise A")
    expect(fold.locator("pre")).to_be_hidden()
    fold.locator("summary").click()
    expect(fold.locator("pre")).to_be_visible()


def test_every_page_is_clean_and_fits_a_phone(browser, site, served):
    with harness.watched_page(browser, **PHONE) as (page, problems):
        loaded = []
        page.on("request", lambda request: loaded.append(request.url))
        for path in pages(site):
            loaded.clear()
            page.goto(f"{served}/{path.relative_to(site).as_posix()}")
            faults = page.evaluate(
                """async () => {
                    await window.MathJax?.startup?.promise;
                    const all = selector => [...document.querySelectorAll(selector)];
                    const wide = document.documentElement.scrollWidth > innerWidth;
                    const raw = all("article .math").filter(e => !e.querySelector("mjx-container"));
                    const prose = all("article :is(p, li, td, summary)");
                    const markup = prose.filter(e => /\\$|\\*\\*\\w/.test(
                        [...e.childNodes].map(n => n.nodeType === 3 ? n.data : "").join("")));
                    const bad = [...raw, ...markup, ...all("mjx-merror, mjx-mtext[style*=red]")];
                    return [...bad.map(e => e.textContent.slice(0, 80)), ...(wide ? ["wide"] : [])];
                }"""
            )
            figures = page.locator("figure.explore")
            drawn = figures.filter(has=page.locator(".explore-cell path"))
            expect(drawn).to_have_count(figures.count())
            faults += [
                f"{name} has a label of {size:.1f} px"
                for name, size in figures.evaluate_all(f"all => all.map({SMALLEST_LABEL})")
                if size < 11
            ]
            moving = figures.filter(has=page.locator("input, select")).count()
            faults += ["a Notice is not folded"] * (
                page.locator(".explore-notice").count() != moving
            )
            # Besides the theme and MathJax.
            own = [
                url for url in loaded if re.search("_frames|_images|figures|picture|frames", url)
            ]
            files = {site / url.removeprefix(f"{served}/").partition("?")[0] for url in own}
            weight = sum(file.stat().st_size for file in {path, *files})
            faults += [f"loads {weight} bytes"] * (
                weight > PAGE_BYTES and "notebooks" in path.parts
            )
            problems += [f"{path.name}: {fault}" for fault in faults]
        assert problems == []


def test_links_lead_somewhere_and_the_gallery_has_every_figure(site):
    soups = {path: BeautifulSoup(path.read_bytes(), "html.parser") for path in pages(site)}
    ids = {path: {tag["id"] for tag in soup.select("[id]")} for path, soup in soups.items()}
    broken = []
    for path, soup in soups.items():
        for tag in soup.select("article a[href], article img"):
            link = urlsplit(tag.get("href") or tag["src"])
            target = (path.parent / unquote(link.path)).resolve() if link.path else path
            lost = link.fragment and target in ids and unquote(link.fragment) not in ids[target]
            if not link.scheme and (lost or not target.is_file()):
                broken.append(f"{path.name}: {link.geturl()}")
    # An excerpt lacks the chapters that its one chapter links to.
    assert [link for link in broken if len(soups) > 2 or ".ipynb" not in link] == []
    figures = sum(len(soup.select("figure.explore")) for soup in soups.values())
    assert len(soups[site / "book/gallery.html"].select(".gallery img")) == figures > 0


def test_every_chapter_offers_the_notebook_that_the_tests_run(site):
    for path in site.glob("notebooks/*.html"):
        link = BeautifulSoup(path.read_bytes(), "html.parser").select_one(
            "a.btn-download-source-button"
        )
        source = harness.ROOT / "notebooks" / f"{path.stem}.ipynb"
        assert filecmp.cmp(path.parent / link["href"], source, shallow=False), source.name


@cache
def figure_data(site):
    """By the number of the chapter and the name of the figure."""
    return {
        (path.name.partition("-")[0], tag["id"].removeprefix("figure-")): json.loads(
            tag["data-figure"]
        )
        for path in site.glob("notebooks/*.html")
        for tag in BeautifulSoup(path.read_bytes(), "html.parser").select("figure.explore")
    }


def test_few_frames_are_refusals(site):
    for name, data in figure_data(site).items():
        assert data["refusals"] <= math.prod(len(c["texts"]) for c in data["controls"]) / 10, name


def stops(data):
    return {control["name"]: control["texts"] for control in data["controls"]}


@pytest.mark.parametrize(
    ("figure", "named"),
    [
        (("03", "group_testing"), {"m": "25 45"}),
        (("03", "overfitting"), {"lam": "0.0001 1"}),
        (("09", "regions"), {"x1": "2", "x2": "-1 2", "T": "2.5 6"}),
        (("09", "costate"), {"T": "3.45"}),
        (("12", "dials"), {"alpha": "0.5 1 2", "beta": "0.5 1 2"}),
        (("12", "price_and_horizon"), {"T": "4.83 5.5"}),
    ],
)
def test_values_that_the_text_names_are_stops(site, figure, named):
    if figure[0] not in {chapter for chapter, _ in figure_data(site)}:
        pytest.skip("COMPANION_BUILT_BOOK does not name a whole book.")
    for name, texts in named.items():
        assert set(texts.split()) <= set(stops(figure_data(site)[figure])[name])


def test_every_released_link_finds_its_figure_and_its_setting(site):
    """Exactly, or else within a tenth where a path that is computed ahead got rounder steps."""
    released = json.loads((harness.ROOT / "book/released-links.json").read_bytes())
    figures = figure_data(site)
    if len({chapter for chapter, _ in figures}) > 1:
        assert set(released) <= {name for _, name in figures}
    for (_, name), data in figures.items():
        offered = stops(data)
        records = [r for r in released.get(name, []) if set(r) <= {*offered, *data["fixed"]}]
        assert records or name not in released, name
        exact = {pair for query in data["linked"] for pair in query.split("&")}
        for control, texts in (item for record in records for item in record.items()):
            for text in set(texts) - set(offered.get(control, [])):
                numbers = map(float, offered.get(control, []))
                near = (math.isclose(float(text), number, rel_tol=0.1) for number in numbers)
                assert f"{control}={text}" in exact or any(near), (name, control, text)
