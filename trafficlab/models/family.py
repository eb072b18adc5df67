"""How a family of models declares itself, and what its fitting returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from trafficlab.core import checks
from trafficlab.core.equality import equal_fields
from trafficlab.core.errors import TrafficLabError, unknown
from trafficlab.core.progress import Progress
from trafficlab.models.base import Model
from trafficlab.traces import Arrivals, Series, Streams, Traffic


@dataclass(frozen=True)
class Option:
    """One keyword of ``tl.fit``. A default of None means that the fit chooses.

    The model panel builds its controls from these. ``low`` and ``high`` are inclusive.
    """

    name: str
    kind: type[int] | type[float] | type[bool] | type[str]
    label: str
    help: str
    default: Any = None
    low: float = 0
    high: float = math.inf
    choices: tuple[Any, ...] = ()

    def checked(self, value: Any) -> Any:
        """``value`` if it is valid, or the default for None."""
        if value is None:
            return self.default
        if np.iterable(value) and not isinstance(value, str):
            raise TrafficLabError(f"{self.name}= takes one value. Fit once for each.")
        if self.choices:
            if value not in self.choices:
                raise unknown(f"{self.name}=", value, self.choices)
            return self.kind(value)
        if self.kind is int:
            return checks.whole(self.name, value, int(self.low), self.high)
        if self.kind is float:
            return checks.number(self.name, value, self.low, self.high, closed=True)
        if self.kind is bool and value not in (True, False):
            raise TrafficLabError(f"{self.name} must be True or False; it is {value!r}.")
        return self.kind(value)

    def __str__(self) -> str:
        kind = self.kind.__name__
        if self.choices:
            kind = f"{{{', '.join(map(repr, self.choices))}}}"
        elif self.kind in (int, float):
            kind += f" from {self.low:g}" + f" to {self.high:g}" * math.isfinite(self.high)
        default = "optional" if self.default is None else f"default {self.default!r}"
        return f"``{self.name}`` : {kind}, {default}. {self.label}. {self.help}"


BIN = Option("bin", float, "Bin (s)", "Seconds in each count; about four arrivals if left out.")


class Target(NamedTuple):
    """A statistic that the fit aimed at, beside the model's own."""

    name: str
    target: float
    result: float


@dataclass(frozen=True)
class Estimate:
    """What a family's fitting returns."""

    model: Model
    errors: Mapping[str, float] = field(default_factory=dict)
    """Standard errors, under the names of ``model.params``."""
    caveats: Sequence[str] = ()
    """Doubts. ``tl.fit`` issues each as a warning."""
    notes: Sequence[str] = ()
    """How the fit was made."""
    targets: Sequence[Target] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further evidence by name, such as ``loglik`` or a convergence path."""

    __eq__ = equal_fields


@dataclass(frozen=True, repr=False)
class Family:
    """A name for ``tl.fit``. It calls ``estimate(trace, progress, **options)`` with every option.

    ``takes`` says which traces ``estimate`` gets:
    ``"counts"`` is a Series, into which Arrivals are binned first; ``"arrivals"`` is Arrivals;
    ``"trace"`` is either, as given; ``"streams"`` is either, or several of them.
    """

    name: str
    title: str
    blurb: str
    source: str
    takes: Literal["counts", "arrivals", "trace", "streams"]
    estimate: Callable[..., Estimate]
    options: tuple[Option, ...] = ()
    cost: float = 1.0
    """Rough seconds to fit a million points, which puts fast models first in a comparison."""
    tag: str = ""
    """Goes before the model's title where families share a model, as in ``KPC MAP(16)``."""

    def objection(self, trace: Traffic) -> str:
        """Why this family does not suit ``trace``; empty if it does."""
        if isinstance(trace, Streams) and self.takes != "streams":
            return f"{self.title} describes one stream. Fit each in turn."
        if isinstance(trace, Series) and self.takes == "arrivals":
            return (
                f"{self.title} describes the gaps between arrivals, and a Series has none. Choose "
                "a model of counts, or wrap gaps with tl.Arrivals.from_gaps(gaps)."
            )
        return ""

    def options_for(self, trace: Traffic) -> tuple[Option, ...]:
        """The options that apply to ``trace``."""
        binned = self.takes == "counts" and isinstance(trace, Arrivals)
        return (BIN, *self.options) if binned else self.options

    def __repr__(self) -> str:
        return f"<Family: {self.name}({', '.join(option.name for option in self.options)})>"


def estimate_with(
    family: Family, trace: Traffic, progress: Progress, options: Mapping[str, Any]
) -> tuple[Estimate, dict[str, Any]]:
    """The family's estimate, and the checked options that repeat it."""
    if objection := family.objection(trace):
        raise TrafficLabError(objection)
    declared = {option.name: option for option in family.options_for(trace)}
    for name in options.keys() - declared.keys():
        raise unknown(f"option of {family.name} for this trace:", name, declared)
    settings = {name: option.checked(options.get(name)) for name, option in declared.items()}
    given = {name: settings[name] for name, value in options.items() if value is not None}
    if family.takes == "counts" and isinstance(trace, Arrivals):
        trace = trace.bin(settings.pop("bin"))
        given["bin"] = trace.step
    progress(0, f"Fitting {family.title}")
    estimate = family.estimate(trace, progress, **settings)
    if not (isinstance(estimate, Estimate) and isinstance(estimate.model, Model)):
        raise TrafficLabError(f"{family.name}'s function must return Estimate(model), of a Model.")
    progress(1, "Fitted")
    return estimate, given
