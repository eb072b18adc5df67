import base64
import threading
from dataclasses import replace

import bqplot
import ipywidgets
import pytest

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.charts import Axis, Chart, Line, snapshot, static
from trafficlab.charts.live import GridView


def grid(top):
    return Chart("T", Axis("x"), Axis("y"), [Line([1, 2], [1, top])]).grid()


def test_a_picture_is_drawn_only_when_it_has_changed_and_a_browser_waits(monkeypatch):
    monkeypatch.setattr(snapshot, "_QUIET_SECONDS", 0)
    view, sent = GridView(grid(2)), []
    monkeypatch.setattr(view, "send", lambda message: sent.append(message["trafficlab_picture"]))

    def count_after(action, *arguments):
        action(*arguments)
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.join(10)
        return len(sent)

    def ask(digest):
        view._handle_custom_msg({"trafficlab_has": digest}, [])

    assert view._repr_mimebundle_()["image/png"] == grid(2).png()
    assert count_after(ask, "") == count_after(view.show, grid(2)) == 0
    assert count_after(view.show, grid(3)) == 1
    assert count_after(view.show, grid(4)) == 1  # nobody has asked for the next
    assert count_after(ask, sent[0]["digest"]) == 2
    assert base64.b64decode(sent[1]["png"]) == grid(4).png()
    assert count_after(ask, sent[1]["digest"]) == 2
    assert count_after(view.show, replace(grid(4), title="The answer")) == 3


@pytest.mark.parametrize("library, version", [(bqplot, "0.12.47"), (ipywidgets, "7.7.1")])
def test_old_widget_libraries_get_the_picture_alone(monkeypatch, library, version):
    monkeypatch.setattr(library, "__version__", version)
    assert grid(2)._repr_mimebundle_().keys() == {"image/png", "text/plain"}
    for live in (grid(2).widget, tl.Workbench):
        with refused(notice("old-widgets", **{library.__name__: version})):
            live()


def test_a_name_with_undecodable_bytes_is_drawn_and_sent():
    name = b"caf\xe9".decode(errors="surrogateescape")
    chart = tl.Series([3, 1, 4], name=name, unit=name).plot()
    chart = replace(chart, x=Axis("x", names={1: name}))
    assert static.draw(chart.grid()).axes[0].get_title("left") == "caf?" and chart.png()
    (view,) = chart.widget().children
    sent = [view.readout.chart, view.figure.axes[0].tick_labels, view.children[0].value, chart]
    assert all("caf?" in str(each) and "udce9" not in ascii(each) for each in sent)
