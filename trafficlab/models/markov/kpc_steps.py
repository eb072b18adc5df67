"""The steps of Casale's fitting: the order, each factor's SCV and γ, and then its third moment.

They search in parameters whose every point within the bounds is a valid MAP.

The paper leaves open how lags are weighed, and which joint moments are matched. Both steps here
give each time scale a like weight, through sums of 1, 2, 4, … gaps. Step 1 matches their
correlation beside that of single gaps, whose long lags are too small for least squares to notice.
Step 2 matches their third cumulant. A raw joint moment is mostly made of autocorrelations, so
matching it would bend the factors' shapes to make up for the misses of step 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial

import numpy as np
from scipy.special import expit

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.progress import Progress
from trafficlab.models.markov.block_sums import BlockMoments, block_correlations, block_cumulants
from trafficlab.models.markov.moment_matching import GapStatistics
from trafficlab.models.markov.two_state import EDGE, TwoState

SHARE, SHAPE, MEMORY = range(3)
_REACH = 8.0  # guard: of a logit


@dataclass(frozen=True)
class KroneckerForm:
    """A Kronecker product of ``count`` factors of mean 1, whose SCV is ``scv`` by construction.

    All but the first are MAP(2)s with a diagonal D0. The first has a least SCV of ``1 / stages``:
    for 1 or 2 stages it is any MAP(2) with SCV above or below 1, and for more it is a renewal
    process of that many stages in a row.

    A point holds three rows, flattened, with a column for each factor: the logit of its share of
    what is left of ``ln((1 + SCV) / 2)``, the logit of its shape, and ``-ln(1 - γ)``.
    Methods take a stack of points.
    """

    count: int
    stages: int
    scv: float
    longest: float
    """The longest memory, in gaps."""

    @property
    def states(self) -> int:
        """The order of the product."""
        return max(self.stages, 2) << (self.count - 1)

    @property
    def reached_scv(self) -> float:
        """``scv``, or the least that the first factor allows."""
        return max(self.scv, 1 / self.stages)

    def free(self, *rows: int) -> np.ndarray:
        """The positions in a point that belong to ``rows`` and have an effect."""
        used = np.zeros((3, self.count), dtype=bool)
        used[list(rows)] = True
        used[SHARE, -1] = False  # the last factor takes what is left
        used[SHAPE:, 0] &= self.stages <= 2
        return np.flatnonzero(used)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """The least and the most of each parameter."""
        low, high = (-_REACH, -_REACH, -math.log(2)), (_REACH, _REACH, math.log(self.longest))
        return np.repeat(low, self.count), np.repeat(high, self.count)

    def start(self, reach: float, alternating: bool = False) -> Floats:
        """A point whose memories are spread evenly in logarithm, up to ``longest ** reach``."""
        shares = np.zeros(self.count)
        apart = int(self.stages > 1 or alternating)  # the first factor then takes no time scale
        memories = np.full(self.count, -0.3 if alternating else 0.1)
        memories[apart:] = np.linspace(0.4, reach * math.log(self.longest), self.count - apart)
        return np.clip(np.concatenate([shares, np.zeros(self.count), memories]), *self.bounds)

    def factors(self, points: Floats) -> TwoState:
        """The factors, a column each. A first one of many stages is here only by its SCV."""
        rows = points.reshape(len(points), 3, self.count)
        excess = self._excess(expit(rows[:, SHARE]))
        parts = TwoState.of(excess, expit(rows[:, SHAPE]))
        least, most = parts.gamma_range(np.arange(self.count) > 0)
        memory = -np.expm1(-rows[:, MEMORY])
        gamma = memory * np.where(memory < 0, -least, most)
        gamma[:, 0] *= self.stages <= 2
        return TwoState(parts.slow, parts.fast, gamma)

    def acf(self, points: Floats, lags: np.ndarray) -> Floats:
        """Theorem 3: ``SCV ρₖ = Π (1 + SCVⱼ ρⱼₖ) - 1``."""
        products = self.factors(points).pairs(lags).prod(axis=1)
        return np.asarray((products - 1) / self.reached_scv)

    def third(self, points: Floats) -> Floats:
        """Theorem 3: ``E[X³] / 6``."""
        third = self.factors(points).third
        if self.stages > 2:
            times = self._stage_times(points)
            third[:, 0] = (1 + 3 * (times**2).sum(axis=1) + 2 * (times**3).sum(axis=1)) / 6
        return np.asarray(third.prod(axis=1))

    def factor_matrices(self, points: Floats) -> list[tuple[Floats, Floats]]:
        """D0 and D1 of each factor."""
        parts = self.factors(points)
        if self.stages > 2:
            rates = 1 / self._stage_times(points)[:, :, None]
            last = np.eye(self.stages, k=1 - self.stages)
            first = rates * (np.eye(self.stages, k=1) - np.eye(self.stages)), rates * last
        else:
            first = TwoState(parts.slow[:, 0], parts.fast[:, 0], parts.gamma[:, 0]).matrices()
        d0, d1 = TwoState(
            parts.slow[:, 1:], parts.fast[:, 1:], parts.gamma[:, 1:]
        ).diagonal_matrices()
        return [first, *((d0[:, j], d1[:, j]) for j in range(self.count - 1))]

    def composed(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """D0, D1 and α of the product."""
        d0, d1, start = (np.full((len(points), 1, 1), value) for value in (-1.0, 1.0, 1.0))
        for own_d0, own_d1 in self.factor_matrices(points):
            size = own_d0.shape[1]
            # Not stationary_distribution: the search needs a whole stack of these small chains
            # at each step, and one batched solve serves them all.
            balance = np.linalg.solve(-own_d0, own_d1) - np.eye(size) + 1
            own_start = np.linalg.inv(balance).sum(axis=1, keepdims=True)
            d0, d1, start = -_kron(d0, own_d0), _kron(d1, own_d1), _kron(start, own_start)
        return d0, d1, start[:, 0]

    def switches(self, points: Floats) -> Floats:
        """How often, per gap, each factor leaves its slow state; infinite if it has none."""
        parts = self.factors(points)
        rate = (1 - parts.gamma) * parts.excess / (parts.slow - parts.fast + EDGE) ** 2
        return np.where(rate > 0, rate, np.inf)

    def _excess(self, shares: Floats) -> Floats:
        """Each factor's ``(SCV - 1) / 2``. By Theorem 3, the logarithms of 1 + excess add up."""
        least = math.log((1 + 1 / self.stages) / 2)
        total = max(math.log((1 + self.scv) / 2), least)
        most = total if self.stages == 1 else min(total, -EDGE)
        shares[:, -1] = 1
        logs = np.empty_like(shares)
        logs[:, 0] = least + (most - least) * shares[:, 0]
        left = total - logs[:, 0]
        for j in range(1, self.count):
            logs[:, j] = np.maximum(left * shares[:, j], EDGE)
            left = left - logs[:, j]
        return np.expm1(logs)

    def _stage_times(self, points: Floats) -> Floats:
        """Equal stages and one longer, which reach every SCV from 1 / stages to 1."""
        scv = 1 + 2 * self._excess(expit(points[:, : self.count]))[:, :1]
        short = 1 - np.sqrt(np.maximum(self.stages * scv - 1, 0) / (self.stages - 1))
        return short / self.stages + (1 - short) * (np.arange(self.stages) == 0)


