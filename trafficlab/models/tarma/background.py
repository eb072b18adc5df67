"""Blocks 1 to 3 together: the Gaussian streams Y, from their stationary state onwards."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg

from trafficlab.core.checks import Floats, Ints
from trafficlab.models.tarma.filters import ARMAFilter
from trafficlab.models.tarma.statespace import overlap, stationary_spread
from trafficlab.models.tarma.weighting import Weighting

# Blocks fit in the processor's cache. Their length never depends on what is asked for, so that
# chunks of any size join into the same sample, to the last digit.
_BLOCK_NUMBERS = 2**15
_SHORTEST_BLOCK = 2**10


class Background:
    """Independent normal sources, weighted by G(B) and then filtered."""

    def __init__(self, filters: Sequence[ARMAFilter], weighting: Weighting | None) -> None:
        self.filters = filters
        self.weighting = weighting or Weighting(np.eye(len(filters))[:, :, None])
        self._independent = weighting is None
        self._spread = self._start_spread()

    def correlation(self, first: int, second: int, lags: Ints) -> Floats:
        """Equation 10: the correlation of ``Y_first[n]`` with ``Y_second[n + k]`` at each lag k."""
        white = self.weighting.xcf(self.weighting.lags, first, second)
        used = np.abs(white) > 1e-14
        shifted = lags[..., None] - self.weighting.lags[used]
        distinct, places = np.unique(shifted, return_inverse=True)
        shared = overlap(self.filters[first]._system, self.filters[second]._system, distinct)
        return np.asarray(shared[places.reshape(shifted.shape)] @ white[used])

    def blocks(self, rng: np.random.Generator) -> Iterator[list[Floats]]:
        """The next stretch of every stream, without end."""
        _, sources, delays = self.weighting.taps.shape
        ends = np.cumsum([len(each._sections) for each in self.filters])[:-1]
        remote = np.split(
            (self._spread @ rng.standard_normal(len(self._spread))).reshape(-1, 2), ends
        )
        states = [np.zeros_like(state) for state in remote]
        pending = np.zeros((len(self.filters), delays - 1))
        if delays > 1:  # the latest draws are still inside G(B), so they are run through it
            self._filtered(
                self._weighted(rng.standard_normal((sources, delays - 1)), pending), states
            )
        states = [recent + old for recent, old in zip(states, remote, strict=True)]
        shape = sources, max(_BLOCK_NUMBERS // sources, _SHORTEST_BLOCK)
        while True:
            yield self._filtered(self._weighted(rng.standard_normal(shape), pending), states)

    def _weighted(self, draws: Floats, pending: Floats) -> Floats:
        """X for these draws. ``pending`` holds what earlier draws add to it, and is brought on."""
        if self._independent:
            return draws
        length, spill = draws.shape[1], pending.shape[1]
        mixed = np.pad(pending, ((0, 0), (0, length)))
        for stream, taps in enumerate(self.weighting.taps):
            for delay, delayed in enumerate(taps.T @ draws):
                mixed[stream, delay : delay + length] += delayed
        pending[:] = mixed[:, length : length + spill]
        return mixed[:, :length]

    def _filtered(self, white: Floats, states: list[Floats]) -> list[Floats]:
        from scipy.signal import sosfilt

        streams = []
        for place, each in enumerate(self.filters):
            stream, states[place] = sosfilt(each._sections, white[place], zi=states[place])
            streams.append(stream)
        return streams

    def _start_spread(self) -> Floats:
        """A square root of the covariance that draws long past leave in the filters' states."""
        entries = []
        for each, taps in zip(self.filters, self.weighting.taps, strict=True):
            system = each._system
            entry = np.zeros((system.b.size, len(taps)))
            for at_delay in taps.T:
                entry = system.a @ entry + np.outer(system.b, at_delay)
            entries.append(entry)
        move = linalg.block_diag(*(each._system.a for each in self.filters))
        to_zi = linalg.block_diag(*(each._system.to_zi for each in self.filters))
        spread = to_zi @ stationary_spread(move, np.vstack(entries))
        axes, sizes, _ = np.linalg.svd(spread, full_matrices=False)
        # The symmetric root is unique, so a seed gives the same path whatever signs the axes have.
        return np.asarray((axes * sizes) @ axes.T)
