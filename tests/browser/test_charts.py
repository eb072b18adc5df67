import io
import re

import pandas as pd
from PIL import Image
from playwright.sync_api import expect

CHARTS = """
import ipywidgets as w, numpy as np, pandas as pd, trafficlab as tl
from trafficlab.charts import Axis, Band, Chart, Grid, Line
values = np.full(4800, 10.0)
values[2400] = 656
start = pd.Timestamp("2024-03-25", tz="Europe/Berlin")  # the clocks go forward on the 31st
traffic = tl.Series(values, step=300, unit="requests", name="Peaky", start=start).plot()
marks = [Line([1, 10, 100], [1, 0.1, 0.01], f"<img src=x> model {n}") for n in range(5)]
marks.append(Band([1, 10, 100], [0.5, 0, 0], [2, 0.2, 0.02], "band"))
tails = Chart("Tails", Axis("wait", log=True), Axis("share", log=True), marks)
grid = Grid([traffic, tails, tails], columns=3)
w.Tab([w.HTML("Nothing here"), grid.widget()], titles=["First", "Charts"])
"""


def test_charts_begun_hidden_can_be_read_saved_and_narrowed(lab):
    """A figure that starts with no size is what gave rectangles of negative size.

    The ``lab`` fixture fails on any error in the console.
    """
    page = lab.page
    lab.command("application:toggle-left-area")
    lab.run(CHARTS)
    charts, tooltip = page.locator(".tl-chart"), page.locator(".tl-readout")
    expect(page.locator(".tl-chart:has(path.line)")).to_have_count(3)
    page.get_by_role("tab", name="Charts").click()

    def areas():
        return [figure.bounding_box() for figure in page.locator(".bqplot.figure").all()]

    def point_at(place, across, down):
        figure = charts.nth(place).locator(".bqplot.figure")
        box = figure.bounding_box()
        figure.hover(position={"x": across * box["width"], "y": down * box["height"]})

    # Until it is laid out for the tab, a figure has neither its size nor its pointer events.
    expect(charts.first.locator(".tick", has_text="01 Apr")).to_be_visible()
    for _ in range(20):
        point_at(0, 0.5, 0.04)
        page.wait_for_timeout(500)
        if tooltip.count():
            break
    begins = pd.Timestamp("2024-03-25", tz="Europe/Berlin") + pd.Timedelta(minutes=5 * 2400)
    expect(tooltip).to_contain_text(f"{begins:%a %Y-%m-%d %H:%M} to {begins.hour + 1}:00")
    expect(tooltip.locator(".tl-readout-value")).to_have_text(["63.83", "10 to 656"])
    point_at(1, 0.5, 0.5)
    expect(tooltip).to_contain_text("wait: 10<img src=x> model 00.1")
    expect(tooltip).to_contain_text("band0 to 0.2")
    assert page.locator(".tl-readout img, .tl-chart img").count() == 0
    assert len({area["y"] for area in areas()}) == 1  # though one legend takes more lines

    with page.expect_download() as download:
        charts.first.get_by_role("button", name="PNG").click()
    expect(tooltip).to_have_count(0)
    assert download.value.suggested_filename == "peaky.png"
    saved = Image.open(io.BytesIO(download.value.path().read_bytes()))
    assert saved.size == (1344, 560)  # the whole figure, as Chart.save writes it

    point_at(0, 0.5, 0.5)
    charts.first.get_by_title("PanZoom").click()
    point_at(0, 0.5, 0.5)
    page.mouse.wheel(0, -400)
    expect(charts.first.locator(".tick", has_text="03 Apr")).to_have_count(1)
    expect(charts.first.locator(".tick", has_text=re.compile(r"\d{5}"))).to_have_count(0)
    expect(tooltip).to_contain_text("2024-04-02")

    page.set_viewport_size({"width": 900, "height": 768})
    page.wait_for_function(
        "new Set([...document.querySelectorAll('.tl-chart')].map((c) => c.offsetTop)).size > 1"
    )
    assert min(chart.bounding_box()["width"] for chart in charts.all()) >= 280
