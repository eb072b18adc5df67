"""Two-state MAPs from three moments and the correlation of neighbouring gaps."""

from __future__ import annotations

from functools import partial

from trafficlab.core.progress import Progress
from trafficlab.models.family import Estimate, Family
from trafficlab.models.markov.gap_statistics import GapStatistics, misses
from trafficlab.models.markov.two_state import EDGE, TwoState, nearest
from trafficlab.models.registry import register
from trafficlab.traces import Arrivals


def _estimate(trace: Arrivals, progress: Progress, *, modulated: bool) -> Estimate:
    sample = GapStatistics.of(trace)
    progress(0.5, "Matching moments")
    excess = max((sample.scv - 1) / 2, EDGE) if modulated else (sample.scv - 1) / 2
    # A memory longer than the trace would leave each twin in one state, at the wrong rate.
    memory = (0.0 if modulated else -1.0, 1 - 1 / max(sample.gaps.size / 10, 3))
    found: TwoState = nearest(excess, sample.third, sample.acf1, memory)
    model = sample.model(*(found.modulated_matrices() if modulated else found.matrices()))
    targets, caveats = sample.targets(model), []
    if missed := misses(targets, 1.01, 0.001):
        limit = (
            "An MMPP(2) has an SCV of at least 1 and a correlation from 0 to (1 - 1/SCV)/2"
            if modulated
            else "A MAP(2) has an SCV of at least 0.5 and a correlation within ±0.5"
        )
        caveats.append(
            f"No {'MMPP(2)' if modulated else 'MAP(2)'} has these statistics. In the nearest, "
            f"{missed}. {limit}; kpc reaches further."
        )
    notes = ["Matched to three moments and lag 1 alone, so it has one time scale."]
    return Estimate(model, caveats=caveats, notes=notes, targets=targets)


register(
    Family(
        name="map2",
        title="MAP(2)",
        blurb="Two states, matched to three moments and the correlation of neighbouring gaps.",
        source="Bodrog, Heindl, Horváth and Telek, 2008",
        takes="arrivals",
        estimate=partial(_estimate, modulated=False),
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
        cost=0.01,
    )
)
