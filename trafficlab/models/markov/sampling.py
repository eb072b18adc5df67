"""Exact gaps of a MAP, at a cost that does not grow with its hidden transitions."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Floats
from trafficlab.core.jit import compiled, in_place

_JUMPS_WORTH_SKIPPING = 5  # seeded samples: hidden moves for each arrival
_TABLE_CELLS = 2**14  # in one level, so that the tables stay in the processor's cache
_NEVER = 2.0**-53  # rounding: the least chance that a draw can show


@dataclass(frozen=True)
class AliasSampler:
    """A chain of nodes whose moves are drawn from Walker's alias tables.

    ``moves`` holds twice the next node, plus 1 if the move brings an arrival. Without ``ticks``
    a node is a state, held for an exponential time of mean ``holds``. With them, each move
    passes that many ticks of a Poisson clock, which are ``holds[0]`` seconds apart on average.
    """

    starts: NDArray[np.intp]
    cuts: Floats
    moves: NDArray[np.int32]
    holds: Floats
    ticks: Floats | None = None

    @classmethod
    def of(cls, d0: Floats, d1: Floats, jumps_per_arrival: float) -> AliasSampler:
        """The faster of the two ways to sample this MAP."""
        states = np.arange(len(d0))
        if jumps_per_arrival > max(_JUMPS_WORTH_SKIPPING, len(d0) / 4):
            return _uniformised(d0, d1)
        cuts, picks = _alias_tables(np.hstack([d0 - np.diag(np.diag(d0)), d1]))
        moves = np.concatenate([2 * states, 2 * states + 1]).astype(np.int32)
        return cls(states, cuts, moves[picks], -1 / np.diag(d0))

    def gaps(self, n: int, state: int, rng: np.random.Generator) -> Floats:
        """``n`` gaps that follow an arrival which left the MAP in ``state``."""
        gaps, node = np.empty(n), int(self.starts[state])
        _walk(gaps, node, self.cuts, self.moves, self.holds, self.ticks, rng)
        return gaps if self.ticks is None else rng.standard_gamma(gaps) * self.holds[0]


def _uniformised(d0: Floats, d1: Floats) -> AliasSampler:
    """Draws the number of ticks of the uniformised chain up to an arrival, digit by digit.

    Node (level, i) stands for state i, given that the arrival falls in the next ``base`` blocks
    of ``base**level`` ticks. Its move picks the block, and the state at that block's start; at
    level 0, the state after the arrival.
    """
    n, clock = len(d0), -np.diag(d0).min()
    base, states = max(_TABLE_CELLS // n**2, 2), np.arange(n)
    survive, arrive = np.eye(n) + d0 / clock, d1 / clock
    weights, top = [], np.full(n, -1)
    while (unsure := (survive.sum(axis=1) > _NEVER) | (top < 0)).any():
        top += unsure
        block, blocks = np.eye(n), []
        for _ in range(base):
            blocks.append(block @ arrive)
            block = block @ survive
        weights.append(np.hstack(blocks))
        chance = weights[-1].sum(axis=1)
        survive, arrive = block, np.diag(chance)
        rare = chance < 0.5  # where rounding in the products could outweigh the chance to arrive
        survive[rare] *= ((1 - chance[rare]) / survive[rare].sum(axis=1))[:, None]
    cuts, picks = _alias_tables(np.vstack(weights))
    level = np.repeat(np.arange(len(weights)), n)[:, None]
    digit, state = np.divmod(picks, n)
    starts = top * n + states
    moves = np.where(level > 0, 2 * ((level - 1) * n + state), 2 * starts[state] + 1)
    ticks = digit * float(base) ** level + (level == 0)
    return AliasSampler(starts, cuts, moves.astype(np.int32), np.array([1 / clock]), ticks)


def _alias_tables(weights: Floats) -> tuple[Floats, NDArray[np.intp]]:
    """For each row: slot s gives column ``picks[2s]`` below ``cuts[s]``, else ``picks[2s + 1]``."""
    width = np.count_nonzero(weights, axis=1).max()
    columns = np.argsort(-weights, axis=1, kind="stable")[:, :width]
    kept = np.take_along_axis(weights, columns, axis=1)
    totals = kept.sum(axis=1, keepdims=True)
    cuts = np.ascontiguousarray(kept / np.where(totals > 0, totals, 1) * width)
    aliases = np.zeros(cuts.shape, dtype=np.int64)
    _fill_slots(cuts, aliases)
    picks = np.stack([columns, np.take_along_axis(columns, aliases, axis=1)], axis=2)
    return cuts + np.arange(width), picks.reshape(len(weights), -1)


@in_place
def _fill_slots(shares: Floats, aliases: NDArray[np.int64]) -> None:
    """Tops up each slot to 1 from its neighbours with more. Rows are in falling order."""
    for row in range(shares.shape[0]):
        share, giver = shares[row], 0
        while giver + 1 < share.size and share[giver + 1] >= 1:
            giver += 1
        for slot in range(giver + 1, share.size):
            aliases[row, slot] = giver
            share[giver] -= 1 - share[slot]
            while giver > 0 and share[giver] < 1:
                aliases[row, giver] = giver - 1
                share[giver - 1] -= 1 - share[giver]
                giver -= 1
        for slot in range(giver + 1):
            share[slot] = 1.0


@compiled
def _walk(
    gaps: Floats, node: int, cuts: Floats, moves: np.ndarray, holds: Floats, ticks: Floats | None,
    rng: np.random.Generator,
) -> None:  # fmt: skip
    """Fill ``gaps`` with seconds, or with counts of ``ticks`` where there are any."""
    done, elapsed, width = 0, 0.0, cuts.shape[1]
    while done < gaps.size:
        draw = rng.random() * width
        pick = 2 * int(draw) + (draw >= cuts[node, int(draw)])
        elapsed += rng.standard_exponential() * holds[node] if ticks is None else ticks[node, pick]
        node, arrived = moves[node, pick] >> 1, moves[node, pick] & 1
        gaps[done] = elapsed
        done += arrived
        elapsed *= 1 - arrived
