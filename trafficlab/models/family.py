"""How a family of models declares itself, and what its fitting returns."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from trafficlab.core import checks, quantities
from trafficlab.core.equality import equal_fields
from trafficlab.core.errors import Notice, TrafficLabError, as_notices, doubt, refusal, unknown
from trafficlab.core.progress import Progress
from trafficlab.core.words import words
from trafficlab.models.base import Model
from trafficlab.stats.sample import as_series
from trafficlab.traces import Arrivals, Series, Streams, Traffic
from trafficlab.traces.streams import merged, spread
from trafficlab.traces.units import is_rate, rate_unit


@dataclass(frozen=True)
class Option:
    """One keyword of ``tl.fit``. The model panel and ``help(tl.fit)`` are made from these.

    Parameters
    ----------
    name : str
        The keyword.
    kind : type
        ``int``, ``float``, ``bool`` or ``str``.
    label : str
        A few words for its control.
    help : str
        A sentence on what it does, with its unit.
    default : object, optional
        Its value when left out. None means that the fit chooses.
    low : float, default 0
        The least number allowed.
    high : float, default inf
        The greatest number allowed.
    choices : tuple, optional
        The only values allowed, if there is such a list.

    Examples
    --------
    >>> import trafficlab as tl
    >>> print(tl.models.Option("stages", int, "Stages", "More make gaps even.", 2, low=1))
    ``stages`` : int from 1, default 2. Stages. More make gaps even.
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
        """Check a value of this option, and refuse one that is not valid.

        Parameters
        ----------
        value : object
            What the user gave.

        Returns
        -------
        object
            The value as the option's ``kind``, or the default for None.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Option("stages", int, "Stages", "More make gaps even.", 2).checked(None)
        2
        """
        if value is None:
            return self.default
        if np.iterable(value) and not isinstance(value, str):
            raise refusal(
                "one-value-only", "`{name}=` takes one value. Fit once for each.", name=self.name
            )
        if self.choices:
            if value not in self.choices:
                raise unknown(words("`{name}=`", name=self.name), value, self.choices)
            return self.kind(value)
        if self.kind is int:
            return checks.whole(self.name, value, int(self.low), self.high)
        if self.kind is float:
            value = quantities.seconds(self.name, value) if self.name == BIN.name else value
            return checks.number(self.name, value, self.low, self.high, closed=True)
        if self.kind is bool and value not in (True, False):
            raise refusal(
                "wrong-type",
                "`{name}` must be True or False; it is {value!r}.",
                name=self.name,
                value=value,
            )
        return self.kind(value)

    def __str__(self) -> str:
        kind = self.kind.__name__
        if self.choices:
            kind = f"{{{', '.join(map(repr, self.choices))}}}"
        elif self.kind in (int, float):
            kind += f" from {self.low:g}" + (
                f" to {self.high:g}" if math.isfinite(self.high) else ""
            )
        default = "optional" if self.default is None else f"default {self.default!r}"
        return f"``{self.name}`` : {kind}, {default}. {self.label}. {self.help}"


BIN = Option("bin", float, "Bin (s)", "Seconds in each count; about four arrivals if left out.")


class Target(NamedTuple):
    """A statistic that the fit aimed at, beside the model's own.

    Attributes
    ----------
    name : str
        The statistic, with its unit.
    target : float
        The trace's value.
    result : float
        The model's.

    Examples
    --------
    >>> import trafficlab as tl
    >>> trace = tl.datasets.load("synthetic-lan")[:5000]
    >>> tl.fit(trace, "map2").estimate.targets[1].name
    'SCV'
    """

    name: str
    target: float
    result: float


@dataclass(frozen=True)
class Estimate:
    """What a family's fitting function returns.

    Parameters
    ----------
    model : Model
        The fitted model.
    errors : mapping of str to float, optional
        Standard errors, under the names of ``model.params``.
    caveats : sequence of str, optional
        Doubts. ``tl.fit`` issues each as a warning.
    notes : sequence of str, optional
        How the fit was made.
    targets : sequence of (name, target, result), optional
        The statistics that the fit aimed at, beside the model's own.
    details : mapping, optional
        Further evidence by name, such as ``loglik`` or a convergence path.
    notices : tuple of Notice, optional
        The caveats and notes as data. Leave it out, since it follows from them.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.Estimate(tl.models.Poisson(100), errors={"rate": 2.5}).model
    <Poisson: rate=100>
    """

    model: Model
    errors: Mapping[str, float] = field(default_factory=dict)
    """Standard errors, under the names of ``model.params``."""
    caveats: Sequence[Any] = ()
    """Doubts. ``tl.fit`` issues each as a warning."""
    notes: Sequence[Any] = ()
    """How the fit was made."""
    targets: Sequence[Target] = ()
    details: Mapping[str, Any] = field(default_factory=dict)
    """Further evidence by name, such as ``loglik`` or a convergence path."""
    notices: tuple[Notice, ...] = field(default=(), compare=False)
    """The caveats and notes as data, which follows from them."""

    __eq__ = equal_fields

    def __post_init__(self) -> None:
        notices: tuple[Notice, ...] = ()
        for name, kind in (("caveats", "doubt"), ("notes", "note")):
            given = getattr(self, name)
            notices += (own := as_notices(given or (), kind, self.notices))
            texts = list if isinstance(given, list) else tuple
            object.__setattr__(self, name, texts(map(str, own)))
        object.__setattr__(self, "notices", notices)
        if not all(isinstance(target, Target) for target in self.targets):
            object.__setattr__(self, "targets", [Target(*target) for target in self.targets])


