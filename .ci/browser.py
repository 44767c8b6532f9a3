"""Makes sure that the dashboard's tests have a Chromium: finds one, installs one, or says that it cannot."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
os.environ.setdefault("PLAYWRIGHT_BROWSERS_PATH", str(Path(__file__).parents[1] / ".browser_cache"))


def found() -> bool:
    if os.environ.get("SNPLATEAU_BROWSER") or any(map(shutil.which, NAMES)):
        return True
    with sync_playwright() as playwright:
        return Path(playwright.chromium.executable_path).exists()


def installers() -> list[list[str]]:
    """The system's package where we may install it, since it brings its libraries; else Playwright's own."""
    own = [[sys.executable, "-m", "playwright", "install", "chromium"]]
    if hasattr(os, "geteuid") and os.geteuid() == 0 and shutil.which("apt-get"):
        apt = "apt-get update -qq; DEBIAN_FRONTEND=noninteractive apt-get install -qq -y chromium > /dev/null"
        return [["sh", "-c", apt], *own]
    return own


def main() -> None:
    for command in installers():
        if found():
            return
        print("Installing Chromium for the dashboard's tests.", file=sys.stderr)
        subprocess.run(command, check=False)
    if not found():
        print(
            "No browser could be found or installed, so the dashboard's browser tests cannot run: "
            "install Chromium, or set SNPLATEAU_BROWSER to its path.",
            file=sys.stderr,
        )
        sys.exit(os.environ.get("CI", "").lower() in ("true", "1"))


if __name__ == "__main__":
    main()
