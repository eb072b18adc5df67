"""Tables of shares: their checks, and Markov chains that walk through them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.jit import compiled

REMEDY = 'Make the model with tl.fit(trace, "regimes").'
MOST_SYMBOLS = 64


def require(condition: Any, what: str) -> None:
    """Refuse parameters that break the rule ``what``."""
    if not condition:
        raise TrafficLabError(f"In a regime model, {what}. {REMEDY}")


def table(name: str, values: Any, dimensions: int) -> Floats:
    """A read-only array of shares, from 0 to 1, with so many ``dimensions``."""
    given = np.array(values, dtype=object)
    require(given.ndim == dimensions and given.size, f"{name} needs {dimensions} even dimensions")
    flat = checks.vector(name, given.ravel().tolist(), nonnegative=True)
    require(flat.max() <= 1, f"{name} cannot be above 1")
    return flat.reshape(given.shape)


def normalised(weights: Floats) -> Floats:
    """Rows that add up to 1. A row of zeros becomes even."""
    totals = weights.sum(axis=-1, keepdims=True)
    even = np.full(weights.shape, 1 / weights.shape[-1])
    return np.asarray(np.divide(weights, totals, out=even, where=totals > 0))


def cumulative(weights: Floats) -> Floats:
    """Running shares along each row, ending at exactly 1."""
    running = np.cumsum(normalised(weights), axis=-1)
    return np.asarray(running / running[..., -1:])


def walk(pairs: Floats, chains: Ints, length: int, rng: np.random.Generator) -> NDArray[np.uint8]:
    """A row of ``length`` symbols for each entry of ``chains``.

    ``pairs[k, a, b]`` is how often b follows a in chain k. A row starts as its chain's pairs do.
    """
    starts = pairs.sum(axis=2)[:, None]
    rows = np.where(pairs.any(axis=2, keepdims=True), pairs, starts)
    steps = cumulative(np.concatenate([rows, starts], axis=1))
    return _walk(steps, chains, rng.random((chains.size, length)))


@compiled
def _walk(steps: Floats, chains: Ints, uniforms: Floats) -> NDArray[np.uint8]:
    symbols = np.empty(uniforms.shape, dtype=np.uint8)
    count = steps.shape[2]
    for row in range(chains.size):
        chain, last = chains[row], count
        for i in range(uniforms.shape[1]):
            symbol = 0
            for other in range(count - 1):
                symbol += uniforms[row, i] >= steps[chain, last, other]
            symbols[row, i] = last = symbol
    return symbols
