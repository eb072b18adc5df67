"""What a student waits for, and the memory that it takes, with the kernel on one core.

Run it on Linux from the repository's root, as ``python -m benchmarks.classroom``. It needs the
real traces and Chromium. Compilation is done beforehand, as on Binder.
"""

import os
import shutil
import tempfile
import time
from pathlib import Path
from statistics import median

import nbformat
from nbclient import NotebookClient
from playwright.sync_api import expect, sync_playwright

from tests.browser.lab import Lab, serving

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
ONE_CORE = "import os; os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})"
PEAK = "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0], 'kB at most')"
REDRAW = """async ([key, chart]) => {
  const path = () => document.querySelectorAll('.tl-chart')[chart].querySelector('path.line');
  const before = path().getAttribute('d'), started = performance.now();
  document.querySelectorAll('.noUi-handle')[1].dispatchEvent(new KeyboardEvent('keydown', {key}));
  while (path().getAttribute('d') === before) await new Promise(requestAnimationFrame);
  return performance.now() - started;
}"""


def line(what, seconds, kilobytes=None):
    print(
        f"| {what} | {seconds:.2g} | {f'{kilobytes / 1000:.0f}' if kilobytes else ''} |", flush=True
    )


def notebook(path):
    book = nbformat.read(path, 4)
    book.cells = [nbformat.v4.new_code_cell(ONE_CORE), *book.cells, nbformat.v4.new_code_cell(PEAK)]
    started = time.perf_counter()
    NotebookClient(book, timeout=None, resources={"metadata": {"path": NOTEBOOKS}}).execute()
    line(path.stem, time.perf_counter() - started, int(book.cells[-1].outputs[0].text.split()[0]))


def workbench(lab):
    page = lab.page

    def seconds_until(selector, started):
        page.wait_for_function(f"document.querySelector({selector!r})", timeout=300_000)
        return time.perf_counter() - started

    lab.run(ONE_CORE, "import trafficlab as tl; tl.Workbench()", "")
    lab.button("Upload").wait_for()
    started = time.perf_counter()
    lab.choose("Dataset", "bellcore-aug89")
    line("choosing Bellcore to its picture", seconds_until(".tl-chart path.line", started))
    lab.tab("Fit")
    page.wait_for_timeout(3000)  # a person reads the page first
    started = time.perf_counter()
    lab.button("Find the best model").click()
    line("click to the first judged model", seconds_until(".tl-board tbody tr", started))
    expect(lab.button("Cancel")).to_be_hidden(timeout=300_000)
    line("click to the ranking and the best model's plots", time.perf_counter() - started)
    lab.tab("Play")
    page.locator(".tl-chart path.line").nth(3).wait_for(state="attached")
    page.wait_for_timeout(1000)
    moves = [page.evaluate(REDRAW, [key, 2]) for key in ["ArrowLeft", "ArrowRight"] * 5]
    line("playground: slider to redrawn queue", median(moves) / 1000)
    for tab in ("Explore", "Time scales", "Hurst"):
        lab.tab(tab)
    expect(page.locator(".tl-chart")).to_have_count(1)
    lab.tab("Fit")
    started = time.perf_counter()
    lab.button("Fit").click()
    expect(lab.button("Cancel")).to_be_visible()
    expect(lab.button("Cancel")).to_be_hidden(timeout=300_000)
    seconds = time.perf_counter() - started
    page.locator(".jp-CodeCell .cm-content").last.fill(PEAK)
    lab.command("notebook:run-cell")
    peak = page.locator(".jp-OutputArea-output", has_text="kB at most").inner_text()
    line("one FARIMA fit with its plots, after all the above", seconds, int(peak.split()[0]))


def main():
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    print("| work | seconds | peak MB |\n| --- | --- | --- |")
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        notebook(path)
    with (
        tempfile.TemporaryDirectory() as folder,
        tempfile.TemporaryDirectory() as home,
        serving(Path(folder), Path(home)) as server,
        sync_playwright() as playwright,
    ):
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        workbench(Lab(browser, server).start())


if __name__ == "__main__":
    main()
