"""Finding an installed browser. The screenshots for the docs use it too."""

import shutil

LAPTOP = {"width": 1366, "height": 768}


def launch(playwright):
    """An installed Chromium, Chrome or Edge, or None."""
    from playwright.sync_api import Error

    # The headless shell is Chromium's own renderer without its window, and takes much less processor time.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome", "microsoft-edge")
    on_path = [{"executable_path": path} for path in filter(None, map(shutil.which, names))]
    for where in (*on_path, {"channel": "chrome"}, {"channel": "msedge"}, {}):
        try:
            return playwright.chromium.launch(**where)
        except Error:
            continue
    return None
