"""Takes docs/dashboard.png again, of the simulated example: python docs/screenshot.py"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

from snplateau.model import example_path

SERVE = [
    sys.executable,
    "-m",
    "snplateau.cli",
    "serve",
    str(example_path("smooth")),
    "--no-browser",
    "--port",
    "0",
]

with subprocess.Popen(SERVE, stdout=subprocess.PIPE, text=True) as server, sync_playwright() as playwright:
    try:
        assert server.stdout is not None
        chromium = os.environ.get("SNPLATEAU_BROWSER") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1360, "height": 680}, device_scale_factor=1.5)
        page.set_default_timeout(300_000)
        page.goto(server.stdout.readline().strip() + "&residuals=0")
        page.locator('.page[aria-busy="false"]').wait_for()
        page.screenshot(path=Path(__file__).with_name("dashboard.png"))
    finally:
        server.terminate()
