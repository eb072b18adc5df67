"""``check_family``: what every family of models promises, ours and users' alike."""

from __future__ import annotations

import math
import pickle
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from trafficlab import datasets
from trafficlab.core.display import Summary
from trafficlab.core.errors import Cancelled, TrafficLabError, quiet, refusal
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models import registry
from trafficlab.models.base import Model, load_model
from trafficlab.models.family import Family, FaultyFamily, estimate_with
from trafficlab.stats.sample import as_series
from trafficlab.traces import Traffic, as_traffic, merged
from trafficlab.traces.streams import same_numbers

_TAKES = ("counts", "arrivals", "trace", "streams")

Promises = Iterator[tuple[str, bool]]
"""Each promise in words, and whether it is kept."""


def check_family(family: str | Family, trace: Any = None, **options: Any) -> Summary:
    """Run the tests that every family of models must pass, on ours or on your own.

    The family is fitted, and then its samples must follow their seed alone, have the length asked
    for and be labelled synthetic. Its twins must have the trace's kind and units. Its model must be
    frozen, and give the same samples after saving and loading. Its fit must repeat, report progress
    in order, and let itself be cancelled.

    Parameters
    ----------
    family : str or Family
        A registered name, or the family itself.
    trace : Arrivals, Series or array_like, optional
        The traffic to fit. If left out, each of four synthetic traces that the family accepts,
        and two with a daily cycle for a family that ``suits`` only some traces.
    **options
        The family's options, as for ``tl.fit``.

    Returns
    -------
    Summary
        The traces on which it passed.

    Raises
    ------
    TrafficLabError
        At the first promise that is broken. The message says which, and how to keep it.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.check_family("map2")
    map2 passes every check, on synthetic arrivals, synthetic arrivals with sizes.
    """
    family, passed, refusals = registry.family(family), [], []
    samples = _samples() if trace is None else {"the trace": as_traffic(trace)}
    if trace is None and family.suits:
        samples |= _cyclic_samples()
    for label, each in samples.items():
        try:
            with quiet():
                broken = next((text for text, kept in _all(family, each, options) if not kept), "")
        except _Unsuited as unsuited:  # a family may refuse what it does not describe
            refusals.append(unsuited.notice.text)
            continue
        except Exception as error:
            raise refusal(
                "family-fails",
                "{name} fails on {label}: it raised {error!r}, in the traceback above.",
                name=family.name,
                label=label,
                error=error,
            ) from error
        if broken:
            raise refusal(
                "family-fails",
                "{name} fails on {label}: {broken}.",
                name=family.name,
                label=label,
                broken=broken,
            )
        passed.append(label)
    if not passed:
        raise refusal(
            "family-fits-nothing",
            "{name} fits no trace that it was given. {reason}",
            name=family.name,
            reason=refusals[0],
        )
    return Summary.of(f"{family.name} passes every check, on {', '.join(passed)}.")


class _Unsuited(TrafficLabError):
    """A family's refusal to fit a trace."""


def _all(family: Family, trace: Traffic, options: dict[str, Any]) -> Promises:
    yield f"takes must be one of {_TAKES}", family.takes in _TAKES
    try:
        model = estimate_with(family, trace, SILENT, options)[0].model
    except TrafficLabError as refusal:
        raise refusal if isinstance(refusal, FaultyFamily) else _Unsuited(refusal.notice) from None
    yield from _sampling(model)
    yield from _twins(model, trace)
    yield from _saving(model)
    yield from _fitting(family, trace, options, model)


def _samples() -> dict[str, Traffic]:
    lan = datasets.load("synthetic-lan")
    return {
        "synthetic arrivals": lan[6000:12_000].with_sizes(None),  # type: ignore[union-attr]
        "synthetic arrivals with sizes": lan[:6000],
        "synthetic counts": datasets.load("synthetic-counts")[:3000],
        "synthetic video": datasets.load("synthetic-video")[:3000],
    }


