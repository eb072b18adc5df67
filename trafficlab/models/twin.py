"""A twin: a model's sample with the kind, units, fields and clock of a trace."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from trafficlab.core.errors import refusal
from trafficlab.models.service import service_for
from trafficlab.traces import Arrivals, Series, Streams, Trace, Traffic
from trafficlab.traces.clock import as_read
from trafficlab.traces.dates import later

Sampler = Callable[[int, np.random.Generator], Traffic]

# seeded samples: with long memory, a path's total is often well short of its mean
_SPARE_STEPS = 1.15
_MOST_PATHS = 100  # guard: before counts are called all zero
_LONG_PATH = 4096  # a few arrivals of sparse traffic can be missing from many short paths
_KINDS: dict[type, str] = {Arrivals: "single arrivals", Series: "a series of steps"}


def make_twin(
    sample: Sampler, title: str, trace: Traffic, n: int | None, rng: np.random.Generator
) -> Traffic:
    """A twin of ``n`` arrivals or steps; by default, as many as the trace has."""
    if isinstance(trace, Streams):
        drawn = sample(n or max(map(len, trace)), rng)
        if not isinstance(drawn, Streams) or len(drawn) != len(trace):
            raise refusal(
                "streams-differ",
                "{title} does not describe {count} streams. Fit it to them.",
                title=title,
                count=len(trace),
            )
        pairs = zip(drawn, trace, strict=True)
        return Streams(
            _with_fields_of(own[: n or len(like)], like, title, rng) for own, like in pairs
        )
    n = n or len(trace)
    step = _counting_step(sample, title, trace) if isinstance(trace, Arrivals) else None
    if isinstance(trace, Arrivals) and step:
        steps = math.ceil(_SPARE_STEPS * n / trace.rate / step) + 2
        return _with_fields_of(_scattered(sample, steps, step, n, rng), trace, title, rng)
    drawn = sample(n, rng)
    if isinstance(drawn, Streams) or type(drawn) is not type(trace):
        raise refusal(
            "kinds-differ",
            "{title} makes {made}, which cannot stand for {wanted}. Fit the model to this trace "
            "first.",
            title=title,
            made=_KINDS.get(type(drawn), "several streams"),
            wanted=_KINDS.get(type(trace), "this trace"),
        )
    return _with_fields_of(drawn, trace, title, rng)


def _counting_step(sample: Sampler, title: str, trace: Arrivals) -> float | None:
    probe = sample(2, np.random.default_rng(0))
    if not isinstance(probe, Series):
        return None
    if probe.unit == trace.size_unit != trace.unit:
        raise refusal(
            "work-differs",
            "{title} counts {unit}, so it cannot say when {events} arrive. Fit it to the "
            'arrivals, or set it beside `trace.bin(step, of="bytes")`.',
            title=title,
            unit=probe.unit,
            events=trace.unit,
        )
    return probe.step


def _scattered(
    sample: Sampler, steps: int, step: float, n: int, rng: np.random.Generator
) -> Arrivals:
    """The first ``n`` arrivals of counts that are scattered uniformly inside their bins."""
    counts = np.empty(0, dtype=np.int64)
    for path in range(_MOST_PATHS):
        length = steps if path < _MOST_PATHS // 2 else max(steps, _LONG_PATH)
        drawn = sample(length, rng)
        if path == 0:
            start = getattr(drawn, "start", None)
        values = np.maximum(np.asarray(drawn), 0)
        # Rounding the running total keeps the mean of fractional counts.
        whole = np.diff(np.rint(np.cumsum(values)), prepend=0).astype(np.int64)
        counts = np.concatenate([counts, whole])
        totals = np.cumsum(counts)
        if totals[-1] >= n:
            counts = counts[: np.searchsorted(totals, n) + 1]
            times = np.repeat(np.arange(counts.size, dtype=np.float64), counts)
            times += rng.random(times.size)
            times.sort(kind="stable")  # several times faster on times that are nearly in order
            return Arrivals(times[:n] * step, start=later(start, times[0] * step))
    raise refusal("no-traffic", "The model's counts are nearly all zero. Fit it with wider bins.")


def _with_fields_of(drawn: Trace, like: Trace, title: str, rng: np.random.Generator) -> Trace:
    name = f"synthetic {title} twin" + (f" of {like.name}" if like.name else "")
    start = like.start if drawn.start is None else drawn.start
    labels: dict[str, Any] = {"name": name, "synthetic": True, "start": start}
    if isinstance(drawn, Series):
        assert isinstance(like, Series)
        if drawn.step and like.step and not math.isclose(drawn.step, like.step, rel_tol=1e-3):
            raise refusal(
                "steps-differ",
                "{title} has steps of {model:g} s, and the trace of {trace:g} s. Fit the model to "
                "this trace, or aggregate the trace to the model's step.",
                title=title,
                model=drawn.step,
                trace=like.step,
            )
        types = drawn.frame_types
        if types is None and like.frame_types is not None:
            types = np.resize(like.frame_types, len(drawn))
        own: dict[str, Any] = {"unit": like.unit, "per_second": like.per_second}
        return Series(drawn.values, like.step, types, **labels, **own)
    assert isinstance(like, Arrivals)
    sizes = None if like.sizes is None else drawn.sizes
    if sizes is None and like.sizes is not None:
        sizes = rng.choice(like.sizes, len(drawn))
    labels |= {"unit": like.unit, "size_unit": like.size_unit, "notes": drawn.notices}
    if like.tick:
        times = as_read(drawn.times, like.tick, rng.random())
        twin = Arrivals(times, sizes, **labels, tick=like.tick)
    else:
        twin = Arrivals(drawn.times, sizes, **labels, tick=0)
        twin.__dict__["gaps"] = drawn.gaps  # the model's own, with all their digits
    if like.service is None:
        return twin
    return twin.with_service(service_for(twin, like, rng))
