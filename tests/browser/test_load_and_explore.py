import os

import numpy as np
from playwright.sync_api import expect

import trafficlab as tl


def open_bench(lab, argument=""):
    lab.run(f"import trafficlab as tl; tl.Workbench({argument})")
    return lab.page.locator(".tl-workbench")


def drag(page, chart, start, stop):
    chart.locator(".brushintsel").wait_for(state="attached")
    chart.scroll_into_view_if_needed()
    box = chart.locator("svg").first.bounding_box()
    y = box["y"] + box["height"] / 3
    page.mouse.move(box["x"] + start * box["width"], y)
    page.mouse.down()
    page.mouse.move(box["x"] + stop * box["width"], y, steps=8)
    page.mouse.up()


def upload(lab, name, text):
    lab.upload({"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def test_uploads_large_too_large_and_refused_with_their_remedies(lab, tmp_path):
    bench, capture = open_bench(lab), tmp_path / "big.pcap"
    result = bench.locator(".tl-load-result")
    tl.Arrivals(range(20_000), [1100] * 20_000).save(capture)
    assert capture.stat().st_size > 20 * 2**20
    lab.upload(capture)
    expect(result).to_contain_text("big.pcap · 20,000 packets")

    upload(lab, "<b>bad.csv", "0.1\n0.2\noops\n0.4\n0.7\n")
    expect(bench.get_by_role("alert")).to_contain_text("<b>bad.csv was not loaded")
    expect(result).not_to_contain_text("big.pcap")
    os.truncate(capture, 70 * 2**20)
    lab.upload(capture)  # another error is not hidden along with the refusal's echo
    expect(bench.get_by_role("alert").filter(has_text="Drag the file")).to_be_visible()
    lab.button("Bad rows: skip").click()
    expect(result).to_contain_text("<b>bad.csv · 4 packets")

    rows = (
        f"{link},2024-06-04 09:0{i}:00,{i + n}\n" for n, link in enumerate("ab") for i in range(9)
    )
    upload(lab, "links.csv", f"link,time,count\n{''.join(rows)}")
    expect(bench.get_by_role("alert")).to_contain_text("several series")
    lab.choose("Series", "b")
    expect(result.get_by_role("row", name="peak")).to_contain_text("9")
    expect(bench.get_by_label("Only rows where")).to_have_value("link = b")


def test_two_traces_a_part_cycles_and_hurst_at_900_pixels(lab):
    page = lab.page
    page.set_viewport_size({"width": 900, "height": 900})
    hours = np.arange(24 * 40)
    for name, level in (("web", 50), ("mail", 90)):
        values = np.random.default_rng(level).poisson(level + 20 * np.sin(hours * np.pi / 12))
        tl.Series(values, 3600, start="2024-06-03").save(lab.server.folder / f"{name}.csv")
    bench = open_bench(lab, "'mail.csv'")
    charts = bench.locator(".tl-chart:visible")

    def fits():
        widths = charts.evaluate_all("all => all.map(chart => chart.clientWidth)")
        return min(widths) > 250 and bench.evaluate("box => box.scrollWidth <= box.clientWidth")

    lab.tab("Load")
    bench.get_by_label("Files").select_option(label="web.csv")
    expect(bench.get_by_label("Path")).to_have_value("web.csv")
    lab.button("Open").click()
    expect(bench.locator(".tl-load-result")).to_contain_text("web.csv · 960 steps")
    assert fits()

    lab.tab("Explore")
    lab.choose("Compare with", "mail")
    expect(charts.first).to_contain_text("mail.csv")
    drag(page, charts.first, 0.2, 0.9)
    ends = [bench.get_by_label(end, exact=True) for end in ("From", "To")]
    expect(ends[1]).not_to_have_value("")
    part = tl.load(lab.server.folder / "web.csv").between(*(end.input_value() for end in ends))
    assert 500 < len(part) < 800
    lab.button("Use this part").click()
    expect(charts.first).to_contain_text("chosen part")
    expect(bench.locator(".tl-top")).to_contain_text(f"{len(part)} steps")
    assert fits()

    lab.tab("Cycles")
    expect(bench).to_contain_text("The traffic has a daily cycle.")
    expect(charts).to_have_count(3)
    assert fits()

    lab.tab("Hurst")
    expect(charts).to_have_count(1)
    bench.get_by_role("button", name="Variance-time").click()
    expect(charts).to_have_count(2)
    drag(page, charts.last, 0.1, 0.9)
    expect(bench).to_contain_text('tl.hurst(trace, "variance-time", fit_range=[')
    assert fits()
