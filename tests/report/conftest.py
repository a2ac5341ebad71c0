import os
import shutil
from datetime import timedelta

import pytest

from tests.report.fleets import AS_OF, forecast, stored, troubled

_QUIET = (
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
)


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    return stored(tmp_path_factory.mktemp("troubled"), troubled())


@pytest.fixture(scope="session")
def first_results(store):
    """A run of the troubled fleet ten days early, with no earlier forecast to score."""
    return forecast(store, as_of=AS_OF - timedelta(10), country="GB-ENG")


@pytest.fixture(scope="session")
def results(store, first_results):
    return forecast(store, as_of=AS_OF, country="GB-ENG")


@pytest.fixture(scope="module")
def tab():
    """A tab in Chromium, and its faults. It lasts only for a module, as Playwright holds the thread's event loop."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Chromium is not on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_QUIET)
        page, faults = browser.new_page(timezone_id="America/Los_Angeles"), []

        def refuse(route):
            faults.append(f"request for {route.request.url}")
            route.abort()

        page.route(lambda url: not url.startswith("file:"), refuse)
        page.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        yield page, faults
        browser.close()


@pytest.fixture
def page(tab):
    """Any request, console error or exception in the page fails the test."""
    page, faults = tab
    faults.clear()
    page.set_viewport_size({"width": 1366, "height": 800})
    yield page
    assert faults == []
