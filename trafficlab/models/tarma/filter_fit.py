"""Fits a small ARMA filter to an autocorrelation over many decades of lags.

The autocorrelation is a sum of exponentials, ``ρ[k] = Σ w p^(k-1)`` for k from 1. Poles p join one
at a time, or as a complex pair, until the misfit is no more than sampling noise. Given the poles it
is linear in the weights w, so only the poles are searched (variable projection). Spectral
factorisation then gives the filter.

The targets are single lags, and variances of block sums. A queue responds to block sums, whose
variance adds up many small correlations. It can be far out while each of them looks right.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy import optimize

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models.tarma.filters import ARMAFilter, Roots
from trafficlab.stats.correlation import log_lags
from trafficlab.stats.least_squares import bounded_least_squares

_EVERY_LAG_UP_TO = 24  # judgement: two usual GOPs
_ACF_TOLERANCE = 0.002  # judgement: beside the sampling error
_VARIANCE_TOLERANCE = 0.02  # judgement: relative, beside the sampling error
_WANDER_TOLERANCE = 0.1  # judgement: of the variance over the whole trace
_STRETCHES = 60  # judgement: a trace holds so many of the longest memory
_SHORT_STRETCHES = 300  # judgement: and so many short blocks
_STRONG = 0.25  # judgement: a correlation that is surely no drift


class FilterTargets(NamedTuple):
    """``wanted`` holds ρ at each of ``lags``, and then ``Var(sum) / m - 1`` for ``blocks`` of m."""

    lags: Ints
    blocks: Ints
    wanted: Floats
    tolerances: Floats


def longest_lag(n: int) -> int:
    """The farthest lag at which ``n`` points say much about their autocorrelation."""
    return max(n // 8, min(n // 3, 16))


def longest_memory(acf: Floats, n: int) -> int:
    """The most steps that a pole may remember. Weak memory beyond it cannot be told from drift."""
    return max(n // _STRETCHES, 3 * _strong_lags(acf) // 2, 10)


def filter_targets(acf: Floats, n: int, ripple: int) -> FilterTargets:
    """The targets for ``acf``, from lag 1, of ``n`` points. A ``ripple`` is averaged out."""
    lags = np.union1d(np.arange(1, min(acf.size, _EVERY_LAG_UP_TO) + 1), log_lags(acf.size, 70))
    sums = np.append(0, np.cumsum(acf))
    half = np.minimum(np.minimum(lags - 1, acf.size - lags) // 2, ripple // 2)
    singles = (sums[lags + half] - sums[lags - half - 1]) / (2 * half + 1)
    # Bartlett's standard error, without the long lags, whose errors move the curve as a whole.
    noise = np.sqrt((1 + 2 * np.sum(acf[:50] ** 2)) / n) * (1 - singles**2)

    every_variance = 1 + 2 * np.cumsum(sums) / np.arange(1, sums.size + 1)
    blocks = log_lags(min(acf.size, 3 * longest_memory(acf, n)), 30)[1:]
    variances = every_variance[blocks - 1]
    # Pre-distortion can ask for a negative variance, which is then no guide.
    scales = np.maximum(variances, 1 / np.sqrt(blocks)) - 50 * np.minimum(variances, 0)
    slack = scales * np.hypot(_VARIANCE_TOLERANCE, np.sqrt(blocks / n))

    # Slow swings cancel over the trace, since its mean is measured on it. They should over a twin
    # too, or the twin's load wanders: so one last block, of n, gets the variance of short ones.
    short = max(n // _SHORT_STRETCHES, 10 * _strong_lags(acf), 10)
    if short < blocks[-1] and 0 < 2 * (settled := every_variance[short - 1]) < variances.max():
        blocks, variances = np.append(blocks, n), np.append(variances, settled)
        slack = np.append(slack, _WANDER_TOLERANCE * variances.max())
    wanted = np.append(singles, np.maximum(variances, 0) - 1)
    return FilterTargets(lags, blocks, wanted, np.append(np.hypot(_ACF_TOLERANCE, noise), slack))


def _strong_lags(acf: Floats) -> int:
    return int(np.argmax(np.append(acf, 0) < _STRONG))


def at_lags(poles: Roots, lags: Ints) -> Roots:
    """``p^(k-1)``: a row for each lag, and a column for each pole."""
    return np.asarray(np.exp(np.outer(lags - 1, np.log(poles))))


def over_blocks(poles: Roots, blocks: Ints) -> Roots:
    """``2 Σ (1 - k/m) p^(k-1)`` over k < m: what a pole adds to a block's variance, per step."""
    m = blocks[:, None]
    return np.asarray(2 / (1 - poles) * (1 + np.expm1(m * np.log(poles)) / (m * (1 - poles))))


