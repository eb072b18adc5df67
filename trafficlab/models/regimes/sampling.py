"""Tables of shares, Markov chains that walk through them, and stratified sampling by rank."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import refusal
from trafficlab.core.jit import in_place

REMEDY = 'Make the model with tl.fit(trace, "regimes").'
MOST_SYMBOLS = 64  # guard: each step of a chain visits them all


def require(condition: Any, what: str) -> None:
    """Refuse parameters that break the rule ``what``."""
    if not condition:
        raise refusal(
            "invalid-model", "In a regime model, {what}. {remedy}", what=what, remedy=REMEDY
        )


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
    symbols = np.empty((chains.size, length), dtype=np.uint8)
    _walk(steps, chains, rng.random(symbols.shape), symbols)
    return symbols


@in_place
def _walk(steps: Floats, chains: Ints, uniforms: Floats, symbols: NDArray[np.uint8]) -> None:
    count = steps.shape[2]
    for row in range(chains.size):
        chain, last = chains[row], count
        for i in range(uniforms.shape[1]):
            symbol = 0
            for other in range(count - 1):
                symbol += uniforms[row, i] >= steps[chain, last, other]
            symbols[row, i] = last = symbol


def fitting_generator() -> np.random.Generator:
    """The random numbers of a fit. No whole-number seed gives them, so scoring never meets them."""
    return np.random.default_rng(np.random.SeedSequence(0, spawn_key=(1,)))


def rising_order(values: Floats) -> Ints:
    """The places of ``values`` from the least to the greatest; ties keep their order.

    Each place is packed under its value's leading bits, which sorts several times faster than
    ``argsort`` and breaks ties alike on every machine.
    """
    bits = max(values.size - 1, 1).bit_length()
    span = float(values.max() - values.min()) or 1.0
    keys = ((values - values.min()) / span * 2.0 ** (62 - bits)).astype(np.int64)
    keys <<= bits
    keys |= np.arange(values.size)
    keys.sort()
    keys &= (1 << bits) - 1
    return keys


def stratified_uniforms(count: int, rng: np.random.Generator) -> Floats:
    """One uniform value from each of ``count`` equal parts of 0 to 1, rising."""
    return (np.arange(count) + rng.random(count)) / count


def stratified_uniforms_by_group(groups: Ints, rng: np.random.Generator) -> Floats:
    """Uniform values that are spread evenly within each group, in random order."""
    order = rising_order(groups + rng.random(groups.size))
    counts, group = np.bincount(groups), groups[order]
    places = np.arange(groups.size) - (np.cumsum(counts) - counts)[group]
    uniforms = np.empty(groups.size)
    uniforms[order] = (places + rng.random(groups.size)) / counts[group]
    return uniforms
