"""Two-state MAPs from three moments and the correlation of neighbouring gaps."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family, Option
from trafficlab.models.markov.gap_statistics import GapStatistics, misses
from trafficlab.models.markov.two_state import EDGE, TwoState, nearest
from trafficlab.models.registry import register
from trafficlab.stats import log_lags
from trafficlab.traces import Arrivals

_ERRORS, _MOST_NOISE = 6, 0.05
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
    margin, note = 0.001, "Matched to three moments and lag 1 alone, so it has one time scale."
    if decay and _is_like_poisson(sample):
        found, margin = nearest(excess, sample.third, 0.0, memory), _noise(sample)
        note = "Matched to three moments. The SCV and lag 1 are Poisson's but for chance."
    elif decay and (acf1 := _steadier_acf1(sample, memory[1])) is not None:
        found, margin = nearest(excess, sample.third, acf1, memory), _noise(sample)
        note = "Matched to three moments and to the ACF's decay, with which lag 1 agrees."
    model = sample.model(*(found.modulated_matrices() if modulated else found.matrices()))
    targets, caveats = sample.targets(model), []
    if missed := misses(targets, 1.01, margin):
        limit = (
            "An MMPP(2) has an SCV of at least 1 and a correlation from 0 to (1 - 1/SCV)/2"
            if modulated
            else "A MAP(2) has an SCV of at least 0.5 and a correlation within ±0.5"
        )
        caveats.append(
            f"No {'MMPP(2)' if modulated else 'MAP(2)'} has these statistics. In the nearest, "
            f"{missed}. {limit}; kpc reaches further."
        )
    return Estimate(model, caveats=caveats, notes=[note], targets=targets)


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