def in_spectrum(poles: Roots, frequencies: Floats) -> Roots:
    """What each pole adds to the flat spectrum 1, at frequencies in radians a step."""
    s = 4 * np.sin(frequencies[:, None] / 2) ** 2
    return np.asarray((2 * (1 - poles) - s) / ((1 - poles) ** 2 + poles * s))


def real_columns(poles: Roots, columns: Roots) -> Floats:
    """A column for each pole, and then a second for each complex one, which stands for a pair."""
    return np.hstack([columns.real, columns.imag[:, poles.imag != 0]])


def factorised(poles: Roots, weights: Floats) -> ARMAFilter:
    """The filter, for ``weights`` of the ``real_columns`` that keep the spectrum positive.

    The spectrum is a ratio of polynomials in s = 4 sin²(ω/2). Roots that crowd at 1 in B lie
    decades apart in s, where they can be found accurately.
    """
    paired = poles.imag != 0
    w = weights[: poles.size].astype(np.complex128)
    w[paired] = (w[paired] - 1j * weights[poles.size :]) / 2
    poles, w = np.append(poles, poles[paired].conj()), np.append(w, w[paired].conj())
    top, bottom = np.ones(1, dtype=np.complex128), np.ones(1, dtype=np.complex128)
    for pole, weight in zip(poles, w, strict=True):
        factor = [(1 - pole) ** 2, pole]
        top = np.convolve(top, factor) + weight * np.convolve(bottom, [2 * (1 - pole), -1])
        bottom = np.convolve(bottom, factor)
    s = _off_the_circle(polynomial.polyroots(top.real).astype(np.complex128))
    root = np.sqrt(s * (s / 4 - 1))
    larger = np.where(abs(1 - s / 2 + root) >= abs(1 - s / 2 - root), root, -root)
    zeros = 1 / (1 - s / 2 + larger)
    return ARMAFilter.from_roots(poles, np.where(s.imag == 0, zeros.real, zeros))


def _off_the_circle(s: Roots) -> Roots:
    """Real roots from 0 to 4 mark slight dips below zero, each of which becomes a slight rise."""
    on = (s.imag == 0) & (s.real > 0) & (s.real < 4)
    crossings, mended = sorted(s[on].real), list(s[~on])
    while crossings:
        widths = np.diff(np.arccos(1 - np.array([0, *crossings, 4]) / 2))
        dip = int(np.argmin(widths))
        if dip == 0:
            mended.append(-crossings.pop(0))
        elif dip == len(crossings):
            mended.append(8 - crossings.pop())
        else:
            high, low = crossings.pop(dip), crossings.pop(dip - 1)
            pair = complex((high + low) / 2, (high - low) / 2 + 1e-12)
            mended += [pair, pair.conjugate()]
    return np.array(mended, dtype=np.complex128)


MOST_POLES = 8  # judgement: the paper's filters have about five
_LEAST_SPECTRUM = 1e-6  # rounding: keeps the spectrum positive
_RIDGE = 3.0  # judgement: on the weights, against poles that crowd together and cancel
_WORTH_A_POLE = 10.0  # judgement: in squared tolerances
_LEAST_GAIN = 0.05  # judgement: as a share of the misfit
_SEARCH_STEPS = 12  # cost: for each pole
_LAGS_FOR_PEAKS = 2048  # cost: in which cycles are sought
_LEAST_CYCLES = 8  # judgement: in the trace, of a pole that may outlast the memory
_PEAK_WIDTHS = np.sinh(np.linspace(-8, 8, 21))  # where the spectrum is checked, about each peak
_MENDINGS = 6  # cost: rounds of lifting the spectrum's dips


