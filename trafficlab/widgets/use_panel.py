"""Puts the trace and its fits to work: a capacity, a forecast, or files."""

from __future__ import annotations

import ipywidgets as w

from trafficlab.charts import Chart, Grid
from trafficlab.widgets.controls import tabs
from trafficlab.widgets.files_view import FilesView
from trafficlab.widgets.forecast_view import ForecastView
from trafficlab.widgets.panel import Panel
from trafficlab.widgets.plan_form import PlanForm
from trafficlab.widgets.sources import LoadedModel


class UsePanel(Panel):
    """Three ``views``: a plan of capacity or servers, a forecast, and files to write.

    Parameters
    ----------
    study : Study
        The state that the panel shows and changes. Several panels may share one.
    alone : bool, default True
        Whether the panel also shows progress, errors and the Python for each action.
    active : bool, default True
        Whether the panel is in sight. A hidden one puts off drawing.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.widgets.UsePanel(tl.widgets.Study())
    <UsePanel: no trace>
    """

    def build(self) -> list[w.Widget]:
        """Make the panel's widgets."""
        study, loaded, within = self.study, LoadedModel(), {"alone": False, "active": self.active}
        self.planning = PlanForm(study, loaded, **within)
        self.forecasting = ForecastView(study, **within)
        self.files = FilesView(study, loaded, lambda: self.planning.shown, **within)
        self.source = self.files.source.menu
        self._pages: dict[str, Panel] = {
            "Capacity": self.planning,
            "Forecast": self.forecasting,
            "Traffic and files": self.files,
        }
        self._offstage += self._pages.values()
        self.views, self._page = tabs(self._pages), w.VBox()
        self.watch(self.views, ["value"], self._turn_page)
        self.watch(self, ["active"], self._turn_page)
        self._turn_page()
        return [self.views, self._page]

    def picture(self) -> Chart | Grid | None:
        """The chart of the view that is open."""
        return self._pages[self.views.value].picture()

    def _turn_page(self) -> None:
        for page in self._pages.values():
            page.active = self.active
        self._page.children = [self._pages[self.views.value]]
