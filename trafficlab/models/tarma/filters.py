"""Block 3: the ARMA filter that gives a stream its autocorrelation, and its state-space form."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import refusal
from trafficlab.core.matrix_powers import power_form
from trafficlab.models.gaussian.polynomials import inverse_roots
from trafficlab.models.record import Record

_DOUBLINGS = 62  # guard: 2^62 steps outlast the largest pole
_FORGOTTEN = 1e-16  # rounding: a state has died away


class StateSpace(NamedTuple):
    """``y = c · state + d x``, after which ``state`` becomes ``a state + b x``."""

    a: Floats
    b: Floats
    c: Floats
    d: float
    to_zi: Floats
    """Turns a state into the flattened ``zi`` of ``scipy.signal.sosfilt``."""
    sections: Floats
    """The same filter as second-order sections."""

    @classmethod
    def of(cls, sections: Floats) -> StateSpace:
        """The system of second-order sections.

        Each section's state is sheared until its matrix has an equal diagonal. Powers of the
        unsheared matrix cancel badly when two poles lie close together near 1.
        """
        from scipy.signal import sosfilt

        size = 2 * len(sections)
        shear = np.kron(np.diag(sections[:, 4] / 2), [[0, 0], [1, 0]])
        to_zi, from_zi = np.eye(size) + shear, np.eye(size) - shear
        probes = linalg.block_diag(to_zi.T, 1)  # a step from each unit state, and from a unit input
        before = probes[:, :size].reshape(size + 1, -1, 2).transpose(1, 0, 2)
        outputs, after = sosfilt(sections, probes[:, size:], zi=before)
        moves = from_zi @ after.transpose(0, 2, 1).reshape(size, size + 1)
        c, d = outputs[:size, 0], outputs[size, 0]
        return cls(moves[:, :size], moves[:, size], c, d, to_zi, sections)


def stationary_covariance_root(move: Floats, entry: Floats) -> Floats:
    """An L with ``L Lᵀ = Σ move^k entry (move^k entry)ᵀ``, by doubling the number of terms.

    The square root keeps a faint slow state, which the sum itself would lose to rounding.
    """
    spread = entry
    for _ in range(_DOUBLINGS):
        if np.abs(move).max() < _FORGOTTEN:
            break
        spread = np.transpose(np.linalg.qr(np.hstack([spread, move @ spread]).T, mode="r"))
        move = move @ move
    return spread


def impulse_overlap(first: StateSpace, second: StateSpace, lags: Ints) -> Floats:
    """``Σ h₁[m] h₂[m + k]`` of two impulse responses, at each lag k of either sign."""
    move, entry = linalg.block_diag(first.a, second.a), np.append(first.b, second.b)
    one, two = np.split(stationary_covariance_root(move, entry[:, None]), [first.b.size])
    result = np.full(lags.shape, (first.c @ one) @ (second.c @ two) + first.d * second.d)
    for early, late, shared, steps in (
        (first, second, two @ (first.c @ one), lags),
        (second, first, one @ (second.c @ two), -lags),
    ):
        start = late.a @ shared + late.b * early.d
        result[steps > 0] = power_form(start, late.a.T, late.c, steps[steps > 0] - 1)
    return result


Factors = tuple[tuple[float, ...], ...]
Roots = NDArray[np.complex128]

_HIGHEST_ORDER = 64  # guard: of either side
_LARGEST_POLE = 1 - 1e-12  # rounding: keeps a pole off the unit circle
_LARGEST_COEFFICIENT = 1e9  # guard: keeps the variance finite
_FAST = 0.99  # seeded samples: a root that may share a section with a slow one


@dataclass(frozen=True, eq=False, repr=False)
class ARMAFilter(Record):
    """The filter that gives a TARMA stream its autocorrelation.

    ``(1 - φ₁B - …) Y = gain · (1 - θ₁B - …) X``, with the gain that gives Y unit variance.

    Parameters
    ----------
    ar : float, list or list of lists, optional
        The φ, with the signs of Box and Jenkins. A list of lists is a product of such factors,
        which keeps poles near 1 exact where their product would not.
    ma : float, list or list of lists, optional
        The θ, likewise.

    References
    ----------
    Laner, Svoboda and Rupp, "Parsimonious Network Traffic Modeling by Transformed ARMA Models",
    IEEE Access 2, 2014.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.ARMAFilter(ar=0.5).acf([1, 2]).round(3).tolist()
    [0.5, 0.25]
    >>> tl.models.ARMAFilter(ar=[[0.999], [0.5]], ma=[0.99])
    <ARMAFilter: (1 - 0.999B)(1 - 0.5B) Y = 0.8113 (1 - 0.99B) X>
    """

    ar: Any = ()
    ma: Any = ()

    def __post_init__(self) -> None:
        self._set(ar=_factors("ar", self.ar), ma=_factors("ma", self.ma))
        if (largest := np.abs(self.poles).max(initial=0)) > _LARGEST_POLE:
            raise refusal(
                "unstable-filter",
                "The filter is not stationary: a pole has size {largest:.6g}. Choose ar so that "
                "all poles are smaller than 1, or give them to ARMAFilter.from_roots.",
                largest=largest,
            )

    @classmethod
    def from_roots(cls, poles: ArrayLike = (), zeros: ArrayLike = ()) -> ARMAFilter:
        """The filter ``Π(1 - pole B) Y = gain · Π(1 - zero B) X``.

        Parameters
        ----------
        poles : array_like, optional
            Each is smaller than 1 in size. Complex ones come in conjugate pairs.
        zeros : array_like, optional
            Complex ones come in pairs here too.

        Returns
        -------
        ARMAFilter
            The filter, in factors.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.ARMAFilter.from_roots([0.5j, -0.5j, 0.9], [0.3]).order
        (3, 1)
        """
        return cls(_factors_of("poles", poles), _factors_of("zeros", zeros))

    @property
    def order(self) -> tuple[int, int]:
        """The (p, q) of ARMA(p,q)."""
        return sum(map(len, self.ar)), sum(map(len, self.ma))

    @property
    def poles(self) -> Roots:
        """The inverse roots of the AR side. A pole p remembers about ``1/(1 - |p|)`` steps."""
        return _roots(self.ar)

    @property
    def zeros(self) -> Roots:
        """The inverse roots of the MA side."""
        return _roots(self.ma)

    def acf(self, lags: ArrayLike) -> Floats:
        """The autocorrelation of Y at each lag.

        Parameters
        ----------
        lags : array_like of int
            Distances between entries, in steps or in arrivals.

        Returns
        -------
        ndarray
            The correlation at each lag.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.ARMAFilter(ar=0.5).acf([1, 2]).round(3).tolist()
        [0.5, 0.25]
        """
        return impulse_overlap(self._system, self._system, checks.lag_array(lags))

    @property
    def equation(self) -> str:
        """The difference equation, in factors."""
        sides = [_written(self.ar), "Y =", f"{self._system.d:.4g}", _written(self.ma), "X"]
        return " ".join(filter(None, sides)) if self.ar or self.ma else "Y = X"

    def __repr__(self) -> str:
        return f"<ARMAFilter: {self.equation}>"

    @cached_property
    def _system(self) -> StateSpace:
        """The gain is in the first section."""
        rows = [
            _quadratic(top) + _quadratic(bottom) for top, bottom in _units(self.poles, self.zeros)
        ]
        sections = np.array(rows or [[1.0, 0.0, 0.0] * 2])
        unscaled = StateSpace.of(sections)
        with np.errstate(all="ignore"):
            variance = impulse_overlap(unscaled, unscaled, np.zeros(1, dtype=np.int64))[0]
        if not 0 < variance < np.inf:
            raise refusal(
                "unstable-filter", "The filter's variance cannot be computed. Lower its order."
            )
        sections[0, :3] /= np.sqrt(variance)
        return StateSpace.of(sections)


def state_space(arma: ARMAFilter) -> StateSpace:
    """The filter, scaled to unit variance, in the form that runs and is analysed."""
    return arma._system


def _factors(name: str, given: Any) -> Factors:
    items = list(given) if np.iterable(given) and not isinstance(given, str) else [given]
    rows = items if items and all(map(np.iterable, items)) else [items]
    factors = tuple(tuple(checks.vector(name, row).tolist()) for row in rows if len(row))
    if sum(map(len, factors)) > _HIGHEST_ORDER or any(
        abs(value) > _LARGEST_COEFFICIENT for factor in factors for value in factor
    ):
        raise refusal(
            "invalid-model",
            "{name} takes at most {order} coefficients, none above {largest:g} in size. Use a "
            "smaller filter.",
            name=name,
            order=_HIGHEST_ORDER,
            largest=_LARGEST_COEFFICIENT,
        )
    return factors


def _factors_of(name: str, roots: ArrayLike) -> list[list[float]]:
    try:
        given = np.asarray(roots, dtype=np.complex128).ravel()
    except (TypeError, ValueError):
        raise refusal(
            "not-numbers", "{name} must be numbers, such as [0.99, 0.5].", name=name
        ) from None
    upper, lower = np.sort(given[given.imag > 0]), np.sort(given[given.imag < 0].conj())
    if upper.size != lower.size or not (np.allclose(upper, lower) and np.isfinite(given).all()):
        raise refusal(
            "invalid-model",
            "{name} must be finite, and each complex one needs its conjugate.",
            name=name,
        )
    real = np.sort(given[given.imag == 0].real)[::-1]
    return [[root] for root in real] + [[2 * root.real, -(abs(root) ** 2)] for root in upper]


def _roots(factors: Factors) -> Roots:
    return np.concatenate([np.empty(0, dtype=np.complex128), *map(inverse_roots, factors)])


def _units(poles: Roots, zeros: Roots) -> list[tuple[Roots, Roots]]:
    """The zeros and poles of each section. Digits are lost unless every section's gain is mild.

    So each pole takes its nearest zero, and a slow real pole shares only with a fast one.
    """
    spare = list(zeros[zeros.imag >= 0])
    singles: list[tuple[list[complex], list[complex]]] = []
    full = singles.copy()
    for pole in sorted(poles[poles.imag >= 0], key=lambda p: (p.imag == 0, -abs(p))):
        own = [pole, pole.conjugate()] if pole.imag else [pole]
        taken: list[complex] = []
        for zero in sorted(spare, key=lambda z: abs(z - pole)):
            if len(taken) + 1 + bool(zero.imag) <= len(own):
                taken += [zero, zero.conjugate()] if zero.imag else [zero]
                spare.remove(zero)
        (full if pole.imag else singles).append((taken, own))
    for zero in spare:
        (full if zero.imag else singles).append(
            ([zero, zero.conjugate()][: 1 + bool(zero.imag)], [])
        )
    while singles:
        top, bottom = singles.pop(0)
        if singles and all(abs(root) <= _FAST for side in singles[-1] for root in side):
            fast = singles.pop()
            top, bottom = top + fast[0], bottom + fast[1]
        full.append((top, bottom))
    return [(np.array(top), np.array(bottom)) for top, bottom in full]


def _quadratic(roots: Roots) -> list[float]:
    return [1.0, -roots.sum().real, roots.prod().real if roots.size == 2 else 0.0]


def _written(factors: Factors) -> str:
    def term(power: int, value: float) -> str:
        # Four digits of the distance from 1 would be lost in four digits of the value.
        digits = 4 + max(0, int(-np.log10(max(abs(1 - abs(value)), 1e-12))) - 1)
        shift = "B" if power == 1 else f"B^{power}"
        return f" {'-' if value >= 0 else '+'} {abs(value):.{digits}g}{shift}"

    return "".join(f"(1{''.join(term(*each) for each in enumerate(f, 1))})" for f in factors)
