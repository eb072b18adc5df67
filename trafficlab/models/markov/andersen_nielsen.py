"""Andersen and Nielsen's MAP: on/off Poisson sources whose time scales imitate long memory."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import reduce

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.core.errors import Notice, doubt, framed, note
from trafficlab.core.progress import Progress
from trafficlab.models.family import BIN, Estimate, Family, Option, Target
from trafficlab.models.markov.process import MAP
from trafficlab.models.registry import register
from trafficlab.models.sources.fit import LEAST_POINTS, LOWEST_H, CountStatistics, h_out_of_range
from trafficlab.stats.correlation import acf
from trafficlab.stats.sample import require_points
from trafficlab.traces import Arrivals

_FASTEST = 0.8  # paper: the two switching rates of the fastest source, added, per bin
_HIGHEST_H = 0.99  # just below 1
_LEAST_CORRELATION = 1e-9  # rounding: counts as none
_MOST_DISPERSION = 1e6  # guard: of the counts, near the bound on correlation
_VARIANCE_FACTOR = 2.0  # judgement: a larger miss gets a caveat
_H_SLACK = 0.1  # judgement: a larger miss gets a caveat


@dataclass(frozen=True)
class IPPSuperposition:
    """The sources' switching ``speeds`` k, per bin, and their relative on-rates, ``weights`` φ."""

    speeds: Floats
    weights: Floats

    @classmethod
    def of(cls, H: float, decades: float, sources: int) -> IPPSuperposition:
        """With a spacing a of speeds, ``φ²ᵢ = a^(iβ) - Σⱼ φ²ⱼ exp(1 - a^(j-i))``, slowest first.

        β is 2 - 2H, and j runs over the slower sources. The covariance then meets the power law at
        each lag 1/kᵢ. Where the slower sources alone exceed it, source i is left out.
        """
        spacing = 10 ** (decades / (sources - 1))
        squares = np.ones(sources)
        for i in range(1, sources):
            slower = squares[:i] @ np.exp(1 - spacing ** (np.arange(i, dtype=float) - i))
            squares[i] = max(spacing ** (i * (2 - 2 * H)) - slower, 0)
        speeds = _FASTEST * spacing ** np.arange(1.0 - sources, 1)
        return cls(speeds[squares > 0], np.sqrt(squares[squares > 0]))

    def covariance(self, lags: Floats) -> Floats:
        """The counts' covariance at lags of 1 or more, in units of η²/4."""
        first = (self.weights * np.expm1(-self.speeds) / self.speeds) ** 2
        return np.asarray(np.exp(-np.outer(lags - 1, self.speeds)) @ first)

    @property
    def extra_variance(self) -> float:
        """What the sources add to a count's Poisson variance, in units of η²/4."""
        k = self.speeds
        return float(2 * (self.weights / k) ** 2 @ (k + np.expm1(-k)))

    @property
    def highest_correlation(self) -> float:
        """The lag-1 correlation that the counts near as the on-rates grow without limit."""
        return float(self.covariance(np.ones(1))[0] / self.extra_variance)

    def process(self, mean: float, correlation: float) -> MAP:
        """The MAP, with time in bins, whose counts have this mean and lag-1 correlation."""
        room = self.extra_variance * (self.highest_correlation - correlation)
        eta = math.sqrt(4 * correlation * mean / room)
        level = eta * self.weights.sum() / 2  # the mean rate if each is on half the time
        on, off = (0.5, 0.5) if mean >= level else np.square([mean, level]) / (mean**2 + level**2)
        rates = self.weights * min(mean, level) / (on * self.weights.sum())
        parts = [
            MAP(np.array([[-k * off - rate, k * off], [k * on, -k * on]]), np.diag([rate, 0]))
            for k, rate in zip(self.speeds, rates, strict=True)
        ]
        return reduce(MAP.superpose, parts + ([_poisson(mean - level)] if mean > level else []))


def _poisson(rate: float) -> MAP:
    return MAP(np.array([[-rate]]), np.array([[rate]]))