class _PoleFit(NamedTuple):
    poles: Roots
    """One of each complex pair."""
    weights: Floats
    misses: Floats

    @property
    def misfit(self) -> float:
        return float(self.misses @ self.misses)


def fit_filter(
    acf: Floats, n: int, most_poles: int = MOST_POLES, ripple: int = 1, progress: Progress = SILENT
) -> ARMAFilter:
    """The filter for ``acf``, which runs from lag 1 and was measured on ``n`` points.

    A ``ripple`` of that period in ``acf`` is averaged out, and not given poles.
    """
    problem = _PoleSearch(acf, n, ripple)
    best = _PoleFit(np.empty(0, dtype=np.complex128), np.empty(0), -problem.wanted)
    while best.weights.size < most_poles and best.misfit > best.misses.size / 2:
        progress(best.weights.size / most_poles, "Placing poles")
        starts = problem.next_poles(best, pairs=ripple == 1 and best.weights.size + 2 <= most_poles)
        trials = [problem.refined(np.append(best.poles, pole)) for pole in starts]
        if (chosen := _best_value(best, trials)) is best:
            break
        best = chosen
    while best.poles.size > 1:  # a later pole may have made an earlier one needless
        fewer = [problem.solved(np.delete(best.poles, at)) for at in range(best.poles.size)]
        pruned = problem.refined(min(fewer, key=lambda trial: trial.misfit).poles)
        if _best_value(best, [pruned]) is best:
            break
        best = pruned
    if best.poles.size == 0:
        return ARMAFilter()
    return factorised(best.poles, problem.positive_everywhere(best).weights)


def _best_value(current: _PoleFit, others: list[_PoleFit]) -> _PoleFit:
    """The trial with the least misfit, once each of its poles is paid for."""
    price = max(_WORTH_A_POLE, _LEAST_GAIN * current.misfit)
    return min([current, *others], key=lambda trial: trial.misfit + price * trial.weights.size)


