"""Moments and autocorrelations as sums over eigenvalues: Casale's Theorems 1 and 2."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.checks import Floats
from trafficlab.core.display import Summary
from trafficlab.core.errors import refusal
from trafficlab.core.matrix_powers import power_form
from trafficlab.core.result import Result

# Rounding splits an eigenvalue of multiplicity m by about 1e-16^(1/m), so no one tolerance serves.
_TOLERANCES = (1e-10, 1e-7, 1e-5, 1e-3, 1e-2, 1e-1)
_EXACT, _USABLE = 1e-10, 1e-6  # rounding: relative errors that end the search, and that are refused
_ZERO = 1e-13  # rounding: of the largest eigenvalue


@dataclass(frozen=True, eq=False, repr=False)
class SpectralExpansion(Result):
    """The sequence ``Σₜ eigenvalues[t]ᵏ Σⱼ coefficients[t][j] kʲ``; call it with k.

    Attributes
    ----------
    eigenvalues : ndarray
        Distinct, with the largest first. They are complex only where they must be.
    coefficients : tuple of ndarray
        For each eigenvalue, as many as its multiplicity.

    References
    ----------
    Casale, Zhang and Smirni, "Interarrival Times Characterization and Fitting for Markovian Traffic
    Analysis", 2007.

    Examples
    --------
    >>> import trafficlab as tl
    >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
    >>> bursty.acf_spectrum()([1, 2]).round(3).tolist()
    [0.36, 0.324]
    """

    eigenvalues: np.ndarray
    coefficients: tuple[np.ndarray, ...]

    @property
    def multiplicities(self) -> tuple[int, ...]:
        """How often each eigenvalue is repeated."""
        return tuple(map(len, self.coefficients))

    def __call__(self, k: ArrayLike) -> Floats:
        """The sequence at the whole numbers ``k``."""
        powers = checks.lag_array(k)
        pairs = zip(self.eigenvalues, self.coefficients, strict=True)
        terms = (value**powers * polynomial.polyval(powers, c) for value, c in pairs)
        return np.asarray(np.real(sum(terms, np.zeros(powers.shape))))

    def summary(self) -> Summary:
        """A row for each eigenvalue.

        Returns
        -------
        Summary
            The eigenvalues, multiplicities and coefficients.

        Examples
        --------
        >>> import trafficlab as tl
        >>> bursty = tl.models.MAP.two_state(mean=0.01, scv=5, gamma2=0.9)
        >>> bursty.acf_spectrum().summary().splitlines()[-1].split()
        ['0.9', '1', '0.4']
        """
        rows = [
            (f"{value:.6g}", len(c), ", ".join(f"{each:.4g}" for each in c))
            for value, c in zip(self.eigenvalues, self.coefficients, strict=True)
        ]
        header = ("eigenvalue", "multiplicity", "coefficients of 1, k, k², …")
        return Summary.of("Spectral expansion", tables=[(header, rows)])


def expand(
    left: Floats, matrix: Floats, right: Floats, *, without_one: bool = False
) -> SpectralExpansion:
    """``left @ matrix**k @ right`` by eigenvalue, checked against the powers themselves.

    ``without_one`` leaves out the eigenvalue 1 of a stochastic matrix, to which ``left`` is blind.
    """
    from scipy.linalg import eig
    from scipy.sparse.csgraph import connected_components

    values, rows, columns = eig(matrix, left=True)
    radius = np.abs(values).max()
    values[np.abs(values) < _ZERO * radius] = 0
    with np.errstate(all="ignore"):
        simple = (left @ columns) * (right @ rows.conj()) / (rows.conj() * columns).sum(axis=0)
    wanted = np.arange(values.size) != (np.abs(values - 1).argmin() if without_one else -1)
    k = np.arange(2 * values.size + 1)
    truth = power_form(left, matrix / radius, right, k)
    size = max(np.abs(truth).max(), np.abs(left) @ np.abs(right), float(without_one))
    best = (math.inf, SpectralExpansion(values, ()))
    for tolerance in _TOLERANCES:
        reach = tolerance * (1 if without_one else np.abs(values))
        close = (np.abs(values[:, None] - values) <= reach) & wanted & wanted[:, None]
        group = connected_components(close, directed=False)[1]
        terms = [
            (values[members][0], simple[members])
            if members.sum() == 1
            else _repeated(left, matrix, right, values, members)
            for members in (group == label for label in np.unique(group[wanted]))
        ]
        terms.sort(key=lambda term: (-abs(term[0]), -term[0].imag))
        found = SpectralExpansion(
            _real(np.array([value for value, _ in terms])), tuple(_real(c) for _, c in terms)
        )
        with np.errstate(all="ignore"):
            error = np.abs(
                SpectralExpansion(found.eigenvalues / radius, found.coefficients)(k) - truth
            )
        if error.max() < best[0]:
            best = (error.max(), found)
        if best[0] <= _EXACT * size:
            break
    if best[0] > _USABLE * size:
        raise refusal(
            "no-spectral-expansion",
            "This MAP has no accurate sum over eigenvalues: they lie too close to tell apart, or "
            "the eigenvalue 0 lacks eigenvectors. Use moment(k) and acf(lags), which always hold.",
        )
    return best[1]


def _repeated(
    left: Floats, matrix: Floats, right: Floats, values: np.ndarray, members: np.ndarray
) -> tuple[complex, np.ndarray]:
    """On its invariant subspace the matrix is θ(I + N), whose power is ``θᵏ Σⱼ C(k, j) Nʲ``."""
    from scipy.linalg import schur, solve_sylvester

    def inside(value: complex) -> bool:
        return bool(members[np.abs(values - value).argmin()])

    value, coefficients = values[members].mean(), np.zeros(members.sum(), dtype=complex)
    try:
        upper, basis, m = schur(matrix, output="complex", sort=inside)
    except np.linalg.LinAlgError:
        return value, coefficients
    u, v = left @ basis[:, :m], basis.conj().T @ right
    if 0 < m < len(matrix):
        v = v[:m] + solve_sylvester(upper[:m, :m], -upper[m:, m:], upper[:m, m:]) @ v[m:]
    coefficients[0] = u @ v[:m]
    if abs(value) <= _ZERO * np.abs(values).max():
        return 0j, coefficients
    nilpotent, v = upper[:m, :m] / value - np.eye(m), v[:m]
    binomial: np.ndarray = np.ones(1)
    for j in range(1, coefficients.size):
        v, binomial = nilpotent @ v, polynomial.polymul(binomial, [(1 - j) / j, 1 / j])
        if np.abs(u) @ np.abs(v) <= _ZERO * abs(coefficients[0]):
            break
        coefficients[: binomial.size] += (u @ v) * binomial
    return value, coefficients


def _real(numbers: np.ndarray) -> np.ndarray:
    negligible = np.abs(numbers.imag) <= 1e-10 * np.abs(numbers).max(initial=0)
    return numbers.real if negligible.all() else numbers
