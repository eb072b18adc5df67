"""The equilibrium of a quasi-birth-death (QBD) process, by logarithmic reduction.

A block of consecutive levels is known only by how the queue enters and leaves it. Two blocks join
into one of the same form, so twenty doublings span a million levels. A join only adds, multiplies
and divides positive numbers, which keeps the relative accuracy of tiny chances.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import refusal
from trafficlab.core.markov import fundamental_matrix, stationary_distribution
from trafficlab.core.progress import Progress

# The rewards of a stay: its length, the arrivals during it, and both times the packets waiting.
TIME, ARRIVALS, WAITING, ARRIVALS_WAITING = range(4)


@dataclass(frozen=True, eq=False, repr=False)
class Crossings:
    """The mean crossings between the ``lower`` and ``upper`` part, for each way into a block."""

    lower: LevelBlock
    upper: LevelBlock
    rising: Floats
    falling: Floats


@dataclass(frozen=True, eq=False, repr=False)
class LevelBlock:
    """``length`` levels. Rows are the ways in: first those from below, then those from above.

    ``up`` and ``down`` hold the chances of each way out, and ``rewards`` its rewards.
    ``busy`` counts the levels other than level 0; waiting is counted from the first of them.
    """

    up: Floats
    down: Floats
    rewards: Floats
    length: int = 1
    busy: int = 1
    cut: Crossings | None = None

    @classmethod
    def level(
        cls, up: Floats, down: Floats, time: Floats, arrivals: Floats, *, busy: int = 1
    ) -> LevelBlock:
        """A single level."""
        rewards = np.column_stack([time, arrivals, np.zeros((time.size, 2))])
        return cls(up, down, rewards, busy=busy)

    @property
    def ways_up(self) -> int:
        """How many rows enter from below."""
        return int(self.up.shape[1])


@dataclass(frozen=True)
class QBDLevels:
    """The ``empty`` level, any ``middle`` one, and the ``full`` one.

    A vector over the ways up holds the probability ``vector @ mass``.
    """

    empty: LevelBlock
    middle: LevelBlock
    full: LevelBlock
    mass: Floats

    def join(self, lower: LevelBlock, upper: LevelBlock) -> LevelBlock:
        """The block that has ``upper`` on top of ``lower``."""
        u = lower.ways_up
        bounce = lower.up[u:]
        escape = lower.down[u:].sum(axis=1) + bounce @ (upper.up[:u] @ self.mass)
        loops = fundamental_matrix(np.maximum(bounce @ upper.down[:u], 0), escape)
        falling = np.vstack([lower.up[:u] @ upper.down[:u], upper.down[u:]]) @ loops
        rising = falling @ bounce
        rising[:u] += lower.up[:u]

        lifted = raised(upper.rewards, lower.busy)
        up, down = rising @ upper.up[:u], falling @ lower.down[u:]
        rewards = rising @ lifted[:u] + falling @ lower.rewards[u:]
        up[u:] += upper.up[u:]
        down[:u] += lower.down[:u]
        rewards[u:] += lifted[u:]
        rewards[:u] += lower.rewards[:u]
        cut = Crossings(lower, upper, rising, falling)
        return LevelBlock(
            up, down, rewards, lower.length + upper.length, lower.busy + upper.busy, cut
        )


def raised(rewards: Floats, levels: int) -> Floats:
    """The same rewards with ``levels`` more packets waiting throughout."""
    lifted = rewards.copy()
    lifted[..., WAITING:] += levels * rewards[..., :WAITING]
    return lifted


_NEVER = 1e-120  # without a buffer limit, levels end where the chance of getting there is this
_MOST_DOUBLINGS = 52  # guard: floats count 2^52 levels exactly
_USUAL_DOUBLINGS = 30  # display: scales the progress bar
_LEVELS_AT_A_TIME = 4096  # cost: bounds memory


@dataclass(frozen=True)
class Equilibrium:
    """The blocks ``below`` and ``above`` a cut, and the flows into each in one unit of time."""

    below: LevelBlock
    above: LevelBlock
    into_below: Floats
    into_above: Floats

    @classmethod
    def of(cls, qbd: QBDLevels, buffer: int | None, load: float, progress: Progress) -> Equilibrium:
        """Stack the levels up to ``buffer``, and cut them at the end that is visited most."""
        below, above = qbd.empty, qbd.full
        for block in _doubled_blocks(qbd, buffer, progress.part(0, 0.7)):
            progress(0.7 + 0.3 * block.length.bit_length() / _MOST_DOUBLINGS, "Joining levels")
            if load > 1:
                below = qbd.join(below, block)
            else:
                above = qbd.join(block, above)
        u = below.ways_up
        falling = stationary_distribution(np.maximum(below.up[u:] @ above.down[:u], 0))
        into_below = np.concatenate([np.zeros(u), falling])
        into_above = np.concatenate([falling @ below.up[u:], np.zeros_like(falling)])
        time = (into_below @ below.rewards + into_above @ above.rewards)[TIME]
        return cls(below, above, into_below / time, into_above / time)

    @property
    def top(self) -> int:
        """The highest level."""
        return self.below.length + self.above.length - 1

    @property
    def totals(self) -> Floats:
        """The rewards of all levels in one unit of time."""
        upper = raised(self.into_above @ self.above.rewards, self.below.busy)
        return np.asarray(self.into_below @ self.below.rewards + upper)

    def shares(self, levels: Ints) -> Floats:
        """``[i, 0]`` is the share at ``levels[i]`` and ``[i, 1]`` that above, of TIME and ARRIVALS.

        The levels are distinct, rising, and no higher than the top.
        """
        found = np.zeros((levels.size, 2, 4))
        ends = (
            (self.below, 0, self.into_below, self.into_above @ self.above.rewards),
            (self.above, self.below.length, self.into_above, np.zeros(4)),
        )
        for first in range(0, levels.size, _LEVELS_AT_A_TIME):
            some = slice(first, first + _LEVELS_AT_A_TIME)
            for block, start, flow, beyond in ends:
                _descend(
                    block, np.array([start]), flow[None], beyond[None], levels[some], found[some]
                )
        kinds = [TIME, ARRIVALS]
        return np.clip(found[:, :, kinds] / self.totals[kinds], 0, 1)


def _doubled_blocks(qbd: QBDLevels, buffer: int | None, progress: Progress) -> list[LevelBlock]:
    """Blocks of 2ᵏ levels that together fill the space between the empty and the full level."""
    blocks = [qbd.middle]
    while buffer is None or 2 * blocks[-1].length < buffer:
        last = blocks[-1]
        if buffer is None and np.abs(last.up[: last.ways_up]).max() < _NEVER:
            return [last]
        if len(blocks) > _MOST_DOUBLINGS:
            raise refusal(
                "overloaded",
                "The load is so near 100% that the queue has no practical end. Lower it, or give "
                "a buffer.",
            )
        progress(len(blocks) / _USUAL_DOUBLINGS, "Doubling the levels")
        blocks.append(qbd.join(last, last))
    return [block for block in blocks if block.length & (buffer - 1)]


def _descend(
    block: LevelBlock, starts: Ints, flows: Floats, beyond: Floats, levels: Ints, found: Floats
) -> None:
    """Fill ``found`` for the ``levels`` inside the copies of ``block`` that begin at ``starts``.

    Each copy has its row of ``flows`` in, and of the rewards ``beyond`` its top.
    """
    first = np.searchsorted(levels, starts)
    wanted = first < np.searchsorted(levels, starts + block.length)
    if not wanted.any():
        return
    starts, flows, beyond = starts[wanted], flows[wanted], beyond[wanted]
    if (cut := block.cut) is None:
        found[first[wanted]] = np.stack([flows @ block.rewards, beyond], axis=1)
        return
    into_lower = np.hstack([flows[:, : block.ways_up], flows @ cut.falling])
    into_upper = np.hstack([flows @ cut.rising, flows[:, block.ways_up :]])
    lower = starts, into_lower, beyond + into_upper @ cut.upper.rewards
    upper = starts + cut.lower.length, into_upper, beyond
    if cut.lower is cut.upper:
        starts, flows = np.append(starts, upper[0]), np.vstack([into_lower, into_upper])
        _descend(cut.lower, starts, flows, np.vstack([lower[2], beyond]), levels, found)
    else:
        _descend(cut.lower, *lower, levels, found)
        _descend(cut.upper, *upper, levels, found)