def _kron(first: Floats, second: Floats) -> Floats:
    products = first[:, :, None, :, None] * second[:, None, :, None, :]
    return products.reshape(len(first), first.shape[1] * second.shape[1], -1)


ORDERS = (2, 4, 8, 16, 32, 64)  # paper: products of two-state factors
_NUDGE = 1e-6  # the step of a finite difference
_STARTS = ((0.9, False), (0.5, False), (0.75, True))
_PLAINNESS = 0.01  # judgement: of shapes that match equally well, the least extreme
_SLIGHT_ERROR = 0.0025  # judgement: of an ACF: a quarter of a percentage point
_BLOCK_WEIGHT = 0.4  # judgement: of a miss in the sums' correlation, against one in the gaps'
_BLOCK_NOISE = 0.025  # judgement: sums whose correlation has a larger standard error weigh less
_FLOOR = 1e-6  # guard: a steady clock's sums have no variance to divide by


@dataclass(frozen=True)
class KPCTargets:
    """The statistics to match, for gaps of mean 1."""

    count: int
    scv: float
    lags: Ints
    acf: Floats
    third: float
    """``E[X³] / 6``."""
    blocks: BlockMoments

    @classmethod
    def of(cls, sample: GapStatistics, progress: Progress) -> KPCTargets:
        """Measures them."""
        acf = sample.acf(sample.lags, progress.part(0, 0.7))
        blocks = BlockMoments.of(sample.gaps, progress.part(0.7, 1))
        return cls(sample.gaps.size, sample.scv, sample.lags, acf, sample.third, blocks)

    def acf_residuals(self, form: KroneckerForm, points: Floats) -> Floats:
        """Rows whose norm is the root mean square error of the ACF."""
        return (form.acf(points, self.lags) - self.acf) / math.sqrt(self.lags.size)

    def correlation_residuals(self, form: KroneckerForm, points: Floats) -> Floats:
        """Step 1's: those of the ACF, and then those of the correlation of neighbouring sums."""
        measured = self.blocks.covariances / np.maximum(self.blocks.variances, _FLOOR)
        found = block_correlations(form.factors(points), form.reached_scv, measured.size)
        blocks = _BLOCK_WEIGHT * self._weights * (found - measured)
        return np.hstack([self.acf_residuals(form, points), blocks])

    def third_order_residuals(self, form: KroneckerForm, points: Floats) -> Floats:
        """Step 2's: the third moment's log ratio, and then the sums' standardised cumulants."""
        variances, _, measured = self.blocks
        # Periodic gaps have sums that hardly vary, and would outweigh the third moment.
        independent = form.reached_scv * 2.0 ** np.arange(measured.size)
        found = block_cumulants(form.factors(points), measured.size)
        skews = (found - measured) / np.maximum(variances, independent) ** 1.5
        return np.column_stack([np.log(form.third(points) / self.third), self._weights * skews])

    @property
    def acf_noise(self) -> float:
        """Bartlett's standard error of a sample ACF, ``√((1 + 2 Σ ρₖ²) / n)``."""
        return math.sqrt((1 + 2 * np.diff(self.lags, prepend=0) @ self.acf**2) / self.count)

    def about(self, acf_error: float) -> float:
        """The largest ACF error that counts as about equal to ``acf_error``."""
        return math.hypot(1.1 * acf_error, _SLIGHT_ERROR, self.acf_noise)

    def as_good(self, misfit: float) -> float:
        """The largest misfit of step 1 that counts as about equal to ``misfit``."""
        return math.hypot(self.about(misfit), *(_BLOCK_WEIGHT * self._weights * self._block_noise))

    @cached_property
    def _block_noise(self) -> Floats:
        """About the standard error of the correlation of overlapping sums of m: ``√(2m / 3n)``."""
        return np.sqrt(2 / 3 * 2.0 ** np.arange(self.blocks.variances.size) / self.count)

    @cached_property
    def _weights(self) -> Floats:
        """Equal, but for the longest sums, of which the trace holds few."""
        noise = self._block_noise
        return _BLOCK_NOISE / np.hypot(_BLOCK_NOISE, noise) / math.sqrt(noise.size)