def _cyclic_samples() -> dict[str, Traffic]:
    log = datasets.load("synthetic-requests")[:12_000]
    return {"synthetic requests": log, "synthetic counts with a cycle": as_series(log, 900)}


def _sampling(model: Model) -> Promises:
    named: Any = None
    with suppress(NotImplementedError):
        named = model.params
    yield (
        "params must be a @property that gives finite numbers by name",
        isinstance(named, Mapping)
        and all(isinstance(value, Real) and math.isfinite(value) for value in named.values()),
    )
    state = pickle.dumps(np.random.get_state())  # noqa: NPY002
    drawn, other, again = model.sample(777, 0), model.sample(777, 2), None
    with suppress(TypeError):  # numpy's older generators take no Generator for a seed
        again = model.sample(777, np.random.default_rng(0))
    untouched = pickle.dumps(np.random.get_state()) == state  # noqa: NPY002
    yield "sample must return tl.Arrivals or tl.Series", isinstance(drawn, Traffic)
    yield (
        "sample must draw from np.random.default_rng(seed) alone",
        untouched and again is not None and same_numbers(drawn, again),
    )
    yield "another seed must give another sample", not same_numbers(drawn, other)
    yield "a sample must be made with synthetic=True", drawn.synthetic
    samples = (1, model.sample(1, 1)), (2, model.sample(2, 1)), (777, drawn)
    lengths = (len(each[0] if isinstance(each, tuple) else each) == n for n, each in samples)
    yield "sample(n) must have n points, and n arrivals have n - 1 gaps", all(lengths)


def _twins(model: Model, trace: Traffic) -> Promises:
    def traits(traffic: Traffic) -> tuple[object, ...]:
        one = merged(traffic)
        return type(traffic), len(one), one.unit, getattr(one, "step", None), list(one.to_pandas())

    twin = model.twin(trace, seed=1)
    yield (
        "a twin must have the trace's kind, length, units and fields",
        traits(twin) == traits(trace),
    )
    yield "a twin must be labelled synthetic", twin.synthetic and "synthetic" in twin.name
    yield "a twin must follow its seed", same_numbers(twin, model.twin(trace, seed=1))
    if np.min(getattr(merged(trace), "values", 0)) >= 0:
        yield (
            "a twin of traffic must not be negative",
            np.min(getattr(merged(twin), "values", 0)) >= 0,
        )


def _saving(model: Model) -> Promises:
    frozen = getattr(getattr(model, "__dataclass_params__", None), "frozen", False)
    yield "the model must be a @dataclass(frozen=True, eq=False, repr=False)", frozen
    loaded = None
    with tempfile.TemporaryDirectory() as folder, suppress(TypeError, ValueError):
        model.save(Path(folder, "model.json"))
        loaded = load_model(Path(folder, "model.json"))
    yield "its fields must be finite numbers, text or arrays, so that it can be saved", bool(loaded)
    assert loaded is not None
    same = loaded.to_dict() == model.to_dict() and same_numbers(
        loaded.sample(500, 3), model.sample(500, 3)
    )
    yield "a saved model must give the same samples; keep all that it needs in its fields", same


def _fitting(family: Family, trace: Traffic, options: dict[str, Any], model: Model) -> Promises:
    seen: list[float] = []
    again = estimate_with(family, trace, Progress(lambda done, _: seen.append(done)), options)[0]
    yield "a fit must repeat; seed any random search", again.model.to_dict() == model.to_dict()
    yield "progress must never go back", seen == sorted(seen)
    calls = iter(range(len(seen)))

    def cancel_once(fraction: float, message: str) -> None:
        if next(calls) == len(seen) // 2:
            raise Cancelled

    with suppress(Cancelled):
        estimate_with(family, trace, Progress(cancel_once), options)
        yield "a fit must let tl.Cancelled from progress pass through", False
