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


def test_try_them_all_then_every_tab_in_both_themes(lab):
    page, trace = lab.page, "tl.datasets.load('synthetic-lan')[:20_000]"
    if os.environ.get("TRAFFICLAB_SCREENSHOTS"):
        trace = "tl.datasets.load('bellcore-aug89', stand_in=True)"
    bench = open_bench(lab, "trace", f"import trafficlab as tl; trace = {trace}")
    lab.button("Try them all").click()
    expect(bench.locator(".tl-verdict")).to_have_count(1, timeout=300_000)
    families = tl.models.families(tl.Arrivals([0, 1]))
    expect(bench.locator(".tl-fits input")).to_have_count(len(families))
    expect(bench.locator("table", has_text="verdict").locator("tbody tr")).to_have_count(
        len(families)
    )
    bench.locator(".tl-fits").get_by_label(re.compile("^Poisson")).check()
    expect(bench.locator(".tl-verdict")).to_have_count(2)

    places = {"Load": 1, "Fit": 4, "Diagnose": 4, "Use": 0, "Play": 3}
    places |= {"Explore/Time scales": 10, "Explore/Hurst": 9, "Explore/Over time": 2}
    for theme in ("Dark", "Light"):
        lab.command("apputils:change-theme", theme=f"JupyterLab {theme}")
        expect(page.locator("body")).to_have_attribute("data-jp-theme-name", f"JupyterLab {theme}")
        for place, charts in places.items():
            for tab in place.split("/"):
                lab.tab(tab)
            expect(bench.locator(".tl-chart:visible:has(path.line)")).to_have_count(charts)
            assert bench.evaluate("box => box.scrollWidth <= box.clientWidth")
            bench.evaluate("box => box.scrollIntoView()")
            lab.screenshot(f"{place.lower().replace('/', '-').replace(' ', '-')}-{theme.lower()}")
    expect(bench.get_by_role("alert")).to_have_count(0)
