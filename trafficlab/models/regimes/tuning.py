"""Adjusts a measured cascade until its twins queue as the trace does."""

from __future__ import annotations

import dataclasses
from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.progress import Progress
from trafficlab.models.regimes.cascade import Packed
from trafficlab.models.regimes.model import Regimes
from trafficlab.models.regimes.sketch import Sketch

_KINDS = 3  # of knob at each knot: see _turned
_OCTAVES_PER_KNOT = 4
_ROUNDS = 3
_PROBE = 0.3  # the turn of a knob that shows its slope
_RIDGE = 0.25  # holds the knobs near zero, which is the cascade as measured
_DAMPING = 2.0
_SMALL_MISFIT = 0.1  # below this the loss is quadratic, and above it linear


class Tuned(NamedTuple):
    """The model, and the factors by which outline twins miss the trace's waits."""

    model: Regimes
    before: float
    after: float


def tune(model: Regimes, sketch: Sketch, progress: Progress) -> Tuned:
    """Damped Gauss-Newton steps. Each round has new random numbers, so none is fitted for long."""
    start = model.slow.packed
    basis = _basis(start.low.size, sketch.depth)
    knobs = np.zeros(_KINDS * len(basis))

    def misfit(knobs: Floats) -> Floats:
        return sketch.misfit(_turned(start, knobs, basis))

    rounds = [misfit(knobs)]
    for done in range(_ROUNDS):
        now, slopes = rounds[-1], []
        for knob, probe in enumerate(np.eye(knobs.size) * _PROBE * (-1) ** done):
            progress((done + knob / knobs.size) / _ROUNDS, "Tuning on queues")
            slopes.append((misfit(knobs + probe) - now) / probe[knob])
        step = _step(np.array(slopes).T, now, knobs)
        tried = [(now, knobs), *((misfit(k), k) for k in (knobs + step, knobs + step / 2))]
        knobs = min(tried, key=lambda pair: _loss(*pair))[1]
        sketch.reseed()
        rounds.append(misfit(knobs))
    slow = model.slow.with_numbers(_turned(start, knobs, basis))
    before, after = sketch.factor(rounds[0]), sketch.factor(rounds[-1])
    return Tuned(dataclasses.replace(model, slow=slow), before, after)


def _basis(scales: int, tuned: int) -> Floats:
    """Hat functions over the slowest ``tuned`` scales, so that neighbouring scales turn alike."""
    knots = np.linspace(0, tuned - 1, max(round((tuned - 1) / _OCTAVES_PER_KNOT), 1) + 1)
    at = np.arange(scales)
    return np.array([np.interp(at, knots, row, right=0) for row in np.eye(knots.size)])


def _turned(start: Packed, knobs: Floats, basis: Floats) -> Packed:
    """Sharper splits; sharper in busy regimes than in quiet ones; and a higher upper bound."""
    gain, tilt, headroom = knobs.reshape(_KINDS, -1) @ basis
    edges = np.isfinite(start.edges).sum(axis=1, keepdims=True)
    side = np.minimum((2 * np.arange(start.splits.shape[1]) - edges) / np.maximum(edges, 1), 1)
    splits = start.splits * np.exp(gain[:, None] + tilt[:, None] * side)[:, :, None]
    high = np.maximum(start.high * np.exp(headroom / 2), start.low)
    return start._replace(splits=np.minimum(splits, 1), high=high)


def _loss(misfit: Floats, knobs: Floats) -> float:
    return float(np.hypot(misfit, _SMALL_MISFIT).sum() + _RIDGE * knobs @ knobs)


def _step(slopes: Floats, misfit: Floats, knobs: Floats) -> Floats:
    """The step that least loses if the misfit is linear, by reweighted least squares."""
    step = np.zeros(knobs.size)
    for _ in range(8):
        weighted = slopes.T / np.hypot(misfit + slopes @ step, _SMALL_MISFIT)
        curvature = weighted @ slopes + (2 * _RIDGE + _DAMPING) * np.eye(knobs.size)
        step[:] = -np.linalg.solve(curvature, weighted @ misfit + 2 * _RIDGE * knobs)
    return step
