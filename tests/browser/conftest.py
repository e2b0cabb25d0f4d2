import os
from contextlib import ExitStack
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser import harness

expect.set_options(timeout=45_000)


@pytest.fixture(scope="module")
def browser():
    if harness.CHROMIUM is None:
        reason = "The browser tests need Chromium on the PATH."
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    with harness.chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def site(tmp_path_factory):
    """The whole book if COMPANION_BUILT_BOOK names it, or else a build of its first chapter."""
    if built := os.environ.get("COMPANION_BUILT_BOOK"):
        return Path(built)
    chapter = (harness.ROOT / harness.CHAPTER).with_suffix(".ipynb")
    return harness.build_excerpt(
        tmp_path_factory.mktemp("book"), [chapter], [harness.ROOT / "book/gallery.md"]
    )


@pytest.fixture(scope="module")
def served(site):
    with harness.serve(site) as address:
        yield address


@pytest.fixture
def open_figure(browser):
    """A function that opens a page and returns a figure of it."""
    with ExitStack() as stack:
        reports = []

        def open_page(address, name, **options):
            page, problems = stack.enter_context(harness.watched_page(browser, **options))
            reports.append(problems)
            page.goto(address)
            return page.locator(f"#figure-{name}")

        yield open_page
        assert not any(reports)
