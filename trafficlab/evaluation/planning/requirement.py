"""What was found for one number of sources."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

from trafficlab.evaluation.planning.curves import Curves
from trafficlab.evaluation.planning.headroom import Advice
from trafficlab.evaluation.planning.search import Congestion


@dataclass(frozen=True)
class Requirement:
    """The ``value`` that was sought for a number of ``sources``, and the figures beside it."""

    sources: int
    value: float = math.nan
    ci: tuple[float, float] = (math.nan, math.nan)
    rate: float = math.nan
    gain: float = math.nan
    episodes: int = 0
    measured: float = math.nan
    model: float = math.nan
    """A fit's own answer, before it is raised to the trace's."""
    poisson: float = math.nan
    norros: float = math.nan
    batches: float = math.nan
    """If a coarse clock's ties are true batches."""
    at_random: float = math.nan
    """If a series' counts arrive at random inside their steps."""
    recommended: float = math.nan
    advice: Advice = field(default_factory=Advice)
    basis: str = ""
    """Whose need the advice is for: ``"trace"``, ``"model"``, or a ``"short trace"`` above it."""
    evidence: Congestion | None = None
    """The misses just short of that need."""
    misjudged: bool = False
    curves: Curves | None = None

    @property
    def model_agrees(self) -> bool:
        """Whether a fit's own answer is within the headroom of its trace's."""
        return self.advice.agrees_with(self.model)
