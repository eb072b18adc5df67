"""An engineer's jobs, from a file to an answer that can be worked out by hand."""

import io
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import trafficlab as tl
from tests.browser.test_workbench import open_bench


def upload(lab, name, lines):
    lab.upload({"name": name, "mimeType": "text/csv", "buffer": "\n".join(lines).encode()})
    expect(lab.page.locator(".tl-top")).to_contain_text(f"{name} · ")


def test_a_grafana_export_gives_a_capacity_and_a_request_log_a_number_of_servers(lab):
    bench = open_bench(lab)
    answer = bench.locator(".tl-answer")
    minutes = pd.date_range("2024-06-04", periods=960, freq="min")
    rows = [f"{time},{40 if time.minute % 10 else 80} Mb/s" for time in minutes]
    upload(lab, "grafana.csv", ['"Time","eth0 in"', *rows])
    expect(bench.locator(".tl-top")).to_contain_text("44 Mbit/s · Tue 2024-06-04 00:00 to 16:00")
    lab.tab("Use")
    lab.type("Growth", "+50%")
    lab.page.keyboard.press("Enter")
    expect(answer).to_contain_text("99% wait at most 50 ms")
    # Every tenth minute runs at 80 Mbit/s, and traffic so even gets the least headroom, 5%.
    capacity = float(re.search(r"([\d.]+) Mbit/s", answer.inner_text())[1])
    assert capacity == pytest.approx(80 * 1.5 * 1.05, rel=0.005)

    # Six requests come together, and each keeps its server for five seconds.
    starts = np.arange(0, 86_400, 120)[:, None] + np.random.default_rng(1).random((720, 6)) / 2
    dates = pd.Timestamp("2024-06-04") + pd.to_timedelta(np.sort(starts.ravel()), "s")
    lab.button("+ Add").click()
    upload(lab, "requests.csv", ["timestamp,duration_s", *(f"{date},5" for date in dates)])
    lab.button("Read it as the service time").click()
    lab.tab("Use")
    expect(bench.get_by_label("Schedule", exact=True)).to_be_visible()
    lab.type("Wait at most", "1 s")
    lab.type("Growth", "")
    lab.choose("Schedule", "by the hour")
    lab.button("Plan").click()
    expect(answer).to_have_text("Provide 7 servers, so that 99% wait at most 1 s.")
    expect(bench).to_contain_text("the trace's need, 6 servers")
    bench.get_by_role("button", name="The schedule").first.click()
    _, content = lab.download(bench.locator(".tl-panel .tl-panel"))
    # An hour with five makes 30 requests late, and the target allows 43.
    assert sorted(pd.read_csv(io.BytesIO(content))["servers"]) == [5] + [6] * 23

    lab.choose("Trace", "grafana.csv")
    expect(answer).to_contain_text(f"{capacity:g} Mbit/s")
    expect(bench.get_by_label("Growth", exact=True)).to_have_value("+50%")


def test_a_fit_is_judged_on_a_second_trace_and_everything_can_be_taken_away(lab, tmp_path):
    lan, page = tl.datasets.load("synthetic-lan"), lab.page
    first, second = lan[:3000], lan[3000:6000]
    first.save(lab.server.folder / "monday.parquet")
    second.save(lab.server.folder / "tuesday.parquet")
    bench = open_bench(lab, "monday.parquet")
    lab.choose("Model", "Poisson")
    lab.button("Fit").click()
    expect(bench.locator(".tl-top")).to_contain_text("not saved")
    lab.button("+ Add").click()
    lab.upload(lab.server.folder / "tuesday.parquet")
    expect(bench.get_by_label("Trace", exact=True).locator("option")).to_have_count(2)
    lab.choose("Trace", "monday")
    lab.tab("Diagnose")
    lab.button("Judge on that trace").click()
    fit = tl.fit(first, "poisson")
    expect(bench.locator(".tl-judged")).to_contain_text(tl.queue_error(second, fit).figure)

    lab.tab("Use")
    lab.tab("Traffic and files")
    lab.choose("Format", "pcap")
    expect(bench.get_by_label("Traffic file")).to_have_value("synthetic.pcap")
    lab.type("Length", "25000")
    lab.button("Generate and save").click()
    name, content = lab.download(bench.locator(".tl-panel .tl-panel"))
    assert len(content) > 10 * 2**20 and content == (lab.server.folder / name).read_bytes()
    name, content = lab.download(bench.locator(".tl-top"))
    (tmp_path / name).write_bytes(content)
    study = tl.widgets.Study(tmp_path / name)
    assert len(study.traces) == 2 and study.fits[0].params == fit.params

    lab.context.grant_permissions(["clipboard-read", "clipboard-write"])
    lab.button("Copy").click()
    expect(lab.button("Copied")).to_be_visible()
    assert page.evaluate("navigator.clipboard.readText()") == study.script
    lab.button("Insert as cell").click()
    cells = "window.jupyterapp.shell.currentWidget.content.model.sharedModel.cells"
    inserted = page.evaluate(f"{cells}[2].getSource()").splitlines()
    live = [line for line in study.script.splitlines() if ".save(" not in line]
    assert [line for line in inserted if not line.endswith("would replace the file")] == live
