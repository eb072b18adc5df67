"""The whole queue as two runs of levels that feed each other, and the way back to single levels."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.progress import Progress
from trafficlab.queueing.solved.elimination import stationary
from trafficlab.queueing.solved.levels import ARRIVALS, TIME, Ladder, Run, raised

_NEVER = 1e-120  # without a buffer limit, levels end where the chance of getting there is this
_MOST_DOUBLINGS = 52
_USUAL_DOUBLINGS = 30
_LEVELS_AT_A_TIME = 4096


@dataclass(frozen=True)
class Equilibrium:
    """The runs ``below`` and ``above`` a cut, and the flows into each in one unit of time."""

    below: Run
    above: Run
    into_below: Floats
    into_above: Floats

    @classmethod
    def of(cls, ladder: Ladder, buffer: int | None, load: float, progress: Progress) -> Equilibrium:
        """Stack the levels up to ``buffer``, and cut them at the end that is visited most."""
        below, above = ladder.empty, ladder.full
        for run in _middle_runs(ladder, buffer, progress.part(0, 0.7)):
            progress(0.7 + 0.3 * run.length.bit_length() / _MOST_DOUBLINGS, "Joining levels")
            if load > 1:
                below = ladder.join(below, run)
            else:
                above = ladder.join(run, above)
        u = below.ways_up
        falling = stationary(np.maximum(below.up[u:] @ above.down[:u], 0))
        into_below = np.concatenate([np.zeros(u), falling])
        into_above = np.concatenate([falling @ below.up[u:], np.zeros_like(falling)])
        time = (into_below @ below.earned + into_above @ above.earned)[TIME]
        return cls(below, above, into_below / time, into_above / time)

    @property
    def top(self) -> int:
        """The highest level."""
        return self.below.length + self.above.length - 1

    @property
    def totals(self) -> Floats:
        """What all levels earn in one unit of time."""
        upper = raised(self.into_above @ self.above.earned, self.below.busy)
        return np.asarray(self.into_below @ self.below.earned + upper)

    def shares(self, levels: Ints) -> Floats:
        """``[i, 0]`` is the share at ``levels[i]`` and ``[i, 1]`` that above, of TIME and ARRIVALS.

        The levels are distinct, rising, and no higher than the top.
        """
        found = np.zeros((levels.size, 2, 4))
        ends = (
            (self.below, 0, self.into_below, self.into_above @ self.above.earned),
            (self.above, self.below.length, self.into_above, np.zeros(4)),
        )
        for first in range(0, levels.size, _LEVELS_AT_A_TIME):
            some = slice(first, first + _LEVELS_AT_A_TIME)
            for run, start, flow, beyond in ends:
                _descend(
                    run, np.array([start]), flow[None], beyond[None], levels[some], found[some]
                )
        kinds = [TIME, ARRIVALS]
        return np.clip(found[:, :, kinds] / self.totals[kinds], 0, 1)


def _middle_runs(ladder: Ladder, buffer: int | None, progress: Progress) -> list[Run]:
    """Runs of 2ᵏ levels that together fill the space between the empty and the full level."""
    runs = [ladder.middle]
    while buffer is None or 2 * runs[-1].length < buffer:
        last = runs[-1]
        if buffer is None and np.abs(last.up[: last.ways_up]).max() < _NEVER:
            return [last]
        if len(runs) > _MOST_DOUBLINGS:
            raise TrafficLabError(
                "The load is so near 100% that the queue has no practical end. Lower it, or give "
                "a buffer."
            )
        progress(len(runs) / _USUAL_DOUBLINGS, "Doubling the levels")
        runs.append(ladder.join(last, last))
    return [run for run in runs if run.length & (buffer - 1)]


def _descend(
    run: Run, starts: Ints, flows: Floats, beyond: Floats, levels: Ints, found: Floats
) -> None:
    """Fill ``found`` for the ``levels`` inside the copies of ``run`` that begin at ``starts``.

    Each copy has its row of ``flows`` in, and of what is earned ``beyond`` its top.
    """
    first = np.searchsorted(levels, starts)
    wanted = first < np.searchsorted(levels, starts + run.length)
    if not wanted.any():
        return
    starts, flows, beyond = starts[wanted], flows[wanted], beyond[wanted]
    if (cut := run.cut) is None:
        found[first[wanted]] = np.stack([flows @ run.earned, beyond], axis=1)
        return
    into_lower = np.hstack([flows[:, : run.ways_up], flows @ cut.falling])
    into_upper = np.hstack([flows @ cut.rising, flows[:, run.ways_up :]])
    lower = starts, into_lower, beyond + into_upper @ cut.upper.earned
    upper = starts + cut.lower.length, into_upper, beyond
    if cut.lower is cut.upper:
        starts, flows = np.append(starts, upper[0]), np.vstack([into_lower, into_upper])
        _descend(cut.lower, starts, flows, np.vstack([lower[2], beyond]), levels, found)
    else:
        _descend(cut.lower, *lower, levels, found)
        _descend(cut.upper, *upper, levels, found)
