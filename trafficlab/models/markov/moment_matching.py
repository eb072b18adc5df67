"""The statistics of gaps at which fits aim, and the two-state MAPs that match them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.display import number_text
from trafficlab.core.errors import doubt, note
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models.family import Estimate, Family, Option, Target
from trafficlab.models.markov.process import MAP
from trafficlab.models.markov.two_state import EDGE, TwoState, nearest
from trafficlab.models.registry import register
from trafficlab.stats.correlation import log_lags, sample_acf
from trafficlab.stats.sample import require_points
from trafficlab.traces import Arrivals

_LEAST_GAPS = 10  # judgement: for three moments and a correlation
_CONSTANT = 1e-12  # an SCV below this is the rounding of a steady clock


@dataclass(frozen=True)
class GapStatistics:
    """A trace's ``gaps`` in units of their ``mean``, which makes every fit blind to the unit."""

    gaps: Floats
    mean: float
    unit: str

    @classmethod
    def of(cls, trace: Arrivals) -> GapStatistics:
        """Refuses a trace that is too short or spans no time."""
        require_points(len(trace) - 1, _LEAST_GAPS, "a MAP", "gaps")
        return cls(trace.gaps * trace.rate, 1 / trace.rate, trace.unit)

    @cached_property
    def scv(self) -> float:
        """Variance / mean²."""
        return float(self.gaps.var())

    @cached_property
    def third(self) -> float:
        """``E[X³] / 6``, which is 1 for Poisson."""
        return float(self.gaps**2 @ self.gaps) / self.gaps.size / 6

    @cached_property
    def acf1(self) -> float:
        """The correlation of neighbouring gaps."""
        return float(self.acf(np.array([1]))[0])

    @cached_property
    def lags(self) -> Ints:
        """Up to 100 lags, evenly spaced in logarithm up to a tenth of the trace."""
        return log_lags((self.gaps.size + 1) // 10, 100)

    def acf(self, lags: Ints, progress: Progress = SILENT) -> Floats:
        """The autocorrelation, which is taken as zero for constant gaps."""
        return (
            np.zeros(lags.size) if self.scv < _CONSTANT else sample_acf(self.gaps, lags, progress)
        )

    def model(self, d0: Floats, d1: Floats) -> MAP:
        """The MAP of these matrices, at the trace's rate."""
        return MAP(d0, d1, self.unit).rescaled(1 / self.mean)

    def targets(self, model: MAP) -> list[Target]:
        """Three moments and the lag-1 correlation, beside the model's."""
        return [
            Target("mean gap (s)", self.mean, model.moment(1)),
            Target("SCV", self.scv, model.scv),
            Target("third moment (s³)", 6 * self.third * self.mean**3, model.moment(3)),
            Target("lag-1 correlation", self.acf1, float(model.acf(1))),
        ]


def misses(targets: list[Target], third_factor: float, acf_margin: float) -> str:
    """In words, those of ``GapStatistics.targets`` that the model is not near; empty if none."""
    _, scv, third, acf1 = targets[:4]
    missed = [
        (scv, abs(scv.result - scv.target) > 0.005 * scv.target),
        (third, not 1 / third_factor <= third.result / third.target <= third_factor),
        (acf1, abs(acf1.result - acf1.target) > acf_margin),
    ]
    return "; ".join(
        f"the {target.name} is {number_text(target.result)} against the trace's "
        f"{number_text(target.target)}"
        for target, far in missed
        if far
    )


_ERRORS, _MOST_NOISE = 6, 0.05  # judgement: standard errors, and their cap
_DECAY = Option(
    "decay",
    bool,
    "Use the ACF's decay",
    "Take the memory from the whole ACF where lag 1 agrees with it. Otherwise lag 1 is exact.",
    True,
)


def _estimate(trace: Arrivals, progress: Progress, decay: bool, *, modulated: bool) -> Estimate:
    sample = GapStatistics.of(trace)
    progress(0.5, "Matching moments")
    excess = max((sample.scv - 1) / 2, EDGE) if modulated else (sample.scv - 1) / 2
    # A memory longer than the trace would leave each twin in one state, at the wrong rate.
    memory = (0.0 if modulated else -1.0, 1 - 1 / max(sample.gaps.size / 10, 3))
    found: TwoState = nearest(excess, sample.third, sample.acf1, memory)
    margin, how = (
        0.001,
        note(
            "statistics-matched",
            "Matched to three moments and lag 1 alone, so it has one time scale.",
        ),
    )
    if decay and _is_like_poisson(sample):
        found, margin = nearest(excess, sample.third, 0.0, memory), _noise(sample)
        how = note(
            "statistics-matched",
            "Matched to three moments. The SCV and lag 1 are Poisson's but for chance.",
        )
    elif decay and (acf1 := _steadier_acf1(sample, memory[1])) is not None:
        found, margin = nearest(excess, sample.third, acf1, memory), _noise(sample)
        how = note(
            "statistics-matched",
            "Matched to three moments and to the ACF's decay, with which lag 1 agrees.",
        )
    model = sample.model(*(found.modulated_matrices() if modulated else found.matrices()))
    targets, caveats = sample.targets(model), []
    if missed := misses(targets, 1.01, margin):
        limit = (
            "An MMPP(2) has an SCV of at least 1 and a correlation from 0 to (1 - 1/SCV)/2"
            if modulated
            else "A MAP(2) has an SCV of at least 0.5 and a correlation within ±0.5"
        )
        caveats.append(
            doubt(
                "statistics-missed",
                "No {family} has these statistics.",
                "In the nearest, {missed}. {limit}; kpc reaches further.",
                family="MMPP(2)" if modulated else "MAP(2)",
                missed=missed,
                limit=limit,
            )
        )
    return Estimate(model, caveats=caveats, notes=[how], targets=targets)


def _noise(sample: GapStatistics) -> float:
    """How far chance alone moves the lag-1 correlation of bursty gaps."""
    return min(_ERRORS / math.sqrt(sample.gaps.size), _MOST_NOISE)


def _is_like_poisson(sample: GapStatistics) -> bool:
    """Then γ, their ratio, is noise over noise, and a γ near 1 would make long false bursts."""
    chance = min(_ERRORS / 2 / math.sqrt(sample.gaps.size), _MOST_NOISE)
    return abs(sample.scv - 1) / 2 < chance and abs(sample.acf1) < chance


def _steadier_acf1(sample: GapStatistics, most: float) -> float | None:
    """The lag-1 correlation that the whole ACF implies, if the measured one agrees with it.

    The memory is ``1 / (1 - γ)``, so for γ near 1 the noise in lag 1 alone changes it manyfold.
    """
    if sample.scv <= 1 or sample.acf1 <= 0:
        return None
    height, lags = (1 - 1 / sample.scv) / 2, log_lags(int(sample.lags[-1]), 30)
    gammas = 1 - np.geomspace(0.5, 1 - most, 400)
    best = np.square(height * gammas[:, None] ** lags - sample.acf(lags)).sum(axis=1).argmin()
    implied = float(height * gammas[best])
    return implied if best > 0 and abs(implied - sample.acf1) < _noise(sample) else None


register(
    Family(
        name="map2",
        title="MAP(2)",
        blurb="Two states, matched to three moments and the correlation of neighbouring gaps.",
        source="Bodrog, Heindl, Horváth and Telek, 2008",
        takes="arrivals",
        estimate=partial(_estimate, modulated=False),
        options=(_DECAY,),
        cost=0.01,
    )
)
register(
    Family(
        name="mmpp2",
        title="MMPP(2)",
        tag="MMPP",
        blurb="Poisson arrivals whose rate switches between two levels, matched by moments.",
        source="Heffes and Lucantoni, 1986",
        takes="arrivals",
        estimate=partial(_estimate, modulated=True),
        options=(_DECAY,),
        cost=0.01,
    )
)
