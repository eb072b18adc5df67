"""A run of consecutive levels, known only by how the queue enters and leaves it.

Two runs join into one of the same form, so twenty joins span a million levels. A join only adds,
multiplies and divides positive numbers, which keeps the relative accuracy of tiny chances.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trafficlab.core.checks import Floats
from trafficlab.queueing.solved.elimination import visits

# What a stay earns: its length, the arrivals during it, and both times the packets waiting.
TIME, ARRIVALS, WAITING, ARRIVALS_WAITING = range(4)


@dataclass(frozen=True, eq=False, repr=False)
class Cut:
    """The mean crossings between the ``lower`` and ``upper`` part, for each way into a run."""

    lower: Run
    upper: Run
    rising: Floats
    falling: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Run:
    """``length`` levels. Rows are the ways in: first those from below, then those from above.

    ``up`` and ``down`` hold the chances of each way out, and ``earned`` what the stay earns.
    ``busy`` counts the levels other than level 0; waiting is counted from the first of them.
    """

    up: Floats
    down: Floats
    earned: Floats
    length: int = 1
    busy: int = 1
    cut: Cut | None = None

    @classmethod
    def level(
        cls, up: Floats, down: Floats, time: Floats, arrivals: Floats, *, busy: int = 1
    ) -> Run:
        """A single level."""
        earned = np.column_stack([time, arrivals, np.zeros((time.size, 2))])
        return cls(up, down, earned, busy=busy)

    @property
    def ways_up(self) -> int:
        """How many rows enter from below."""
        return int(self.up.shape[1])


@dataclass(frozen=True)
class Ladder:
    """The ``empty`` level, any ``middle`` one, and the ``full`` one.

    A vector over the ways up holds the probability ``vector @ mass``.
    """

    empty: Run
    middle: Run
    full: Run
    mass: Floats

    def join(self, lower: Run, upper: Run) -> Run:
        """The run that has ``upper`` on top of ``lower``."""
        u = lower.ways_up
        bounce = lower.up[u:]
        escape = lower.down[u:].sum(axis=1) + bounce @ (upper.up[:u] @ self.mass)
        loops = visits(np.maximum(bounce @ upper.down[:u], 0), escape)
        falling = np.vstack([lower.up[:u] @ upper.down[:u], upper.down[u:]]) @ loops
        rising = falling @ bounce
        rising[:u] += lower.up[:u]

        lifted = raised(upper.earned, lower.busy)
        up, down = rising @ upper.up[:u], falling @ lower.down[u:]
        earned = rising @ lifted[:u] + falling @ lower.earned[u:]
        up[u:] += upper.up[u:]
        down[:u] += lower.down[:u]
        earned[u:] += lifted[u:]
        earned[:u] += lower.earned[:u]
        cut = Cut(lower, upper, rising, falling)
        return Run(up, down, earned, lower.length + upper.length, lower.busy + upper.busy, cut)


def raised(earned: Floats, levels: int) -> Floats:
    """The same earnings with ``levels`` more packets waiting throughout."""
    lifted = earned.copy()
    lifted[..., WAITING:] += levels * earned[..., :WAITING]
    return lifted