@dataclass(frozen=True)
class Candidate:
    """A point of a Kronecker form, with its ACF's root mean square error and step 1's misfit."""

    form: KroneckerForm
    point: Floats
    acf_error: float
    misfit: float

    @classmethod
    def at(cls, form: KroneckerForm, point: Floats, goal: KPCTargets) -> Candidate:
        """Scores ``point``."""
        residuals = goal.correlation_residuals(form, point[None])[0]
        return cls(form, point, math.hypot(*residuals[: goal.lags.size]), math.hypot(*residuals))


def match_correlation(goal: KPCTargets, states: int, progress: Progress) -> list[Candidate]:
    """Step 1: each factor's SCV and γ, by least squares on the correlations of gaps and sums.

    Returns the distinct optima that are about as good as the best, which comes first.
    """
    found: list[Candidate] = []
    for stages in _first_factors(goal.scv, states):
        count = int(math.log2(states / max(stages, 2))) + 1
        form = KroneckerForm(count, stages, goal.scv, max(goal.count / 10, 3))
        for reach, alternating in _STARTS if stages == 1 or count == 1 else _STARTS[:2]:
            progress(0, f"Matching the autocorrelation with {states} states")
            free = form.free(SHARE, MEMORY)
            if stages == 2 or (stages == 1 and alternating):  # here a shape bounds γ
                free = np.union1d(free, form.free(SHAPE)[:1])
            start = Candidate.at(form, form.start(reach, alternating), goal)
            new = _improved(start, free, partial(goal.correlation_residuals, form), goal)
            errors = [old.misfit for old in found if old.form == form]
            if not np.isclose(new.misfit, errors, rtol=0.02, atol=0).any():
                found.append(new)
    found.sort(key=lambda each: each.misfit)
    return [each for each in found if each.misfit < goal.as_good(found[0].misfit)]


