"""Remakes docs/images from the simulated plant: python docs/screenshots.py. Needs Chromium on PATH."""

import io
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import takewhile
from pathlib import Path

from PIL import Image
from playwright.sync_api import Page, expect, sync_playwright

DOCS = Path(__file__).resolve().parent
WIDTH = 1200


@contextmanager
def demo() -> Iterator[str]:
    """Serves a fresh demo, and gives its sign-in link."""
    command = [sys.executable, str(DOCS.parent / "manage.py"), "serve", "--demo", "--port", "0"]
    with tempfile.TemporaryDirectory() as folder:
        variables = {**os.environ, "PVPORTAL_DATA_DIR": folder}
        with subprocess.Popen(command, env=variables, stdout=subprocess.PIPE, text=True) as server:
            try:
                lines = list(takewhile(lambda line: "demo is ready" not in line, server.stdout or ()))
                link = next((line.strip() for line in lines if re.match(r"\s+http", line)), None)
                yield link or sys.exit("The demo stopped before it printed its link.")
            finally:
                server.send_signal(signal.SIGINT)


def save(page: Page, name: str, last: str) -> None:
    """From the top of the page to the bottom of the element `last`."""
    page.wait_for_load_state()
    expect(page.locator("[data-state=loading]")).to_have_count(0, timeout=60_000)
    page.mouse.move(0, 0)
    bottom = page.locator(last).first.evaluate("element => element.getBoundingClientRect().bottom + scrollY")
    shot = page.screenshot(full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": bottom + 14})
    # A palette makes the file a third of the size.
    image = Image.open(io.BytesIO(shot)).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=1)
    image.save(DOCS / "images" / f"{name}.png", optimize=True)


def main() -> None:
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    with demo() as link, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-lcd-text"])
        page = browser.new_page(viewport={"width": WIDTH, "height": 800})
        page.goto(link)
        page.get_by_role("link", name="Fleet").click()
        save(page, "fleet", ".overview >> nth=-1")
        page.get_by_role("link", name="Open the work list").click()
        save(page, "work", "tbody tr >> nth=2")
        page.get_by_role("link", name="Fleet").click()
        page.get_by_role("link", name="Simulated solar farm").click()
        page.get_by_role("link", name="Visits", exact=True).click()
        page.locator("tbody a").first.click()
        save(page, "visit", ".card:has(.chart)")
        page.get_by_role("link", name="Fleet").click()
        page.get_by_role("link", name="Simulated warehouse roof").click()
        page.get_by_role("link", name="Operating", exact=True).click()
        save(page, "operating", ".card:has(.chart)")
        page.get_by_role("link", name="Fleet").click()
        page.get_by_role("link", name="Simulated plant").click()
        save(page, "plant", ".columns")
        page.locator(".urgent", has_text="High series resistance").get_by_role("link").nth(2).click()
        save(page, "module", "#history")
        page.get_by_role("tab", name="Sweeps").click()
        page.get_by_role("region", name="Table of sweeps").get_by_role("link").first.click()
        save(page, "sweep", ".card:has(.chart)")
        page.go_back()
        page.get_by_role("link", name="Sweep planner").click()
        save(page, "planner", ".card:has(.chart)")


if __name__ == "__main__":
    main()
