"""Ranks and random numbers, by which fresh traffic is put where the cascade calls for it."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Floats, Ints


def own_generator() -> np.random.Generator:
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


def even_uniforms(count: int, rng: np.random.Generator) -> Floats:
    """One uniform value from each of ``count`` equal parts of 0 to 1, rising."""
    return (np.arange(count) + rng.random(count)) / count


def even_uniforms_by_group(groups: Ints, rng: np.random.Generator) -> Floats:
    """Uniform values that are spread evenly within each group, in random order."""
    order = rising_order(groups + rng.random(groups.size))
    counts, group = np.bincount(groups), groups[order]
    places = np.arange(groups.size) - (np.cumsum(counts) - counts)[group]
    uniforms = np.empty(groups.size)
    uniforms[order] = (places + rng.random(groups.size)) / counts[group]
    return uniforms
