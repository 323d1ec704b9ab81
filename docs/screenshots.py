"""Makes docs/images/*.png again from a fresh demo: python docs/screenshots.py"""

import io
import os
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PIL import Image
from playwright.sync_api import Browser, Page, sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.support._browser import LAPTOP, launch

IMAGES = Path(__file__).parent / "images"
PASSWORD = "invented for screenshots"


@contextmanager
def demo() -> Iterator[str]:
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"http://127.0.0.1:{port}"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "labcal", "demo", "--port", str(port), "--password", PASSWORD]
        server = subprocess.Popen(command, env=os.environ | {"LABCAL_DATA_DIR": folder, "DATABASE_URL": ""})
        try:
            while not _answers(f"{address}/healthz"):
                if server.poll() is not None:
                    sys.exit("The demo did not start.")
                time.sleep(0.5)
            yield address
        finally:
            server.terminate()
            server.wait()


def _answers(url: str) -> bool:
    try:
        urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=5).close()
    except OSError:
        return False
    return True


def logged_in(browser: Browser, address: str, username: str) -> Page:
    page = browser.new_context(base_url=address, viewport=LAPTOP).new_page()
    page.goto("/")
    page.get_by_label("User name").fill(username)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Log in").click()
    return page


def follow(page: Page, *links: str, start: str = "") -> None:
    if start:
        page.goto(start)
    for link in links:
        page.locator("main").get_by_role("link", name=link).first.click()
        page.wait_for_load_state()


def save(page: Page, name: str) -> None:
    """With a palette, which a page's few colours allow, the file is a third of the size."""
    page.mouse.move(0, 0)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE).save(
        IMAGES / f"{name}.png", optimize=True
    )


def reviewing(page: Page) -> None:
    save(page, "home")
    follow(page, "Landfill wells")
    save(page, "review")
    follow(page, "Sequence")
    save(page, "sequence")
    follow(page, "Results")
    save(page, "results")
    page.locator("td.warn a").first.click()
    page.get_by_role("dialog", name="Show the math").wait_for()
    save(page, "math")
    follow(page, "Calibration 2", start="/calibrations/")
    save(page, "calibration")
    follow(page, "Curves", "Styrene")
    save(page, "compound")
    page.goto("/trends/")
    save(page, "trends")


def administering(page: Page, as_user: Callable[[str], Page]) -> None:
    page.goto("/users/")
    save(page, "users")
    follow(page, "VOC-MIX", start="/lots/")
    save(page, "lot")
    follow(page, "GC/MS 2", "Record maintenance", start="/instruments/")
    page.get_by_label("Work done").fill("Trimmed the column and changed the liner")
    page.get_by_label("Ends the calibration").check()
    page.get_by_role("button", name="Save").click()
    page.wait_for_load_state()
    save(page, "instrument")

    follow(page, "Volatiles", "Version 1", "Edit", "Compounds and levels", start="/methods/")
    save(page, "method-grid")
    follow(page, "Limits")
    page.get_by_role("textbox", name="RSD limit").first.fill("15")
    page.get_by_label("Reason").fill("A client's plan asks for 15 %")
    page.get_by_role("button", name="Save to the draft").click()
    page.wait_for_load_state()
    reviewer = as_user("reviewer")
    follow(reviewer, "version 2", "Approve")
    save(reviewer, "method-approval")


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    with demo() as address, sync_playwright() as playwright:
        browser = launch(playwright) or sys.exit("This needs an installed Chromium, Chrome or Edge.")

        def as_user(username: str) -> Page:
            return logged_in(browser, address, username)

        reviewing(as_user("reviewer"))
        administering(as_user("admin"), as_user)


if __name__ == "__main__":
    main()
