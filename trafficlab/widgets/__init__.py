"""The workbench, and the panels that view one ``Study``."""

from trafficlab.study import Study
from trafficlab.widgets.diagnostics_panel import DiagnosticsPanel
from trafficlab.widgets.explore_panel import ExplorePanel
from trafficlab.widgets.fit_panel import FitPanel
from trafficlab.widgets.model_panel import ModelPanel
from trafficlab.widgets.playground import PlaygroundPanel
from trafficlab.widgets.sliders import Sliders
from trafficlab.widgets.trace_panel import TracePanel
from trafficlab.widgets.use_panel import UsePanel
from trafficlab.widgets.workbench import Workbench

__all__ = [
    "DiagnosticsPanel",
    "ExplorePanel",
    "FitPanel",
    "ModelPanel",
    "PlaygroundPanel",
    "Sliders",
    "Study",
    "TracePanel",
    "UsePanel",
    "Workbench",
]