def choose_order(goal: KPCTargets, progress: Progress) -> list[Candidate]:
    """Step 1 at the least order that reaches the SCV and that doubling would hardly improve."""
    orders = [states for states in ORDERS if states * goal.scv > 1] or [ORDERS[-1]]
    found = match_correlation(goal, orders[0], progress)
    for states in orders[1:]:
        doubled = match_correlation(goal, states, progress)
        if found[0].misfit <= goal.as_good(doubled[0].misfit):
            break
        found = doubled
    return found


def match_third_order(candidate: Candidate, goal: KPCTargets) -> Candidate:
    """Step 2: each factor's third moment, against the trace's and its sums' cumulants."""
    form = candidate.form
    held = form.acf(candidate.point[None], goal.lags)

    def residuals(points: Floats) -> Floats:
        # A shape can bound γ, so the ACF of step 1 has to be held in place.
        drift = (form.acf(points, goal.lags) - held) / goal.about(candidate.acf_error)
        shapes = points[:, form.free(SHAPE)] * _PLAINNESS
        third_order = goal.third_order_residuals(form, points)
        return np.hstack([third_order, drift / math.sqrt(goal.lags.size), shapes])

    return _improved(candidate, form.free(SHAPE), residuals, goal)


def least_squares_point(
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
    low, high = (bound[free] for bound in start.form.bounds)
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
    start: Candidate, free: np.ndarray, residuals: Callable[[Floats], Floats], goal: KPCTargets
) -> Candidate:
    def evaluate(points: Floats) -> tuple[Floats, Callable[[], Floats]]:
        rows = residuals(points)
        return rows[0], lambda: (rows[1:] - rows[0]).T

    return Candidate.at(start.form, least_squares_point(start, free, evaluate, 30, 1e-3), goal)


def _first_factors(scv: float, states: int) -> list[int]:
    """The stages of the first factors to try: the fewest that reach the SCV, and twice that."""
    fewest = next((stages for stages in (1, *ORDERS) if stages * scv > 1), ORDERS[-1])
    return sorted(
        {min(fewest, states), min(2 * fewest, states)} if states > 2 else {min(fewest, 2)}
    )
