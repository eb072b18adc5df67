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


def drag(page, chart, start, stop):
    chart.scroll_into_view_if_needed()
    box = chart.locator("svg").first.bounding_box()
    y = box["y"] + box["height"] / 3
    page.mouse.move(box["x"] + start * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + stop * box["width"], y, steps=8)
    page.mouse.up()


def test_uploads_large_too_large_and_bad(lab, tmp_path):
    bench, capture = open_bench(lab), tmp_path / "big.pcap"
    tl.Arrivals(range(20_000), [1100] * 20_000).save(capture)
    assert capture.stat().st_size > 20 * 2**20
    lab.upload(capture)
    expect(bench.locator(".tl-top")).to_contain_text("big.pcap · 20,000 packets")

    os.truncate(capture, 70 * 2**20)
    lab.upload(capture)
    expect(bench.get_by_role("alert")).to_contain_text("Drag the file into Jupyter's file browser")

    lab.upload(
        {"name": "<b>bad.csv", "mimeType": "text/csv", "buffer": b"0.1\n0.2\noops\n0.4\n0.6\n"}
    )
    expect(bench.get_by_role("alert")).to_contain_text(re.compile("line 3", re.I))
    expect(bench.locator(".tl-top")).to_contain_text("big.pcap")
    lab.screenshot("bad-file")


def test_brush_then_fit(lab):
    bench = open_bench(lab, "synthetic-lan")
    lab.tab("Explore")
    overview = bench.locator(".tl-chart").first
    overview.locator("path.line").wait_for(state="attached")
    overview.locator(".brushintsel").wait_for(state="attached")
    drag(lab.page, overview, 0.3, 0.6)
    expect(bench.get_by_label("From", exact=True)).not_to_have_value("")
    start, stop = (
        float(bench.get_by_label(end, exact=True).input_value()) for end in ("From", "To")
    )
    part = tl.datasets.load("synthetic-lan").between(start, stop)
    assert 20_000 < len(part) < 50_000
    lab.button("Use this part").click()
    expect(bench.locator(".tl-top")).to_contain_text(part.headline)
    lab.tab("Fit")
    lab.button("Fit").click()
    expect(bench.locator(".tl-verdict")).to_contain_text(
        tl.fit(part, "farima").queue_error().figure
    )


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
