"""Finds what repeats: a day or a week in a series, or a video's group of pictures (GOP)."""

from __future__ import annotations

import math
from collections import Counter
from itertools import pairwise

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.stats.correlation import sample_acf

_LEAST_CYCLES = 4  # two in each half, so that a half's profile is a mean
_MOST_PHASES = 168  # the hours of a week
_WORTH_MORE = 0.97  # judgement: a longer or fractional period must leave less of the error
_MULTIPLES = 8  # the lowest line may be a harmonic, as a day is the seventh of a week
_LEAST_POWER = 0.005  # judgement: of the variance, in one line of the spectrum
_CLEAR = 0.25  # judgement: the share of the changes' variance that a sharp period explains
_LEAST_SHARP_CYCLES = 6  # three multiples of the period among the lags that are measured
# cost: points, lines and GOPs that are compared
_MOST_POINTS, _PEAKS, _MOST_GOPS = 1 << 18, 24, 5000
# cost: the longest sharp period, and the points searched
_LONGEST_COMB, _COMB_POINTS = 1024, 1 << 16


def find_period(values: Floats) -> float | None:
    """The period in steps whose profile best predicts each half of the series from the other.

    Lines of the spectrum propose the periods of smooth cycles, which need not be whole numbers.
    A sharp pattern spreads its power over many lines, so ``sharp_period`` proposes that.
    """
    candidates = []
    if lines := _spectral_lines(values):
        strongest = max(lines, key=lambda line: lines[line])  # its frequency is known best
        multiples = np.outer([1, round(max(lines) / strongest)], np.arange(1, _MULTIPLES + 1))
        periods = (strongest * np.unique(multiples)).tolist()
        candidates = [
            (each, _MOST_PHASES) for period in periods for each in (round(period), period)
        ]
    if sharp := sharp_period(values):
        candidates.insert(0, (sharp, sharp))
    steps = np.arange(0, values.size, (values.size // _MOST_POINTS) | 1)
    halves = np.array_split(steps, 2)
    best, least = None, float(values[steps].var())
    for period, phases in candidates:
        if period * _LEAST_CYCLES > values.size * 1.01:
            break
        profiles = [cycle_profile(values[at], at, period, phases) for at in halves]
        pairs = zip(profiles, reversed(halves), strict=True)
        error = sum(float((values[at] - repeated(p, period, at)).var()) for p, at in pairs) / 2
        if error < _WORTH_MORE * least - 1e-12:
            best, least = float(period), error
    return best


def cycle_profile(values: Floats, steps: Ints, period: float, phases: int = _MOST_PHASES) -> Floats:
    """The mean of the ``values`` at ``steps``, at up to so many even ``phases`` of a period."""
    phases = min(round(period), phases)
    nearest = np.rint(steps % period * (phases / period)).astype(np.int64) % phases
    counts = np.bincount(nearest, minlength=phases)
    totals = np.bincount(nearest, values, minlength=phases)
    return np.asarray(
        np.divide(totals, counts, out=np.full(phases, values.mean()), where=counts > 0)
    )


def repeated(profile: Floats, period: float, steps: Floats | Ints) -> Floats:
    """The profile at each of ``steps``, interpolated between its phases."""
    phases = steps % period * (profile.size / period)
    closed = np.append(profile, profile[0])
    return np.asarray(np.interp(phases, np.arange(closed.size), closed))


def usual_gop(types: Ints) -> tuple[Ints, float]:
    """The commonest run of frame types between two of the rarest, and its share of the frames."""
    starts = np.flatnonzero(types == np.bincount(types).argmin())[:_MOST_GOPS].tolist()
    gops = Counter(types[a:b].tobytes() for a, b in pairwise(starts))
    for gop, repeats in gops.most_common(1):
        cycle = np.frombuffer(gop, types.dtype)
        return cycle, repeats * cycle.size / (starts[-1] - starts[0])
    return types, 0.0


def _spectral_lines(values: Floats) -> dict[float, float]:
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


def sharp_period(values: Floats) -> int | None:
    """The shortest period that explains the changes from step to step about as well as any.

    The mean autocorrelation at all multiples of a period is the share that it explains. Changes
    are used because slow swings would raise that mean for every period.
    """
    values = values[:_COMB_POINTS]
    periods = np.arange(2, min(_LONGEST_COMB, values.size // _LEAST_SHARP_CYCLES) + 1)
    if periods.size == 0 or np.ptp(np.diff(values)) == 0:
        return None
    lags = np.arange(values.size // 2)
    shares = np.zeros(periods.size)
    for scaled in (values, np.arcsinh(values / np.abs(values).mean() * 10)):
        curve = sample_acf(np.diff(scaled), lags) / (1 - lags / values.size)
        sums = np.array([np.add.reduce(curve[period::period]) for period in periods.tolist()])
        shares += sums / ((curve.size - 1) // periods) / 2
    # A long period has few multiples, so its share is the more likely to be high by chance.
    shares -= 4 * np.sqrt(periods) / values.size * np.sqrt(3)
    if shares.max() < max(_CLEAR, 3 / np.sqrt(values.size)):
        return None
    return int(periods[np.argmax(shares >= 0.97 * shares.max())])
