import base64

import nbformat
from nbconvert import HTMLExporter
from playwright.sync_api import expect

import trafficlab as tl
from trafficlab.charts.snapshot import WIDGET_VIEW

NAME = "pictures.ipynb"
CELLS = (
    "import trafficlab as tl; tl.Series([3, 1, 4]).plot()",
    "tl.widgets.Sliders(lambda top: tl.Series([1, top]).plot(), top=[2, 3, 4])",
    "bench = tl.Workbench(tl.datasets.load('synthetic-lan')[:3000]); bench",
    "import pathlib; bench.study.fit('poisson').wait()\n"
    "pathlib.Path('last.png').write_bytes(bench.picture().png()); print('fitted')",
    "import ipywidgets; ipywidgets.Label('not ours')",
)
NOTEBOOK = "window.jupyterapp.shell.currentWidget"


def test_a_saved_notebook_shows_its_last_pictures_without_a_kernel(lab):
    page, folder = lab.page, lab.server.folder

    def wait_for_picture(cell, png):
        output = f"{NOTEBOOK}.model.cells.get({cell}).toJSON().outputs[0]"
        encoded = base64.b64encode(png).decode()
        page.wait_for_function(f"(png) => {output}.data['image/png'] === png", arg=encoded)
        return encoded

    def choose(top):
        page.get_by_label("top", exact=True).select_option(str(top))
        return wait_for_picture(1, tl.Series([1, top]).plot().png())

    lab.server.write_notebook(NAME, *CELLS)
    lab.run_notebook(NAME)
    expect(page.locator(".widget-label", has_text="not ours")).to_be_visible()
    fitted = wait_for_picture(2, (folder / "last.png").read_bytes())
    choose(3)
    lab.command("docmanager:save")
    saved = nbformat.read(folder / NAME, 4)
    outputs = [output for cell in saved.cells for output in cell.outputs if "data" in output]
    assert [WIDGET_VIEW in output.data for output in outputs] == [False, False, False, True]

    # A new page finds the kernel alive: the widgets come back, and their pictures still follow.
    lab.start().command("docmanager:open", path=NAME)
    expect(page.locator(".tl-workbench")).to_contain_text("Poisson")
    moved = choose(4)
    page.evaluate(f"{NOTEBOOK}.model.sharedModel.deleteCell(4)")  # it would be "not found"
    lab.command("docmanager:save")
    page.evaluate(f"{NOTEBOOK}.sessionContext.shutdown()")

    lab.start().command("docmanager:open", path=NAME)
    pictures = page.locator(".jp-OutputArea-output img")
    expect(pictures).to_have_count(3)
    page.wait_for_function(f"{NOTEBOOK}.sessionContext.session?.kernel?.status == 'idle'")
    sources = [picture.get_attribute("src").partition(",")[2] for picture in pictures.all()]
    assert sources[1:] == [moved, fitted]
    expect(page.locator(".jp-OutputArea .jupyter-widgets")).to_have_count(0)
    exported, _ = HTMLExporter().from_filename(str(folder / NAME))
    assert all(source in exported for source in sources)
