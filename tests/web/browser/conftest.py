import shutil
from contextlib import closing, contextmanager, nullcontext

import pytest
from playwright.sync_api import expect, sync_playwright

from advisor.service.web import feed
from tests.harness import PATIENCE_S, require

NAMES = ("chromium", "chromium-browser", "google-chrome")
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-sync"]


@pytest.fixture(autouse=True)
def _no_wait_between_frames(monkeypatch):
    monkeypatch.setattr(feed, "MIN_GAP_S", 0)


# Not for the whole session: Playwright holds the thread's event loop, which other tests need.
@pytest.fixture(scope="package")
def browser():
    chromium = next(filter(None, map(shutil.which, NAMES)), None)
    require(chromium, "Chromium")
    expect.set_options(timeout=PATIENCE_S * 1000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="package")
def shared_tab(browser):
    with _tab(browser) as tab:
        yield tab


@pytest.fixture
def page(request, browser, shared_tab):
    """A 1080p screen. A script error or a breach of the security policy fails the test.

    A new tab costs more than most tests, so only those that use `own_tab` get one.
    """
    private = "own_tab" in request.fixturenames
    with _tab(browser) if private else nullcontext(shared_tab) as (page, faults):
        faults.clear()
        page.set_viewport_size({"width": 1920, "height": 1080})
        yield page
        page.goto("about:blank")
        assert not faults


@pytest.fixture
def own_tab():
    """For a test that leaves its mark on the tab: on its clock, listeners or storage."""


@contextmanager
def _tab(browser):
    with closing(browser.new_context()) as context:
        context.set_default_timeout(PATIENCE_S * 1000)
        faults = []
        context.on("weberror", lambda fault: faults.append(fault.error))
        context.on(
            "console", lambda line: "Security Policy" in line.text and faults.append(line.text)
        )
        yield context.new_page(), faults
