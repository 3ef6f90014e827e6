"""Pages opened in the machine's own Chromium or Firefox, with no network."""

import io
import shutil
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import pytest

PROGRAMS = {
    "chromium": ["chromium", "chromium-browser", "google-chrome"],
    "firefox": ["firefox-esr", "firefox"],
}
OPTIONS = {
    "chromium": {"args": ["--disable-quic", "--disable-background-networking", "--disable-sync"]},
    # This channel drives an unpatched Firefox, over WebDriver BiDi.
    "firefox": {
        "channel": "moz-firefox",
        "firefox_user_prefs": {"browser.download.alwaysOpenPanel": False},  # it takes the keyboard
    },
}


@dataclass
class Visit:
    """An open page, with its console errors, dialogs and requests for anything outside it."""

    page: object
    downloads: Path
    problems: list = field(default_factory=list)

    def undrawn_figures(self):
        return self.page.evaluate(
            "[...document.images].filter(i => !(i.complete && i.naturalWidth)).map(i => i.alt)"
        )

    def scrolls_sideways(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")

    def download(self, button):
        """Watch the folder: in Firefox, Playwright hears of no download that a script starts."""
        before = set(self.downloads.iterdir())
        self.page.press(button, "Enter")
        for _ in range(400):
            for path in set(self.downloads.iterdir()) - before:
                if path.suffix in ("", ".csv") and (data := path.read_bytes()).endswith(b"\n"):
                    return io.BytesIO(data)
            self.page.wait_for_timeout(50)
        pytest.fail(f"{button} downloads nothing")

    def printed(self):
        """Return the text of the page as printed on A4."""
        from pypdf import PdfReader

        # Playwright hands Firefox inches where it expects centimetres.
        unit = "in" if self.page.context.browser.browser_type.name == "firefox" else "cm"
        pages = PdfReader(io.BytesIO(self.page.pdf(width=f"21{unit}", height=f"29.7{unit}"))).pages
        return " ".join(" ".join(it.extract_text() for it in pages).split())


@pytest.fixture(scope="session")
def launch(tmp_path_factory):
    from playwright.sync_api import sync_playwright

    @cache
    def launched(name):
        if (program := next(filter(None, map(shutil.which, PROGRAMS[name])), None)) is None:
            pytest.skip(f"{name} is not installed")
        folder = tmp_path_factory.mktemp("downloads")
        options = {"executable_path": program, "downloads_path": folder, **OPTIONS[name]}
        return playwright[name].launch(**options), folder

    with sync_playwright() as playwright:
        yield launched


@pytest.fixture
def browser_name():
    return "chromium"


@pytest.fixture
def open_page(launch, browser_name):
    browser, downloads = launch(browser_name)
    context = browser.new_context(offline=True)

    def open_(path, width=1200):
        address = Path(path).resolve().as_uri()

        def is_own(url):
            # Firefox also reports the fragment, and the page's inline images.
            return url.partition("#")[0] == address or url.startswith("data:")

        visit = Visit(context.new_page(), downloads)
        page, report = visit.page, visit.problems.append
        page.set_viewport_size({"width": width, "height": 900})
        page.on("console", lambda message: message.type == "error" and report(message.text))
        page.on("pageerror", lambda error: report(str(error)))
        page.on("dialog", lambda dialog: (report(dialog.message), dialog.dismiss()))
        page.on("request", lambda it: is_own(it.url) or report(it.url))
        page.goto(address)
        return visit

    yield open_
    context.close()
