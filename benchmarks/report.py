"""The report of a large study, in a browser."""

import statistics
import time

from benchmarks.measuring import command, measure, show
from benchmarks.rmp import TUNINGS
from helpers import chromium_path

# Until the browser has drawn the frame after a trial is ticked or unticked.
TOGGLE = """async () => {
  const started = performance.now();
  document.querySelector("#trials input[type=checkbox]").click();
  await new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
  return (performance.now() - started) / 1000;
}"""


def report(folder, options):
    from playwright.sync_api import sync_playwright

    if not (chromium := chromium_path()):
        print("  Skipped: Chromium is not on the PATH.")
        return
    measure(command("run", "rmp-2006", *TUNINGS, "--out", "out"), folder=folder)
    path = folder / "out" / "report.html"
    show("The report of rmp-2006 with five tunings", path.stat().st_size / 1e6, "MB", at_most=15)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        openings = []
        for _ in range(3):
            page, started = browser.new_context(offline=True).new_page(), time.perf_counter()
            page.goto(path.as_uri())
            page.wait_for_selector("body[data-ready]")
            openings.append(time.perf_counter() - started)
        show("Opening it, until all views are drawn", statistics.median(openings), "s", at_most=3)
        show("Answering a filter", statistics.median(page.evaluate(TOGGLE) for _ in range(9)), "s", at_most=0.3)
        browser.close()
