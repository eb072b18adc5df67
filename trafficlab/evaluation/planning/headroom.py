"""From what the traffic needed to what to provide: the headroom, and how far to trust it.

The traffic is cut into sixteen sections, each with a need of its own. Its *swing* is the standard
deviation of their logarithms, and ``headroom = min(0.05 + slope · swing + rise, most)``. The rise
is that of a steadily climbing rate, from the first quarter to the last; most traffic has none.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from trafficlab.evaluation.planning.target import ServiceTarget

SECTIONS = 16  # judgement: fewer foretold unseen halves less well
_LEAST_HEADROOM = 0.05  # judgement: for traffic that shows no swing at all
_STEADY_TREND = 0.7  # judgement: a rank correlation that sections in no order reach 3 times in 1000
_LEAST_DRIFT = 0.1  # judgement: in logarithm; a smaller change is not worth a warning
_RARE = 0.003  # judgement: a smaller share is nearer to the tests at 0.1% than to those at 1%


class HeadroomRule(NamedTuple):
    """The headroom rises with the swing at this ``slope``, up to the ``most``."""

    slope: float
    most: float

    def __call__(self, swing: Any, drift: Any) -> Any:
        """The share to add."""
        rise = np.maximum(drift - 1, 0)
        return np.minimum(_LEAST_HEADROOM + self.slope * swing + rise, self.most)


# Judgement: chosen to hold about 9 times in 10 in benchmarks/recommendation.py.
_OF_SPEED = HeadroomRule(1.4, 0.4)
RULES = {"capacity": _OF_SPEED, "servers": _OF_SPEED, "buffer": HeadroomRule(4.0, 3.0)}

HELD = {
    ("delay", 0.01): 89,
    ("delay", 0.001): 88,
    ("loss", 0.01): 88,
    ("loss", 0.001): 80,
    ("buffer", 0.01): 86,
    ("buffer", 0.001): 69,
    ("servers", 0.01): 94,
    ("servers", 0.001): 89,
}
"""The percentage of unseen halves of real traces on which the rules held, by question and share.

benchmarks/recommendation.py measures these on the catalogue, and fails if they differ.
"""
UNCONFIRMED = "No trace confirms this need, so it is not known how often it holds."


def tested_as(target: ServiceTarget) -> tuple[str, float]:
    """The key of ``HELD`` whose tests are most like this target."""
    kind = "loss" if target.counts_loss else "delay"
    question = kind if target.sought == "capacity" else target.sought
    return question, 0.001 if target.share < _RARE else 0.01


@dataclass(frozen=True)
class Advice:
    """The ``need`` that was seen, and the ``headroom`` that its ``swing`` calls for."""

    need: float = math.nan
    headroom: float = math.nan
    swing: float = math.nan
    drift: float = 1.0
    """The rate of the last quarter over that of the first, if it moves steadily; otherwise 1."""

    @classmethod
    def of(cls, sought: str, need: float, needs: ArrayLike, rates: ArrayLike) -> Advice:
        """The advice for traffic whose sections have these ``needs`` and mean ``rates``."""
        swing, drift = float(np.std(np.log(needs), ddof=1)), _drift(np.asarray(rates))
        return cls(need, float(RULES[sought](swing, drift)), swing, drift)

    @property
    def value(self) -> float:
        """What to provide."""
        return self.need * (1 + self.headroom)

    def agrees_with(self, other: float) -> bool:
        """Whether another answer differs from the need by no more than the headroom."""
        return abs(math.log(other / self.need)) <= math.log1p(self.headroom)

    def track_record(self, target: ServiceTarget) -> str:
        """How often such advice held, as a sentence."""
        question, share = tested_as(target)
        real = (
            "real arrivals, most with synthetic service times" if target.pooled else "real traces"
        )
        return (
            f"In tests on {real}, such a plan from one half met a {100 - 100 * share:g}% target "
            f"on the other half {HELD[question, share]}% of the time."
        )


def headroom_words(need: str, added: str) -> str:
    """Where a recommendation comes from, as a sentence."""
    return (
        f"That is {need} plus {added} of headroom, which follows from how much the need varies "
        "within the traffic."
    )


def less_trust(drifts: bool, one_episode: bool, several_sources: bool = False) -> str:
    """Why the track record may not apply, as a sentence; nothing if it does."""
    weak = {
        "the traffic drifts": drifts,
        "the need rests on a single congestion episode": one_episode,
        "the tests had one source": several_sources,
    }
    reasons = " and ".join(reason for reason, applies in weak.items() if applies)
    return reasons and f"Trust it less here, since {reasons}."


def _drift(rates: np.ndarray) -> float:
    quarter = rates.size // 4
    if not (quarter and np.all(np.isfinite(rates) & (rates > 0)) and np.ptp(rates)):
        return 1.0
    change = float(np.median(rates[-quarter:]) / np.median(rates[:quarter]))
    steady = abs(np.corrcoef(stats.rankdata(rates), np.arange(rates.size))[0, 1]) > _STEADY_TREND
    return change if steady and abs(math.log(change)) > _LEAST_DRIFT else 1.0
