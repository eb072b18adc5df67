"""Arrivals and service as matrices, from whatever describes them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.errors import TrafficLabError
from trafficlab.queueing.solved.elimination import stationary

_PRINTED = 1e-5  # the share by which a sum may miss, as printed digits do


@dataclass(frozen=True)
class Process:
    """A MAP: the rates of ``hidden`` moves (D0 off its diagonal) and of ``events`` (D1)."""

    hidden: Floats
    events: Floats

    @classmethod
    def of(cls, d0: Any, d1: Any) -> Process:
        """The process of a checked D0 and D1."""
        first, events = _square(d0), _square(d1)
        hidden = first - np.diag(np.diag(first))
        if not (
            first.shape == events.shape
            and min(hidden.min(), events.min()) >= 0
            and np.allclose((hidden + events).sum(axis=1), -np.diag(first), _PRINTED, 0)
            and cls(hidden, events).rate > 0
        ):
            raise TrafficLabError(
                "These are not the rates of a Markovian process: only D0's diagonal is negative, "
                "and each row of D0 + D1 sums to 0. tl.models.MAP(D0, D1) names the faulty entry."
            )
        return cls(hidden, events)

    @property
    def rate(self) -> float:
        """Events per unit of time."""
        return float(stationary(self.hidden + self.events) @ self.events.sum(axis=1))

    def at_rate(self, rate: float) -> Process:
        """The same process on the clock that gives ``rate``."""
        factor = rate / self.rate
        return Process(self.hidden * factor, self.events * factor)


def arrival_process(model: Any) -> Process:
    """The arrivals of anything with D0 and D1, of that pair itself, or of a Poisson model."""
    if hasattr(model, "D0") and hasattr(model, "D1"):
        return Process.of(model.D0, model.D1)
    if type(model).__name__ == "Poisson":  # models lie in a higher layer, so cannot be imported
        return Process.of([[-model.rate]], [[model.rate]])
    if isinstance(model, list | tuple) and len(model) == 2:
        return Process.of(*model)
    raise TrafficLabError(
        f"Only Markovian arrivals can be solved, and {type(model).__name__} has no D0 and D1. "
        'Fit a MAP, as in tl.fit(trace, "kpc"), or simulate with tl.queue(trace, 0.8).'
    )


def service_process(service: Any) -> tuple[str, Process | None]:
    """The service's letters in Kendall's notation, and its process; None if deterministic."""
    if isinstance(service, str):
        if checks.choice("service", service, ("exponential", "deterministic")) == "exponential":
            return "M", Process(np.zeros((1, 1)), np.ones((1, 1)))
        return "D", None
    if hasattr(service, "D0") and hasattr(service, "D1"):
        return "MAP", Process.of(service.D0, service.D1)
    if not (isinstance(service, list | tuple) and len(service) == 2):
        raise TrafficLabError(
            'service must be "exponential", "deterministic", a phase-type (alpha, T) or a MAP.'
        )
    start, rates = checks.vector("alpha", service[0], nonnegative=True), _square(service[1])
    finishing = -rates.sum(axis=1)
    if not (
        start.size == len(rates)
        and abs(start.sum() - 1) <= _PRINTED
        and np.all(finishing >= _PRINTED * np.diag(rates))
        and np.all(rates - np.diag(np.diag(rates)) >= 0)
        and finishing.max() > 0
    ):
        raise TrafficLabError(
            "In a phase-type (alpha, T), alpha holds a chance for each phase and sums to 1. Only "
            "T's diagonal is negative, no row of T sums to more than 0, and some row sums to less."
        )
    return "PH", Process.of(rates, np.outer(np.maximum(finishing, 0), start / start.sum()))


def _square(given: Any) -> Floats:
    try:
        matrix = np.array(given, dtype=np.float64)
    except (TypeError, ValueError):
        matrix = np.empty(0)
    if not (matrix.ndim == 2 and 0 < len(matrix) == len(matrix.T) and np.isfinite(matrix).all()):
        raise TrafficLabError("Rates must be a square matrix of finite numbers: n rows of n each.")
    return matrix
