import os
import re

from playwright.sync_api import expect

import trafficlab as tl

SLOW_FAMILY = """
import time, trafficlab as tl
def forever(trace, progress):
    while True:
        progress(0.5, "Still fitting")
        time.sleep(0.05)
tl.models.register(tl.models.Family("slow", "Slow", "It never ends.", "a test", "trace", forever));
"""


def open_bench(lab, argument="", *before):
    lab.command("application:toggle-left-area")
    lab.run(*before, "%load_ext trafficlab", f"%trafficlab {argument}")
    return lab.page.locator(".tl-workbench")


def test_cancel_then_try_again_by_keyboard(lab):
    bench = open_bench(lab, "synthetic-counts", SLOW_FAMILY)
    lab.choose("Model", "Slow")
    lab.button("Fit").click()
    expect(bench.get_by_role("status")).to_have_text("Still fitting")
    lab.button("Cancel").click()
    expect(bench.get_by_role("status")).to_have_text("Cancelled.")
    lab.choose("Model", "Poisson")
    expect(bench).to_contain_text("the baseline to beat")
    bench.get_by_label("Model", exact=True).focus()
    lab.page.keyboard.press("Tab")
    lab.page.keyboard.press("Enter")
    expect(bench.locator(".tl-verdict")).to_contain_text("Poisson")


def test_the_best_model_then_every_tab_in_both_themes_and_when_narrow(lab):
    page, trace = lab.page, "tl.datasets.load('synthetic-lan')[:5000]"
    if os.environ.get("TRAFFICLAB_SCREENSHOTS"):
        trace = "tl.datasets.load('bellcore-aug89', stand_in=True)"
    lab.command("application:toggle-left-area")
    lab.run(f"import trafficlab as tl\n\nbench = tl.Workbench({trace})\nbench")
    bench, board = page.locator(".tl-workbench"), page.locator(".tl-board")
    charts = bench.locator(".tl-chart:visible:has(path.line)")
    expect(charts).to_have_count(4)
    lab.button("Find the best model").click()
    expect(bench.locator(".tl-verdict")).to_have_count(1, timeout=300_000)
    expect(lab.button("Cancel")).to_be_hidden()
    best = board.locator("tbody button").first.inner_text()
    for part in (bench.locator(".tl-answer"), board, bench.locator(".tl-verdict")):
        expect(part).to_contain_text(best)
        expect(part).to_be_in_viewport(ratio=1)
    board.get_by_role("button", name=re.compile(r"^\d+ more")).click()
    expect(board.locator("tbody tr")).to_have_count(len(tl.models.families(tl.Arrivals([0, 1]))))
    board.get_by_role("button", name="Poisson", exact=True).click()
    expect(bench.locator(".tl-verdict")).to_have_text(re.compile("^Poisson.*light"))
    board.get_by_label(f"Overlay {best}", exact=True).press("Space")
    expect(bench.locator(".tl-verdict")).to_have_count(2)
    board.get_by_role("button", name="Show fewer").click()
    lab.button("Next: plan capacity").click()
    lab.button("Plan").click()
    expect(bench.locator(".tl-answer")).to_contain_text("Provide")

    def visit(place, count):
        for tab in place.split("/"):
            lab.tab(tab)
        expect(charts).to_have_count(count)
        assert bench.evaluate("box => box.scrollWidth <= box.clientWidth")
        bench.evaluate("box => box.scrollIntoView()")

    places = {"Load": 1, "Fit": 4, "Diagnose": 4, "Use": 1, "Play": 3}
    explored = {"Explore/Time scales": 10, "Explore/Hurst": 1, "Explore/Over time": 2}
    for theme in ("Dark", "Light"):
        lab.command("apputils:change-theme", theme=f"JupyterLab {theme}")
        expect(page.locator("body")).to_have_attribute("data-jp-theme-name", f"JupyterLab {theme}")
        for place, count in (places | explored).items():
            visit(place, count)
            lab.screenshot(f"{place.lower().replace('/', '-').replace(' ', '-')}-{theme.lower()}")

    page.set_viewport_size({"width": 900, "height": 768})
    lab.command("application:toggle-left-area")
    for place, count in places.items():
        visit(place, count)
        assert min(chart.bounding_box()["width"] for chart in charts.all()) >= 280
    expect(bench.get_by_role("alert")).to_have_count(0)
