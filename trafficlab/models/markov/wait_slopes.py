"""Quantiles of the wait at a FIFO server, and their slopes, quick enough to steer a search.

The wait is the highest point of a walk that falls through each gap and rises through each service,
taken backwards in time. A product of MAP(2)s and renewal processes has the same law backwards.
With a rational transform for the service, the tail is a sum of exponentials from one eigenproblem.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trafficlab.core.checks import Floats

_GRID = np.append(0, np.geomspace(0.05, 1e9, 110))  # waits, in mean service times


@dataclass(frozen=True)
class Service:
    """A service time of mean 1 with the tail ``(entry @ expm(generator x))[0]``.

    It may be no true distribution: that is how two phases keep four moments of a constant time.
    """

    entry: Floats
    generator: Floats

    @classmethod
    def of(cls, sizes: Floats | None) -> Service:
        """Padé's approximation to the transform of ``sizes``, or of a constant for None."""
        work = np.ones(1) if sizes is None else sizes / sizes.mean()
        squares = work * work
        r2, r3, r4 = squares.mean() / 2, (squares * work).mean() / 6, (squares**2).mean() / 24
        # The tail's transform is (1 + b s) / (1 + a1 s + a2 s²).
        if abs(pivot := r2**2 - r3) > 1e-6:
            a1, a2 = (r2 * r3 - r4) / pivot, (r3**2 - r2 * r4) / pivot
            b, s = a1 - r2, 1j * np.geomspace(0.01, 1000, 50)
            transform = 1 - s * (1 + b * s) / (1 + a1 * s + a2 * s * s)
            if a1 > 0 and a2 > 1e-6 and np.abs(transform).max() <= 1 + 1e-9:
                return cls(np.array([b, 1]) / a2, np.array([[-a1 / a2, -1 / a2], [1, 0]]))
        return cls(np.array([1 / r2]), np.array([[-1 / r2]]))


class Waits:
    """The ``quantiles`` of the wait in mean service times, for a MAP with rates in the same unit.

    The queue starts empty, and has had ``age`` arrivals on average, as in a trace of finite length.
    """

    def __init__(
        self, d0: Floats, d1: Floats, start: Floats, service: Service, age: float,
        levels: Sequence[float],
    ) -> None:  # fmt: skip
        self._service, self._alive, self._start = service, 1 - 1 / (1 + age), start
        n, phases = len(d0), service.entry.size
        rising = n * phases
        self._finish = np.kron(np.eye(n), -service.generator[:, :1])
        top = np.hstack([np.kron(np.eye(n), service.generator), self._finish])
        self._bottom = self._falling_rows(d0, d1)
        values, vectors = np.linalg.eig(np.vstack([top, self._bottom]))
        decaying = np.argsort(values.real)[:rising]
        self._rates, self._vectors = values[decaying], vectors[:, decaying]
        self._inverse = np.linalg.inv(self._vectors[:rising])
        self._left = start @ self._vectors[rising:]
        self._right = self._inverse[:, ::phases].sum(axis=1)
        self.quantiles = self._quantiles(1 - np.asarray(levels))

    def slopes(self, d0: Floats, d1: Floats, start: Floats) -> Floats:
        """How the quantiles (rows) change along each of a stack of changes (columns) to the MAP."""
        rising, rates = self._rates.size, self._rates
        falling = self._vectors[rising:]
        # The chances Ψ of climbing back obey a Riccati equation, whose slope is a Sylvester one.
        climb = (falling @ self._inverse).real
        others, basis = np.linalg.eig(self._bottom[:, rising:] - climb @ self._finish)
        x = self.quantiles[:, None]
        decay = _exp(rates * x)
        apart = rates[:, None] - rates
        same = np.abs(apart) < 1e-7 * np.abs(rates)
        divided = (decay[:, :, None] - decay[:, None, :]) / np.where(same, 1, apart)
        divided = np.where(same, (x * decay)[:, :, None], divided)
        through = (self._inverse @ self._finish @ basis).T * self._left
        weights = (self._start @ basis)[:, None] * decay[:, None, :] + through @ divided
        weights = weights * self._right / (rates - others[:, None])
        by_entry = (np.linalg.inv(basis).T @ weights @ self._vectors.T).real
        changes = self._falling_rows(d0, d1).reshape(len(d0), -1)
        tail = by_entry.reshape(x.size, -1) @ changes.T
        tail += ((decay * self._right) @ falling.T).real @ start.T
        density = -(decay @ (self._left * self._right * rates)).real
        return np.asarray(np.where(x > 0, tail / np.maximum(density, 1e-300)[:, None], 0))

    def _falling_rows(self, d0: Floats, d1: Floats) -> Floats:
        entry = self._alive * self._service.entry
        into_service = (d1[..., None] * entry).reshape(*d1.shape[:-1], -1)
        return -np.concatenate([into_service, d0 + (self._alive - entry[0]) * d1], axis=-1)

    def _quantiles(self, tails: Floats) -> Floats:
        weights = self._left * self._right
        on_grid = np.minimum.accumulate((_exp(self._rates * _GRID[:, None]) @ weights).real)
        x = np.interp(-np.log(tails), -np.log(np.maximum(on_grid, 1e-300)), _GRID)
        decay = _exp(self._rates * x[:, None])
        tail, slope = (decay @ weights).real, (decay @ (weights * self._rates)).real
        newton = (tail - tails) / np.maximum(-slope, 1e-300)
        return np.asarray(x + np.clip(newton, -0.1 * x, 0.1 * x))


def _exp(exponents: np.ndarray) -> np.ndarray:
    """Skips what would vanish anyway, and never overflows."""
    alive = (exponents.real > -40) & (exponents.real < 1)
    return np.asarray(np.exp(exponents, out=np.zeros_like(exponents), where=alive))
