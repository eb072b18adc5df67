"""Finds a cycle in a series, such as a day, a week or a group of pictures."""

from __future__ import annotations

import math

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.models.regimes.steps import Season

_LEAST_CYCLES = 4
_MOST_PHASES = 168
_MOST_POINTS = 1 << 18  # on which periods are compared
_PEAKS = 24
_LEAST_POWER = 0.005  # of the variance, in one line of the spectrum
_MULTIPLES = 8  # the lowest line may be a harmonic, as a day is of a week
_WORTH_MORE = 0.97  # a longer or a fractional period must leave less than this of the error
_LIFTS = (0.03, 0.2, 1.0, 5.0)


def fit_season(values: Floats) -> tuple[Season | None, Floats]:
    """The cycle of non-negative ``values`` of mean 1, if any; and the values divided by it."""
    period = _period(values)
    if period is None:
        return None, values
    steps = np.arange(values.size)
    profile = _profile(values, steps, period)
    usual = Season(period, profile).at(steps)

    # Values and profile are lifted alike, until the noise is most even over the cycle.
    def unevenness(lift: float) -> float:
        spread = ((values + lift) / (usual + lift)).std()
        return math.log(spread + 1e-12) + float(np.log(usual + lift).mean())

    lift = min(_LIFTS, key=unevenness)
    return Season(period, (profile + lift) / (1 + lift)), (values + lift) / (usual + lift)


def _period(values: Floats) -> float | None:
    """The period that best predicts each half of the series from the other."""
    lines = _lines(values)
    if not lines:
        return None
    strongest = max(lines, key=lambda line: lines[line])  # its frequency is known best
    multiples = np.outer([1, round(max(lines) / strongest)], np.arange(1, _MULTIPLES + 1))
    steps = np.arange(0, values.size, (values.size // _MOST_POINTS) | 1)
    halves = np.array_split(steps, 2)
    best, least = None, float(values[steps].var())
    for period in strongest * np.unique(multiples):
        for candidate in (float(round(period)), float(period)):
            if candidate * _LEAST_CYCLES > values.size * 1.01:
                return best
            seasons = [Season(candidate, _profile(values[at], at, candidate)) for at in halves]
            pairs = zip(seasons, reversed(halves), strict=True)
            error = sum(float((values[at] - season.at(at)).var()) for season, at in pairs) / 2
            if error < _WORTH_MORE * least - 1e-12:
                best, least = candidate, error
    return best


def _lines(values: Floats) -> dict[float, float]:
    """The power, by period, of each line that stands far above the spectrum around it."""
    n, lines = values.size, {}
    if n > _MOST_POINTS:  # a length with a large prime factor would take seconds
        n -= n % (1 << (n.bit_length() - 6))
    waves = np.fft.rfft(values[:n] - values[:n].mean())
    power = np.abs(waves) ** 2
    waves = np.append(waves, waves[n - waves.size].conjugate())  # the highest one's neighbour
    strong = np.flatnonzero(power > _LEAST_POWER * power.sum() + 1e-18 * n**2)
    for k in np.sort(strong[np.argsort(-power[strong])[:_PEAKS]]).tolist():
        reach = min(k - 1, 50)
        around = np.delete(power[k - reach : k + reach + 1], reach) if k >= _LEAST_CYCLES else None
        if around is None or power[k] < power[k - 1 : k + 2].max():
            continue
        if power[k] > 4 * math.log(n) * np.median(around):
            # Jacobsen's estimate of where the line lies between two frequencies.
            before, at, after = waves[k - 1 : k + 2]
            shift = np.clip(((before - after) / (2 * at - before - after)).real, -0.5, 0.5)
            lines[max(n / (k + float(shift)), 2.0)] = float(power[k])
    return lines


def _profile(values: Floats, steps: np.ndarray, period: float) -> Floats:
    phases = min(round(period), _MOST_PHASES)
    nearest = np.rint(steps % period * (phases / period)).astype(np.int64) % phases
    counts = np.bincount(nearest, minlength=phases)
    totals = np.bincount(nearest, values, minlength=phases)
    return np.asarray(np.divide(totals, counts, out=np.ones(phases), where=counts > 0))
