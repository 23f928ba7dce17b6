"""A small zero-wait report, and the zooming chart of a plan with 2,000 batches."""

import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import HERE, print_table

RUNS = 5
# Zoom to a twentieth of the plan, and give the milliseconds until the browser has painted it.
ZOOM = """async () => {
  const plot = document.querySelector(".js-plotly-plot"), began = performance.now();
  await Plotly.relayout(plot, {"xaxis.range": [0, plot.layout.xaxis.range[1] / 20]});
  await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
  return performance.now() - began;
}"""


def report_seconds(data: Path, out: Path) -> float:
    """The time of the whole command."""
    command = [sys.executable, "-m", "batchlab", "report", "zerowait", data, "--out", out]
    began = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - began


def small_report(folder: Path) -> None:
    """Example 1. The first run fills the caches, and is not counted."""
    data = Path(shutil.copy(HERE.parent / "batchlab/data/zerowait/example1/products.csv", folder))
    seconds = [report_seconds(data, folder / "small") for _ in range(1 + RUNS)]
    print_table(["Report", "Seconds"], [["Example 1", f"{statistics.median(seconds[1:]):.1f}"]])


def large_chart(folder: Path) -> None:
    """Ten products of 200 batches each in five stages, which makes 10,000 bars."""
    if not (chromium := shutil.which("chromium")):
        print("\nThe chart is not timed, as there is no chromium on the PATH.")
        return
    from playwright.sync_api import sync_playwright

    lines = ["product,batches,Mixing,Reacting,Filtering,Drying,Packing"]
    for product in range(10):
        hours = (1.5 + (3 * product + 2 * stage) % 5 for stage in range(5))
        lines.append(f"Product {product},200,{','.join(map(str, hours))}")
    data, page_file = folder / "large.csv", folder / "large/report.html"
    data.write_text("\n".join(lines))
    written = report_seconds(data, page_file.parent)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_page(offline=True)
        began = time.perf_counter()
        page.goto(page_file.as_uri())
        page.wait_for_selector(".gantt.drawn")
        opened = time.perf_counter() - began
        zoomed, bars = page.evaluate(ZOOM) / 1000, page.locator(".bars .point").count()
    megabytes = page_file.stat().st_size / 1e6
    row = [f"{written:.1f}", f"{megabytes:.1f}", f"{opened:.1f}", f"{zoomed:.2f}", f"{bars:,}"]
    print_table(["Report (s)", "Page (MB)", "Open (s)", "Zoom (s)", "Bars after it"], [row])


def main() -> None:
    with TemporaryDirectory() as folder:
        small_report(Path(folder))
        large_chart(Path(folder))
