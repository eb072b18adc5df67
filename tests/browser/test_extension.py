from playwright.sync_api import expect

import trafficlab as tl
from tests.browser.lab import Lab


def test_the_launcher_card_opens_a_workbench(lab):
    card = lab.page.locator(".jp-LauncherCard", has_text="TrafficLab")
    card.wait_for()
    lab.screenshot("launcher")
    card.click()
    expect(lab.page.locator(".tl-workbench")).to_contain_text("Try a synthetic example")


def test_open_with_takes_a_name_with_a_quote_and_a_space(lab):
    name, page = 'Bob\'s "first" trace.csv', lab.page
    tl.datasets.load("synthetic-lan")[:500].to_pandas().to_csv(
        lab.server.folder / name, index=False
    )
    lab.command("filebrowser:refresh")
    page.locator(".jp-DirListing-item", has_text="first").click(button="right")
    page.locator(".lm-Menu-item", has_text="Open With").hover()
    page.locator(".lm-Menu-item", has_text="TrafficLab").click()
    expect(page.locator(".tl-top")).to_contain_text(f"{name} · 500 packets")


def test_a_capture_opens_on_a_double_click(lab):
    (lab.server.folder / "inner").mkdir()
    tl.datasets.load("synthetic-lan")[:700].save(lab.server.folder / "inner/capture.pcap")
    lab.command("filebrowser:go-to-path", path="inner")
    lab.page.locator(".jp-DirListing-item", has_text="capture.pcap").dblclick()
    expect(lab.page.locator(".tl-top")).to_contain_text("capture.pcap · 700 packets")
    lab.screenshot("load-capture")


def test_the_palette_copies_the_tutorials(lab):
    lab.command("apputils:activate-command-palette")
    lab.page.locator(".lm-CommandPalette-input").fill("TrafficLab")
    items = lab.page.locator(".lm-CommandPalette-item")
    expect(items.filter(has_text="New TrafficLab Workbench")).to_be_visible()
    items.filter(has_text="Copy TrafficLab Tutorials").click()
    expect(lab.page.locator(".jp-RenderedMarkdown h1")).to_contain_text("Start here")
    expect(lab.page.locator(".jp-OutputArea img").first).to_be_attached()


def fit_poisson(lab):
    lab.choose("Model", "Poisson")
    lab.button("Fit").click()
    expect(lab.page.locator(".tl-verdict")).to_contain_text("Poisson · queue error")
    expect(lab.page.locator(".tl-chart path.line")).to_have_count(16)


def test_the_magic_and_the_panels_work_in_notebook_7(chromium, server):
    server.write_notebook("seven.ipynb", "%load_ext trafficlab", "%trafficlab synthetic-counts")
    lab = Lab(chromium, server).start("notebooks/seven.ipynb")
    lab.run_open_notebook()
    fit_poisson(lab)
    lab.screenshot("notebook-7")
    lab.close()
    assert [problem for problem in lab.problems if "trafficlab" in problem.lower()] == []


def test_the_panels_work_under_voila(chromium, server):
    server.write_notebook("app.ipynb", "import trafficlab as tl; tl.Workbench('synthetic-counts')")
    lab = Lab(chromium, server)
    lab.page.goto(server.url("voila/render/app.ipynb"))
    fit_poisson(lab)
    lab.screenshot("voila")
    lab.tab("Load")
    lab.upload({"name": "few.txt", "mimeType": "text/plain", "buffer": b"0\n0.5\n2.25\n"})
    expect(lab.page.locator(".tl-top")).to_contain_text("few.txt · 3 packets")
    lab.close()
    assert [problem for problem in lab.problems if "trafficlab" in problem.lower()] == []