@dataclass(frozen=True, repr=False)
class Family:
    """A way to fit models, under a name that ``tl.fit`` knows once it is registered.

    Parameters
    ----------
    name : str
        What ``tl.fit`` and ``tl.compare`` call it.
    title : str
        Its name in menus.
    blurb : str
        One sentence on what it describes.
    source : str
        Who published it.
    takes : {"counts", "arrivals", "trace", "streams"}
        What ``estimate`` is given: a Series, into which Arrivals are binned first; Arrivals only;
        either, as it is; or either, or several of them.
    estimate : callable
        Called as ``estimate(trace, progress, **options)`` with every option. It returns an
        ``Estimate``, and may call ``progress(fraction, message)`` on the way.
    options : tuple of Option, optional
        The keywords that it takes.
    cost : float, default 1.0
        Rough seconds to fit a million points, which puts fast models first in a comparison.
    tag : str, optional
        Goes before the model's title where families share a model, as in ``KPC MAP(16)``.
    own_clock : bool, default False
        Whether the function deals with a coarse clock itself. Otherwise it is given arrivals that
        are spread inside their ticks.
    suits : callable, optional
        Called with a trace. If it returns False, ``tl.compare`` and the workbench do not offer the
        family for that trace, though it can still be fitted by name.

    Examples
    --------
    >>> import trafficlab as tl
    >>> def half(trace, progress):
    ...     return tl.models.Estimate(tl.models.Poisson(trace.rate / 2))
    >>> family = tl.models.Family("half", "Half", "Half the rate.", "Mine", "arrivals", half)
    >>> tl.fit(tl.Arrivals([0, 0.5, 1]), family).params
    {'rate': 1.0}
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
    own_clock: bool = False
    """Whether the function deals with a coarse clock itself."""
    suits: Callable[[Traffic], bool] | None = None
    """Whether to offer the family for a trace that it can take."""

    def __post_init__(self) -> None:
        if isinstance(self.options, Option):  # a tuple of one, without its comma
            object.__setattr__(self, "options", (self.options,))
        if not all(isinstance(option, Option) for option in self.options):
            raise refusal("wrong-type", "A family's options must be a tuple of `tl.models.Option`.")

    def objection(self, trace: Traffic) -> str:
        """Say why this family does not suit a trace.

        Parameters
        ----------
        trace : Arrivals or Series
            The traffic.

        Returns
        -------
        str
            The reason and a remedy; empty if it does suit.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.families()[0].objection(tl.Series([3, 1, 4]))
        ''
        """
        return str(_objection(self, trace) or "")

    def options_for(self, trace: Traffic) -> tuple[Option, ...]:
        """The options that apply to ``trace``.

        Parameters
        ----------
        trace : Arrivals or Series
            The traffic.

        Returns
        -------
        tuple of Option
            The family's own, after ``bin`` where Arrivals must be counted first.

        Examples
        --------
        >>> import trafficlab as tl
        >>> fgn = next(family for family in tl.models.families() if family.name == "fgn")
        >>> [option.name for option in fgn.options_for(tl.Arrivals([0, 1]))]
        ['bin', 'marginal']
        """
        binned = self.takes == "counts" and isinstance(trace, Arrivals)
        return (BIN, *self.options) if binned else self.options

    def __repr__(self) -> str:
        return f"<Family: {self.name}({', '.join(option.name for option in self.options)})>"


def _objection(family: Family, trace: Traffic) -> Notice | None:
    if isinstance(trace, Streams) and family.takes != "streams":
        return doubt(
            "one-stream-only",
            "{title} describes one stream.",
            "Fit each in turn.",
            title=family.title,
        )
    if isinstance(trace, Series) and family.takes == "arrivals":
        return doubt(
            "needs-arrivals",
            "{title} describes the gaps between arrivals, and a Series has none.",
            "Choose a model of counts, or wrap gaps with `tl.Arrivals.from_gaps(gaps)`.",
            title=family.title,
        )
    return None


class FaultyFamily(TrafficLabError):
    """A fault in a family's own code, as against its refusal of a trace."""


def estimate_with(
    family: Family, trace: Traffic, progress: Progress, options: Mapping[str, Any]
) -> tuple[Estimate, dict[str, Any]]:
    """The family's estimate, and the checked options that repeat it."""
    if objection := _objection(family, trace):
        raise TrafficLabError(objection)
    declared = {option.name: option for option in family.options_for(trace)}
    for name in options.keys() - declared.keys():
        raise unknown(f"option of {family.name} for this trace:", name, declared)
    settings = {name: option.checked(options.get(name)) for name, option in declared.items()}
    given = {name: settings[name] for name, value in options.items() if value is not None}
    if family.takes == "counts" and isinstance(trace, Arrivals):
        trace = as_series(trace, settings.pop("bin"))
        given["bin"] = trace.step
    elif not family.own_clock:
        trace = spread(trace)
    trace = _with_rate_units(trace)
    progress(0, f"Fitting {family.title}")
    estimate = family.estimate(trace, progress, **settings)
    if not (isinstance(estimate, Estimate) and isinstance(estimate.model, Model)):
        raise FaultyFamily(
            doubt(
                "family-fails",
                "{name}'s function must return Estimate(model), of a Model.",
                name=family.name,
            )
        )
    progress(1, "Fitted")
    return estimate, given


def _with_rate_units(traffic: Traffic) -> Traffic:
    """A model keeps only its unit's name, so that name must say that the values are rates."""
    if isinstance(traffic, Streams):
        return Streams(merged(_with_rate_units(trace)) for trace in traffic)
    if isinstance(traffic, Series) and traffic.per_second and not is_rate(traffic.unit):
        traffic = traffic.labelled()
        traffic.unit = rate_unit(traffic.unit)
    return traffic
