"""Draw docs/images/report.png: the report's first screen, on the simulated raw sample.

It needs the `test` extra and Chromium.
"""

import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parent.parent


def main() -> None:
    if (chromium := shutil.which("chromium") or shutil.which("google-chrome")) is None:
        sys.exit("Install Chromium first.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        study, command = ROOT / "data" / "study.toml", [sys.executable, "-m", "feeder_rbf"]
        subprocess.run([*command, "run", study, "--out", folder], check=True)
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(
            viewport={"width": 1130, "height": 900}, device_scale_factor=1.5, offline=True
        )
        page.goto(Path(folder, "report.html").as_uri())
        height = page.locator("h2").first.bounding_box()["y"] - 20
        clip = {"x": 0, "y": 0, "width": 1130, "height": height}
        page.screenshot(path=ROOT / "docs" / "images" / "report.png", clip=clip, full_page=True)
        page.close()
        browser.close()


if __name__ == "__main__":
    main()