def _estimate(
    trace: Arrivals,
    progress: Progress,
    bin: float | None,
    sources: int,
    decades: float | None,
    H: float | None,
    correlation: float | None,
) -> Estimate:
    step = _default_bin(trace) if bin is None else bin
    counts = trace.bin(step)
    require_points(len(counts), LEAST_POINTS, "Andersen and Nielsen's method", "bins")
    mean, variance = trace.rate * step, float(counts.values.var())
    caveats: list[Notice] = []
    if correlation is None:
        correlation = float(acf(counts, 1)) if variance else 0.0
    if H is None:
        measured = CountStatistics.of(counts) if variance else None
        H, caveats = (measured.H, measured.drifts) if measured else (0.5, [])
    progress(0.5, "Superposing sources")
    decades = decades or math.log10(_FASTEST * len(counts) / 10)
    used_H = min(max(H, LOWEST_H), _HIGHEST_H)
    ipps = IPPSuperposition.of(used_H, decades, sources)
    used = correlation
    if correlation >= (highest := ipps.highest_correlation) * (1 - 1 / _MOST_DISPERSION):
        # Nearing the bound would need endless variance, so stop at the trace's own.
        used = highest * (1 - mean / max(variance, 2 * mean))
        caveats.append(
            doubt(
                "correlation-unreached",
                "With H = {H:.2f} these sources keep the lag-1 correlation below {highest:.3f}, "
                "so {correlation:.3f} is out of reach, and the fit aims at the variance instead.",
                "Use narrower bins, or choose kpc.",
                H=used_H,
                highest=highest,
                correlation=correlation,
            )
        )
    if used > _LEAST_CORRELATION:
        per_bin = ipps.process(mean, used)
        lags = np.geomspace(1, 1 / ipps.speeds[0], 50)
        reached_H = 1 + np.polyfit(np.log(lags), np.log(ipps.covariance(lags)), 1)[0] / 2
        if used_H != H:
            caveats.append(h_out_of_range(H, used_H))
        elif abs(reached_H - H) > _H_SLACK:
            caveats.append(
                doubt(
                    "h-unreached",
                    "The sources imitate H = {H:.2f}.",
                    "Spread them further apart.",
                    H=reached_H,
                )
            )
    else:
        per_bin, reached_H = _poisson(mean), 0.5
        caveats.append(
            doubt(
                "no-correlation",
                "On/off sources only add positive correlation, and the counts have none, so this "
                "is a Poisson process.",
                "Use wider bins, or choose kpc.",
            )
        )
    one, two = per_bin.idc([1, 2])
    if not variance / _VARIANCE_FACTOR <= one * mean <= variance * _VARIANCE_FACTOR:
        caveats.append(
            doubt(
                "variance-missed",
                "The method leaves the counts' variance free, and here it is far from the trace's.",
                "Try another bin width, or choose kpc.",
            )
        )
    model = MAP(per_bin.D0 / step, per_bin.D1 / step, trace.unit)
    targets = [
        Target("rate", trace.rate, model.rate),
        Target("lag-1 correlation of counts", correlation, float(two / one - 1)),
        Target("H", H, float(reached_H)),
        Target("variance of counts", variance, float(one * mean)),
    ]
    how = note(
        "memory-ends",
        "Counts are in bins of {step:g} s. The result for H is the slope of their correlation over "
        "{decades:.1f} decades of lags, after which the memory ends.",
        step=step,
        decades=decades,
    )
    if 1 < model.states < 2**sources:
        how = framed(
            how,
            "{reason} Only {kept} of the {sources} sources are kept: at the time scales of the "
            "others, slower sources already give more correlation than the power law.",
            kept=ipps.speeds.size,
            sources=sources,
        )
    details = {"bin": step, "decades": decades}
    return Estimate(model, caveats=caveats, notes=[how], targets=targets, details=details)


def _default_bin(trace: Arrivals) -> float:
    """Bins below a coarse clock's tick would show the clock, not the traffic."""
    usual = trace.default_bin
    return max(usual, float(f"{trace.gaps[trace.gaps > 0].min():.6g}"))


register(
    Family(
        name="andersen-nielsen",
        title="Andersen-Nielsen MAP",
        tag="Andersen-Nielsen",
        blurb="A few on/off Poisson sources, from fast to slow, that imitate long memory.",
        source="Andersen and Nielsen, 1998",
        takes="arrivals",
        estimate=_estimate,
        own_clock=True,
        options=(
            BIN,
            Option("sources", int, "Sources", "Each doubles the number of states.", 4, 2, 8),
            Option(
                "decades",
                float,
                "Decades",
                "The span of time scales. If left out, from one bin to a tenth of the trace.",
                low=0.5,
                high=8,
            ),
            Option("H", float, "H", "Measured on the trace if left out.", high=1),
            Option(
                "correlation",
                float,
                "Correlation",
                "Of neighbouring counts; measured on the trace if left out.",
                low=-1,
                high=1,
            ),
        ),
        cost=0.05,
    )
)
