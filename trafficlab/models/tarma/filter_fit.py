"""Fits a small ARMA filter to an autocorrelation over many decades of lags.

Poles join one at a time, or as a complex pair, until the misfit is no more than sampling noise.
Given the poles the autocorrelation is linear in their weights, so only the poles are searched.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import optimize

from trafficlab.core.checks import Floats
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models.tarma import exponentials
from trafficlab.models.tarma.constrained import bounded_least_squares
from trafficlab.models.tarma.filter_targets import filter_targets, longest_memory
from trafficlab.models.tarma.filters import ARMAFilter, Roots

MOST_POLES = 8
_LEAST_SPECTRUM = 1e-6
_RIDGE = 3.0  # on the weights, against poles that crowd together and cancel
_WORTH_A_POLE = 10.0  # in squared tolerances
_LEAST_GAIN = 0.05  # as a share of the misfit
_SEARCH_STEPS = 12
_LAGS_FOR_PEAKS = 2048
_LEAST_CYCLES = 8
_PEAK_WIDTHS = np.sinh(np.linspace(-8, 8, 21))  # where the spectrum is checked, about each peak
_MENDINGS = 6


class _Trial(NamedTuple):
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
    problem = _Problem(acf, n, ripple)
    best = _Trial(np.empty(0, dtype=np.complex128), np.empty(0), -problem.wanted)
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
    return exponentials.factorised(best.poles, problem.positive_everywhere(best).weights)


def _best_value(current: _Trial, others: list[_Trial]) -> _Trial:
    """The trial with the least misfit, once each of its poles is paid for."""
    price = max(_WORTH_A_POLE, _LEAST_GAIN * current.misfit)
    return min([current, *others], key=lambda trial: trial.misfit + price * trial.weights.size)


class _Problem:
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

    def solved(self, poles: Roots) -> _Trial:
        """The best weights for these poles that keep the spectrum positive."""
        paired = poles[poles.imag != 0]
        near_peaks = np.angle(paired) + np.outer(_PEAK_WIDTHS, 1 - abs(paired))
        spectrum = exponentials.in_spectrum(poles, np.append(self.frequencies, near_peaks))
        design = exponentials.real_columns(poles, self._columns(poles))
        rules = exponentials.real_columns(poles, spectrum)
        design = np.vstack([design, _RIDGE * np.eye(design.shape[1])])
        wanted = np.append(self.wanted, np.zeros(design.shape[1]))
        weights = bounded_least_squares(design, wanted, rules, _LEAST_SPECTRUM - 1)
        return _Trial(poles, weights, design @ weights - wanted)

    def positive_everywhere(self, trial: _Trial) -> _Trial:
        """The trial, held up wherever its spectrum dips between the frequencies checked."""
        poles = trial.poles
        offsets = np.outer(np.sinh(np.linspace(-12, 12, 600)), 1 - abs(poles))
        fine = np.union1d(np.linspace(0, np.pi, 600), np.clip(np.angle(poles) + offsets, 0, np.pi))
        added = exponentials.real_columns(poles, exponentials.in_spectrum(poles, fine))
        for _ in range(_MENDINGS):
            level = np.pad(1 + added @ trial.weights, 1, constant_values=np.inf)
            dips = level[1:-1] <= np.minimum(np.minimum(level[:-2], level[2:]), 0)
            if not dips.any():
                break
            self.frequencies = np.append(self.frequencies, fine[dips])
            trial = self.solved(poles)
        return trial

    def refined(self, start: Roots) -> _Trial:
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

    def next_poles(self, trial: _Trial, pairs: bool) -> list[complex]:
        """The real pole that would help most, and the complex pair if that would help more."""
        taken = np.linalg.qr(exponentials.real_columns(trial.poles, self._columns(trial.poles)))[0]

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

    def _peaks(self, trial: _Trial) -> Floats:
        """The frequencies of the strongest ripples in what the trial leaves of the ACF."""
        lags = np.arange(1, self.acf.size + 1)
        fitted = exponentials.real_columns(trial.poles, exponentials.at_lags(trial.poles, lags))
        left = self.acf - fitted @ trial.weights
        found = []
        for window in (left, left[:64]):
            power = np.abs(np.fft.rfft(window, 16 * window.size))
            tops = 1 + np.flatnonzero((power[1:-1] > power[:-2]) & (power[1:-1] >= power[2:]))
            found.append(tops[np.argsort(-power[tops])[:3]] * np.pi / (8 * window.size))
        return np.concatenate(found)

    def _columns(self, poles: Roots) -> Roots:
        rows = exponentials.at_lags(poles, self.lags), exponentials.over_blocks(poles, self.blocks)
        return np.asarray(np.vstack(rows) / self.tolerances[:, None])
