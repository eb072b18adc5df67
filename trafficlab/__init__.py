"""TrafficLab: fit models to network traffic, and judge each by the queue that it produces.

>>> import trafficlab as tl
>>> trace = tl.datasets.load("synthetic-poisson")
>>> tl.fit(trace, "poisson").queue_error() < 1.2
True
"""

from __future__ import annotations

from importlib import import_module
from typing import TYPE_CHECKING, Any

from trafficlab.core.errors import Cancelled, TrafficLabError, TrafficLabWarning
from trafficlab.core.limits import limits

if TYPE_CHECKING:
    from trafficlab import charts, datasets, io, models, queueing, stats, widgets
    from trafficlab.evaluation.fitting import Fit, fit
    from trafficlab.evaluation.queue_error import queue_error
    from trafficlab.io.load import load
    from trafficlab.models import load_model
    from trafficlab.queueing import queue
    from trafficlab.stats import hurst
    from trafficlab.traces import Arrivals, Series
    from trafficlab.widgets import Workbench

__version__ = "0.1.0"

__all__ = [
    "Arrivals",
    "Cancelled",
    "Fit",
    "Series",
    "TrafficLabError",
    "TrafficLabWarning",
    "Workbench",
    "charts",
    "datasets",
    "fit",
    "hurst",
    "io",
    "limits",
    "load",
    "load_model",
    "models",
    "queue",
    "queue_error",
    "queueing",
    "stats",
    "widgets",
]

# Names load on first use, so that a script pays for neither widgets nor plots.
_HOMES = {
    "Arrivals": "traces",
    "Fit": "evaluation.fitting",
    "Series": "traces",
    "Workbench": "widgets",
    "fit": "evaluation.fitting",
    "hurst": "stats",
    "load": "io.load",
    "load_model": "models",
    "queue": "queueing",
    "queue_error": "evaluation.queue_error",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        globals()[name] = getattr(import_module(f"trafficlab.{_HOMES[name]}"), name)
        return globals()[name]
    if name in __all__:
        return import_module(f"trafficlab.{name}")
    raise AttributeError(f"module 'trafficlab' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
