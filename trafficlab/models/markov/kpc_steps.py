"""The first two steps of Casale's fitting, and the choice of the order."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.progress import Progress
from trafficlab.models.markov.gap_statistics import GapStatistics
from trafficlab.models.markov.kpc_layout import MEMORY, SHAPE, SHARE, Layout

ORDERS = (2, 4, 8, 16, 32, 64)
_NUDGE = 1e-6  # the step of a finite difference
_STARTS = ((0.9, False), (0.5, False), (0.75, True))
_PLAINNESS = 0.01  # of shapes that match equally well, the least extreme
_SLIGHT_ERROR = 0.0025  # of an ACF: a quarter of a percentage point


@dataclass(frozen=True)
class Goal:
    """The statistics to match, for gaps of mean 1."""

    count: int
    scv: float
    lags: Ints
    acf: Floats
    joint_lags: tuple[Ints, Ints]
    third_order: Floats
    """``E[X³] / 6``, and then the joint moments."""

    @classmethod
    def of(cls, sample: GapStatistics, progress: Progress) -> Goal:
        """Measures them."""
        acf = sample.acf(sample.lags, progress.part(0, 0.7))
        third_order = np.append(sample.third, sample.joint_moments(progress.part(0.7, 1)))
        return cls(sample.gaps.size, sample.scv, sample.lags, acf, sample.joint_lags, third_order)

    def acf_residuals(self, layout: Layout, points: Floats) -> Floats:
        """Rows whose norm is the root mean square error of the ACF."""
        return (layout.acf(points, self.lags) - self.acf) / math.sqrt(self.lags.size)

    def third_order_residuals(self, layout: Layout, points: Floats) -> Floats:
        """Log ratios: the third moment's, then the joint moments', which together weigh as much."""
        floor = 0.01  # the joint moments of a trace with many zero gaps can be zero
        ratios = (layout.third_order(points, *self.joint_lags) + floor) / (self.third_order + floor)
        logs = np.log(ratios)
        logs[:, 1:] /= math.sqrt(logs.shape[1] - 1)
        return logs

    @property
    def acf_noise(self) -> float:
        """Bartlett's standard error of a sample ACF, ``√((1 + 2 Σ ρₖ²) / n)``."""
        return math.sqrt((1 + 2 * np.diff(self.lags, prepend=0) @ self.acf**2) / self.count)

    def about(self, acf_error: float) -> float:
        """The largest ACF error that counts as about equal to ``acf_error``."""
        return math.hypot(1.1 * acf_error, _SLIGHT_ERROR, self.acf_noise)


@dataclass(frozen=True)
class Candidate:
    """A point of a layout, with the root mean square error of its ACF."""

    layout: Layout
    point: Floats
    acf_error: float

    @classmethod
    def at(cls, layout: Layout, point: Floats, goal: Goal) -> Candidate:
        """Scores ``point``."""
        return cls(layout, point, float(np.linalg.norm(goal.acf_residuals(layout, point[None]))))


def match_correlation(goal: Goal, states: int, progress: Progress) -> list[Candidate]:
    """Step 1: each factor's SCV and γ, by least squares on the ACF.

    Returns the distinct optima that are about as good as the best, which comes first.
    """
    found: list[Candidate] = []
    for stages in _first_factors(goal.scv, states):
        count = int(math.log2(states / max(stages, 2))) + 1
        layout = Layout(count, stages, goal.scv, max(goal.count / 10, 3))
        for reach, alternating in _STARTS if stages == 1 or count == 1 else _STARTS[:2]:
            progress(0, f"Matching the autocorrelation with {states} states")
            free = layout.free(SHARE, MEMORY)
            if stages == 2 or (stages == 1 and alternating):  # here a shape bounds γ
                free = np.union1d(free, layout.free(SHAPE)[:1])
            start = Candidate.at(layout, layout.start(reach, alternating), goal)
            new = _improved(start, free, partial(goal.acf_residuals, layout), goal)
            errors = [old.acf_error for old in found if old.layout == layout]
            if not np.isclose(new.acf_error, errors, rtol=0.02, atol=0).any():
                found.append(new)
    found.sort(key=lambda each: each.acf_error)
    return [each for each in found if each.acf_error < goal.about(found[0].acf_error)]


def ladder(goal: Goal, progress: Progress) -> list[Candidate]:
    """Step 1 at the least order that reaches the SCV and that doubling would hardly improve."""
    orders = [states for states in ORDERS if states * goal.scv > 1] or [ORDERS[-1]]
    found = match_correlation(goal, orders[0], progress)
    for states in orders[1:]:
        doubled = match_correlation(goal, states, progress)
        if found[0].acf_error <= goal.about(doubled[0].acf_error):
            break
        found = doubled
    return found


def match_third_order(candidate: Candidate, goal: Goal) -> Candidate:
    """Step 2: each factor's third moment, against the trace's and its joint moments."""
    layout = candidate.layout
    held = layout.acf(candidate.point[None], goal.lags)

    def residuals(points: Floats) -> Floats:
        # A shape can bound γ, so the ACF of step 1 has to be held in place.
        drift = (layout.acf(points, goal.lags) - held) / goal.about(candidate.acf_error)
        shapes = points[:, layout.free(SHAPE)] * _PLAINNESS
        third_order = goal.third_order_residuals(layout, points)
        return np.hstack([third_order, drift / math.sqrt(goal.lags.size), shapes])

    return _improved(candidate, layout.free(SHAPE), residuals, goal)


def descend(
    start: Candidate,
    free: np.ndarray,
    evaluate: Callable[[Floats], tuple[Floats, Callable[[], Floats]]],
    evaluations: int,
    tolerance: float,
) -> Floats:
    """The point of least squares. ``evaluate`` takes a point above its nudged copies.

    It returns the residuals, and a function for their changes: a column for each copy.
    """
    from scipy.optimize import least_squares

    def stack(values: Floats) -> Floats:
        points = np.tile(start.point, (1 + free.size, 1))
        points[:, free] = values
        points[1 + np.arange(free.size), free] += _NUDGE
        return points

    @lru_cache(maxsize=1)
    def at(values: tuple[float, ...]) -> tuple[Floats, Callable[[], Floats]]:
        return evaluate(stack(np.array(values)))

    if not free.size:
        return start.point
    low, high = (bound[free] for bound in start.layout.bounds)
    result = least_squares(
        lambda values: at(tuple(values))[0],
        start.point[free],
        lambda values: at(tuple(values))[1]() / _NUDGE,
        (low, high),
        ftol=tolerance,
        xtol=1e-4,
        gtol=1e-12,
        max_nfev=evaluations,
    )
    return stack(result.x)[0]


def _improved(
    start: Candidate, free: np.ndarray, residuals: Callable[[Floats], Floats], goal: Goal
) -> Candidate:
    def evaluate(points: Floats) -> tuple[Floats, Callable[[], Floats]]:
        rows = residuals(points)
        return rows[0], lambda: (rows[1:] - rows[0]).T

    return Candidate.at(start.layout, descend(start, free, evaluate, 30, 1e-3), goal)


def _first_factors(scv: float, states: int) -> list[int]:
    """The stages of the first factors to try: the fewest that reach the SCV, and twice that."""
    fewest = next((stages for stages in (1, *ORDERS) if stages * scv > 1), ORDERS[-1])
    return sorted(
        {min(fewest, states), min(2 * fewest, states)} if states > 2 else {min(fewest, 2)}
    )
