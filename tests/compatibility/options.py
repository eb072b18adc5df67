"""The default and the choices of every option."""

import dataclasses
import inspect

import pytest

import trafficlab as tl
from tests.compatibility.results import MAKERS, result
from tests.compatibility.surface import MODULES, STUDY, WITH_TRAITS, members
from tests.compatibility.user_program import counts, lan
from trafficlab import course

# A refusal lists the choices, so each of these asks for one that does not exist.
REFUSALS = {
    "Arrivals.bin of": lambda: lan().bin(1, of="?"),
    "Chart.save ending": lambda: lan().plot().save("chart.?"),
    "FARIMA.sample method": lambda: tl.models.FARIMA(0.3).sample(9, method="?"),
    "FGN.sample method": lambda: tl.models.FGN(0.8).sample(9, method="?"),
    "Fit.plot stream": lambda: tl.fit(lan(), "poisson").plot(stream="?", twins=1),
    "Fit.plot views": lambda: tl.fit(lan(), "poisson").plot("?", twins=1),
    "Series.aggregate how": lambda: counts().aggregate(2, how="?"),
    "TARMA kind": lambda: tl.models.TARMA(tl.models.Polynomial([1]), kind="?"),
    "course.check name": lambda: course.check("?"),
    "datasets.load name": lambda: tl.datasets.load("?"),
    "fit model": lambda: tl.fit(lan(), "?"),
    "hurst method": lambda: tl.hurst(counts(), "?"),
    "queue buffer_unit": lambda: tl.queue(lan(), 0.5, buffer_unit="?"),
    "queueing.solve service": lambda: tl.queueing.solve(tl.models.Poisson(1), 0.5, service="?"),
    "save format": lambda: lan().save("never written", format="?"),
    **{
        f"load {name}": lambda name=name: tl.load([1, 2], **{name: "?"})
        for name in ("kind", "unit", "size_unit", "missing", "decimal")
    },
    **{
        f"save {name} options": lambda name=name: lan().save("never written", name, unknown=1)
        for name in ("pcap", "ns2", "ns3", "mahimahi")
    },
}


def choices():
    found = {}
    for label, ask in REFUSALS.items():
        with pytest.raises(tl.TrafficLabError) as refusal:
            ask()
        found[label] = refusal.value.notice.values["choices"]
    for family in tl.models.families():
        for option in family.options_for(lan()):
            if option.choices:
                found[f"fit {family.name} {option.name}"] = list(option.choices)
    return found


def ranges():
    """The least and the most that each numeric option of a family takes."""
    return {
        f"fit {family.name} {option.name}": [float(option.low), min(float(option.high), 1e300)]
        for family in tl.models.families()
        for option in family.options_for(lan())
        if option.kind in (int, float) and not option.choices
    }


def public_callables():
    """Every public function, class and method by name, those of results included."""
    found = {}
    for module in MODULES:
        found |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    classes = {
        path: value
        for path, value in found.items()
        if inspect.isclass(value) and not value.__module__.startswith(WITH_TRAITS)
    }
    results = {label: type(result(label)) for label in MAKERS}
    classes |= {label: cls for label, cls in results.items() if cls not in classes.values()}
    for path, cls in classes.items():
        found |= {f"{path}.{name}": getattr(cls, name, None) for name, _ in members(cls)}
    found |= {f"Study.{name}": getattr(tl.widgets.Study, name) for name in STUDY}
    return {
        path: value
        for path, value in found.items()
        if callable(value) and not (inspect.isclass(value) and issubclass(value, Exception))
    }


def defaults():
    found = {f"limits.{name}": repr(value) for name, value in dataclasses.asdict(tl.limits).items()}
    for path, function in public_callables().items():
        for name, each in inspect.signature(function).parameters.items():
            if each.default is not each.empty:
                found[f"{path} {name}"] = repr(each.default)
    for family in tl.models.families():
        for option in family.options_for(lan()):
            found[f"fit {family.name} {option.name}"] = repr(option.default)
    return found
