from playwright.sync_api import expect

import trafficlab as tl

WORK = """
study.fit("poisson").wait().plan(delay=0.1, quantile=0.9).wait()
study.load_file("upload.txt", b"0\\n0.5\\n2.25\\n").wait().judge_on("fit1", "upload.txt").wait()
study.select("office.pcap")  # not waited for, so the restart may come before it is written
"""
TELL = """
print("{}", (study.current, study.traces, study.fits, study.plans[0].plan.capacity, study.judged))
"""


def run_cell(lab, source):
    """Add a cell to the open notebook, and run it."""
    script = """async (source) => {
        const panel = window.jupyterapp.shell.currentWidget, cells = panel.content.widgets;
        panel.model.sharedModel.addCell({cell_type: "code", source});
        const cell = cells[cells.length - 1];
        await cell.ready;
        return (await cell.constructor.execute(cell, panel.sessionContext)).content.status;
    }"""
    assert lab.page.evaluate(script, source) == "ok"


def told(lab, word, before=""):
    run_cell(lab, before + TELL.format(word))
    output = lab.page.locator(".jp-OutputArea-output pre", has_text=f"{word} (")
    return output.text_content().removeprefix(word)


def test_nothing_is_lost_by_a_restart_or_by_opening_the_file_again(lab):
    page, folder = lab.page, lab.server.folder / "restart"
    folder.mkdir()
    tl.datasets.load("synthetic-lan")[:3000].save(folder / "office.pcap")

    def double_click(name):
        lab.command("filebrowser:go-to-path", path="restart")
        lab.command("filebrowser:refresh")
        page.locator(".jp-DirListing-item").get_by_text(name, exact=True).dblclick()
        expect(page.locator(".tl-workbench")).to_contain_text("3,000 packets")

    double_click("office.pcap")
    first = told(lab, "first", WORK)
    assert "Poisson" in first and "queue error" in first
    page.evaluate("window.jupyterapp.shell.currentWidget.sessionContext.restartKernel()")
    cell = page.evaluate("window.jupyterapp.shell.currentWidget.model.cells.get(0).toJSON().source")
    assert told(lab, "restarted", f"assert 'study' not in dir()\n{cell}") == first

    for word, name in (("capture", "office.pcap"), ("study", "office.pcap.trafficlab")):
        lab.command("notebook:clear-all-cell-outputs")
        page.evaluate("""async () => {
            const panel = window.jupyterapp.shell.currentWidget;
            panel.model.cells.get(0).executionCount = 1;  // as in any notebook that was run
            await panel.sessionContext.shutdown();
            await panel.context.save();
            panel.dispose();
        }""")
        double_click(name)
        assert told(lab, word) == first
    files = sorted(path.name for path in folder.iterdir() if path.is_file())
    assert files == ["office.pcap", "office.pcap.ipynb", "office.pcap.trafficlab"]