class _PoleSearch:
    """The search for poles, and for their weights, that meet the targets of ``acf``."""

    def __init__(self, acf: Floats, n: int, ripple: int) -> None:
        memory = longest_memory(acf, n)
        self.acf = acf[:_LAGS_FOR_PEAKS]
        self.lags, self.blocks, wanted, self.tolerances = filter_targets(acf, n, ripple)
        self.wanted = wanted / self.tolerances
        self.slowest, self.sharpest = np.arctanh(1 - 1 / np.array([memory, max(memory, n)]))
        self.least_cycle = 2 * np.pi / min(n / _LEAST_CYCLES, _LAGS_FOR_PEAKS)
        self.frequencies = np.concatenate(
            [[0], np.geomspace(0.03 / memory, 0.1, 40), np.linspace(0.12, np.pi, 50)]
        )

    def solved(self, poles: Roots) -> _PoleFit:
        """The best weights for these poles that keep the spectrum positive."""
        paired = poles[poles.imag != 0]
        near_peaks = np.angle(paired) + np.outer(_PEAK_WIDTHS, 1 - abs(paired))
        spectrum = in_spectrum(poles, np.append(self.frequencies, near_peaks))
        design = real_columns(poles, self._columns(poles))
        rules = real_columns(poles, spectrum)
        design = np.vstack([design, _RIDGE * np.eye(design.shape[1])])
        wanted = np.append(self.wanted, np.zeros(design.shape[1]))
        weights = bounded_least_squares(design, wanted, rules, _LEAST_SPECTRUM - 1)
        return _PoleFit(poles, weights, design @ weights - wanted)

    def positive_everywhere(self, trial: _PoleFit) -> _PoleFit:
        """The trial, held up wherever its spectrum dips between the frequencies checked."""
        poles = trial.poles
        offsets = np.outer(np.sinh(np.linspace(-12, 12, 600)), 1 - abs(poles))
        fine = np.union1d(np.linspace(0, np.pi, 600), np.clip(np.angle(poles) + offsets, 0, np.pi))
        added = real_columns(poles, in_spectrum(poles, fine))
        for _ in range(_MENDINGS):
            level = np.pad(1 + added @ trial.weights, 1, constant_values=np.inf)
            dips = level[1:-1] <= np.minimum(np.minimum(level[:-2], level[2:]), 0)
            if not dips.any():
                break
            self.frequencies = np.append(self.frequencies, fine[dips])
            trial = self.solved(poles)
        return trial

    def refined(self, start: Roots) -> _PoleFit:
        """The best trial near these poles."""
        paired = start.imag != 0
        reach = np.arctanh(np.where(paired, abs(start), start.real))
        widths = 1 - abs(start[paired])  # a peak is searched in steps of its own width

        def poles_at(x: Floats) -> Roots:
            angles = np.zeros(start.size)
            turned = np.angle(start[paired]) + widths * x[start.size :]
            angles[paired] = np.clip(turned, 1e-7, np.pi - 1e-7)
            return self._held(x[: start.size], angles)

        first = np.append(reach, np.zeros(widths.size))
        found = optimize.leastsq(
            lambda x: self.solved(poles_at(first + x - 1)).misses,
            np.ones(first.size),
            full_output=True,
            ftol=1e-2,
            maxfev=_SEARCH_STEPS * (first.size + 1),
            epsfcn=1e-9,
            factor=0.5,
            diag=np.ones(first.size),
        )[0]
        return self.solved(poles_at(first + found - 1))

    def next_poles(self, trial: _PoleFit, pairs: bool) -> list[complex]:
        """The real pole that would help most, and the complex pair if that would help more."""
        taken = np.linalg.qr(real_columns(trial.poles, self._columns(trial.poles)))[0]

        def best_of(poles: Roots) -> tuple[float, complex]:
            columns = self._columns(poles).T
            fresh = np.stack([columns.real, columns.imag], axis=2)
            floor = 1e-10 * np.sum(fresh**2, axis=(1, 2))[:, None, None] * np.eye(2)
            fresh -= taken @ (taken.T @ fresh)
            pull = (trial.misses[: self.wanted.size] @ fresh)[:, :, None]
            step = np.linalg.solve(fresh.transpose(0, 2, 1) @ fresh + floor, pull)
            gains = np.sum(pull * step, axis=(1, 2))
            return float(gains.max()), complex(poles[gains.argmax()])

        radii = np.tanh(np.linspace(0.1, 0.98 * self.slowest, 24))
        real_gain, real = best_of(np.append(radii, -radii[::2]) + 0j)
        if not pairs:
            return [real]
        broad = np.outer([0.5, 0.8], np.exp(1j * np.linspace(0.3, 2.8, 8)))
        sharp = self._held(*np.meshgrid(np.linspace(1, self.sharpest, 8), self._peaks(trial)))
        pair_gain, pair = best_of(np.append(broad, sharp))
        return [real, pair] if pair_gain > 1.5 * real_gain else [real]

    def _held(self, reach: Floats, angles: Floats) -> Roots:
        """The poles ``tanh(reach) e^(i angle)``. Only a cycle may outlast the longest memory."""
        limit = np.where(angles > self.least_cycle, self.sharpest, self.slowest)
        radii = np.tanh(np.clip(reach, np.where(angles > 0, 0.01, -self.sharpest), limit))
        return np.asarray(np.where(radii == 0, 1e-9, radii) * np.exp(1j * angles))

    def _peaks(self, trial: _PoleFit) -> Floats:
        """The frequencies of the strongest ripples in what the trial leaves of the ACF."""
        lags = np.arange(1, self.acf.size + 1)
        fitted = real_columns(trial.poles, at_lags(trial.poles, lags))
        left = self.acf - fitted @ trial.weights
        found = []
        for window in (left, left[:64]):
            power = np.abs(np.fft.rfft(window, 16 * window.size))
            tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
            found.append(tops[np.argsort(-power[tops])[:3]] * np.pi / (8 * window.size))
        return np.concatenate(found)

    def _columns(self, poles: Roots) -> Roots:
        rows = at_lags(poles, self.lags), over_blocks(poles, self.blocks)
        return np.asarray(np.vstack(rows) / self.tolerances[:, None])
