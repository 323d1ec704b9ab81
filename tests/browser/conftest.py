import os

import pytest
from django.db import connections
from playwright.sync_api import expect, sync_playwright

from tests.support._browser import LAPTOP, launch
from tests.support.audit import PASSWORD

PATIENCE = 60_000  # milliseconds; only a failing test waits this long


@pytest.fixture
def browser(live_server, monkeypatch):
    # Playwright runs an event loop in this thread, in which Django would otherwise refuse to query.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        found = launch(playwright)
        if found is None:
            give_up = pytest.fail if os.environ.get("CI") else pytest.skip
            give_up("Browser tests need an installed Chromium, Chrome or Edge.")
        yield found
        found.close()
        connections.close_all()


@pytest.fixture
def window(browser, live_server):
    """`window(user)` logs in on a page of its own. Any console error or request to another host fails the test."""
    faults = []

    def on_console(message):
        if message.type == "error":
            faults.append(f"{message.location.get('url')}: {message.text}")

    def open_for(user=None):
        page = browser.new_context(base_url=live_server.url, viewport=LAPTOP).new_page()
        page.set_default_timeout(PATIENCE)
        page.on("console", on_console)
        page.on("pageerror", lambda error: faults.append(f"{page.url}: {error}"))
        page.on("request", lambda request: request.url.startswith(live_server.url) or faults.append(request.url))
        if user:
            page.goto("/")
            page.get_by_label("User name").fill(user.username)
            page.get_by_label("Password").fill(PASSWORD)
            page.get_by_role("button", name="Log in").click()
            expect(page.get_by_role("heading", name="Home")).to_be_visible()
        return page

    open_for.faults = faults
    yield open_for
    assert not faults
