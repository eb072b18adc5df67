"""The workbench, and the panels that view one ``Study``."""

from trafficlab.widgets.diagnostics_panel import DiagnosticsPanel
from trafficlab.widgets.fit_panel import FitPanel
from trafficlab.widgets.model_panel import ModelPanel
from trafficlab.widgets.sliders import Sliders
from trafficlab.widgets.study import Study
from trafficlab.widgets.trace_panel import TracePanel
from trafficlab.widgets.workbench import Workbench

__all__ = [
    "DiagnosticsPanel",
    "FitPanel",
    "ModelPanel",
    "Sliders",
    "Study",
    "TracePanel",
    "Workbench",
]
