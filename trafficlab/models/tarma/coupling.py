"""Blocks 1 and 2: the Gaussian sources, and the matrix G(B) that correlates the streams.

G(B) leaves each stream white, so the filters alone decide the autocorrelations.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import refusal
from trafficlab.core.limits import limits
from trafficlab.core.progress import SILENT, Progress
from trafficlab.models.record import Record
from trafficlab.models.tarma.filters import (
    ARMAFilter,
    impulse_overlap,
    state_space,
    stationary_covariance_root,
)

_ROUNDING = 1e-8  # rounding: by which taps may miss their conditions
_SINGULAR = 1e-12  # rounding: lets Cholesky factor a singular matrix
_TOO_STRONG = (
    "No weighting by this method has these correlations: their matrix is not positive definite. "
    "Make them weaker."
)


@dataclass(frozen=True, eq=False, repr=False)
class Weighting(Record):
    """The matrix G(B) that correlates the streams of a TARMA model, and leaves each of them white.

    ``X_i[n] = Σ taps[i, j, m] W_j[n - m]``, over the Gaussian sources j and the delays m.
    ``lag_zero``, ``direct``, ``cholesky`` and ``spectral`` build the taps from the correlations
    wanted of X.

    Parameters
    ----------
    taps : array_like
        Of the shape (streams, sources, delays). Each X_i must have unit variance and no
        autocorrelation (Laner's equations 13 and 14).

    References
    ----------
    Laner, Svoboda and Rupp, "Parsimonious Network Traffic Modeling by Transformed ARMA Models",
    IEEE Access 2, 2014.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.Weighting.direct([0.1, 0.5, -0.2]).xcf([-1, 0, 1]).round(3).tolist()
    [0.1, 0.5, -0.2]
    """

    taps: Floats

    def __post_init__(self) -> None:
        taps = _numbers("taps", self.taps)
        if taps.ndim != 3 or taps.size == 0:
            raise refusal(
                "invalid-model",
                "taps needs the shape (streams, sources, delays). For a matrix of correlations, "
                "use Weighting.lag_zero.",
            )
        _check_size(taps.shape[0], taps.shape[2])
        self._set(taps=taps)
        own = np.einsum("iim->im", self._correlations) if np.abs(taps).max() < 2 else np.inf
        if np.abs(own - (self.lags == 0)).max() > _ROUNDING:
            raise refusal(
                "invalid-model",
                "These taps give a stream autocorrelation, or a variance other than 1. Build them "
                "with Weighting.lag_zero, Weighting.direct or Weighting.cholesky.",
            )

    @classmethod
    def lag_zero(cls, correlation: ArrayLike, streams: int = 2) -> Weighting:
        """Correlation at lag zero alone.

        Parameters
        ----------
        correlation : float or array_like
            One number for every pair of streams, or a matrix.
        streams : int, default 2
            How many streams a single number is for.

        Returns
        -------
        Weighting
            The weighting.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Weighting.lag_zero(0.5, streams=3)
        <Weighting: 3 streams from 3 sources, 1 delays>
        """
        matrix = correlation_matrix(correlation, streams)
        return cls.cholesky(matrix[:, :, None])

    @classmethod
    def direct(cls, xcf: ArrayLike) -> Weighting:
        """Two streams, correlated at several lags, from one source a lag (equation 18).

        Parameters
        ----------
        xcf : array_like
            The correlations at the lags -M to M. Their sizes may add up to at most 1.

        Returns
        -------
        Weighting
            The weighting.

        References
        ----------
        Laner, Svoboda and Rupp, "Parsimonious Network Traffic Modeling by Transformed ARMA Models",
        IEEE Access 2, 2014.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Weighting.direct([0.1, 0.5, -0.2])
        <Weighting: 2 streams from 4 sources, 3 delays>
        """
        wanted = checks.vector("xcf", xcf)
        width, total = _odd(wanted.size), float(np.abs(wanted).sum())
        _check_size(2, width)
        if total > 1 + _SINGULAR:
            raise refusal(
                "correlation-unreached",
                "The direct method needs correlations whose sizes add up to at most 1, not "
                "{total:.3g}. Use fewer lags, or Weighting.cholesky.",
                total=total,
            )
        if total == 0:
            return cls.lag_zero(0.0)
        taps, each = np.zeros((2, width + 1, width)), np.arange(width)
        taps[0, each, width // 2] = np.sign(wanted) * np.sqrt(total * np.abs(wanted))
        taps[0, width, width // 2] = np.sqrt(max(1 - total**2, 0.0))
        taps[1, each, each] = np.sqrt(np.abs(wanted) / total)
        return cls(taps)

    @classmethod
    def cholesky(cls, xcf: ArrayLike) -> Weighting:
        """Any number of streams, correlated at several lags, from 2M + 1 sources each.

        Parameters
        ----------
        xcf : array_like
            ``xcf[i, l]`` holds the correlations of streams i and l at the lags -M to M. Only
            entries with i < l are read. For two streams, one row of lags will do.

        Returns
        -------
        Weighting
            The weighting.

        References
        ----------
        Laner, Svoboda and Rupp, "Parsimonious Network Traffic Modeling by Transformed ARMA Models",
        IEEE Access 2, 2014.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Weighting.cholesky([0.1, 0.5, -0.2])
        <Weighting: 2 streams from 6 sources, 3 delays>
        """
        wanted = _pairs(xcf)
        streams, width = wanted.shape[1:]
        matrix = stacked_matrix(wanted)
        if np.linalg.eigvalsh(matrix)[0] < -_SINGULAR / 2:
            raise refusal("correlation-unreached", _TOO_STRONG)
        lower = np.linalg.cholesky(matrix + _SINGULAR * np.eye(len(matrix)))
        taps = lower.reshape(streams, width, -1).transpose(0, 2, 1)
        return cls(taps / np.sqrt(width * (1 + _SINGULAR)))

    @classmethod
    def spectral(cls, xcf: ArrayLike) -> Weighting:
        """As ``cholesky``, from only one source a stream. This method is not in the paper.

        G(B) is the factor of the streams' spectral matrix, found from a Riccati equation.

        Parameters
        ----------
        xcf : array_like
            The correlations at the lags -M to M, as for ``cholesky``.

        Returns
        -------
        Weighting
            The weighting.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Weighting.spectral([0.1, 0.5, -0.2])
        <Weighting: 2 streams from 2 sources, 2 delays>
        """
        wanted = _pairs(xcf)
        streams, reach = len(wanted), wanted.shape[2] // 2
        if reach == 0:
            return cls.cholesky(wanted)
        if least_spectrum(wanted) <= 0:
            raise refusal("correlation-unreached", _TOO_STRONG)
        now, *later = _all_pairs(wanted).transpose(2, 1, 0)[reach:]
        pull, size = np.vstack(later), streams * reach
        shift, head = np.eye(size, k=streams), np.eye(streams, size)
        try:
            known = linalg.solve_discrete_are(
                shift.T, head.T, np.zeros_like(shift), now, s=pull, balanced=False
            )
            first = np.linalg.cholesky(now + head @ known @ head.T)
        except ValueError:  # the spectrum touches zero between the frequencies that were checked
            raise refusal("correlation-unreached", _TOO_STRONG) from None
        rest = np.linalg.solve(first, (shift @ known @ head.T + pull).T).T
        return cls(np.vstack([first, rest]).reshape(-1, streams, streams).transpose(1, 2, 0))

    @property
    def lags(self) -> Ints:
        """The lags at which two streams can be correlated."""
        return np.arange(1 - self.taps.shape[2], self.taps.shape[2])

    def xcf(self, lags: ArrayLike, first: int = 0, second: int = 1) -> Floats:
        """The correlation of ``X_first[n]`` with ``X_second[n + k]`` at each lag k.

        Parameters
        ----------
        lags : array_like of int
            The k. They may be negative.
        first : int, default 0
            One stream, by its position from 0.
        second : int, default 1
            The other.

        Returns
        -------
        ndarray
            The correlation at each lag.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.Weighting.lag_zero(0.5).xcf([0]).round(3).tolist()
        [0.5]
        """
        pair = tuple(checks.whole("A stream", i, 0, len(self.taps) - 1) for i in (first, second))
        return np.asarray(np.interp(signed_lags(lags), self.lags, self._correlations[pair], 0, 0))

    def __repr__(self) -> str:
        return "<Weighting: {} streams from {} sources, {} delays>".format(*self.taps.shape)

    @cached_property
    def _correlations(self) -> Floats:
        """Equation 12, as an array of (stream, stream, lag)."""
        size = self.lags.size
        spectra = np.fft.rfft(self.taps, size).transpose(2, 0, 1)
        circular = np.fft.irfft(spectra.conj() @ spectra.transpose(0, 2, 1), size, axis=0)
        return circular[self.lags].transpose(1, 2, 0)


def signed_lags(lags: ArrayLike) -> Ints:
    """Checked whole lags, which keep their signs."""
    return np.asarray(checks.lag_array(lags) * np.sign(lags), dtype=np.int64)


def correlation_matrix(correlation: ArrayLike, streams: int) -> Floats:
    """A checked matrix of correlations, from itself or from one number for every pair."""
    matrix = _numbers("correlation", correlation)
    if matrix.ndim == 0:
        _check_size(checks.whole("streams", streams, 1), 1)
        matrix = np.where(np.eye(int(streams), dtype=bool), 1.0, matrix)
    if not (
        matrix.ndim == 2
        and matrix.shape[0] == matrix.shape[1] > 0
        and np.allclose(matrix, matrix.T)
        and np.allclose(np.diag(matrix), 1)
        and np.abs(matrix).max() <= 1 + _SINGULAR
    ):
        raise refusal(
            "invalid-model",
            "A correlation is a number from -1 to 1, or a symmetric matrix of them with ones on "
            "its diagonal.",
        )
    return matrix


def stacked_matrix(xcf: Floats) -> Floats:
    """The correlation matrix of 2M + 1 shifted copies of each stream (equation 16).

    Its factor delivers lag k from only 2M + 1 - |k| of the copies, so each lag is scaled up to
    make good the loss. Without that, lag M would come out at about half its target.
    """
    streams, width = xcf.shape[1:]
    reach = width // 2
    boosted = _all_pairs(xcf) / (1 - np.abs(np.arange(-reach, reach + 1)) / width)
    apart = np.arange(width) - np.arange(width)[:, None] + width - 1
    blocks = np.pad(boosted, ((0, 0), (0, 0), (reach, reach)))[:, :, apart]
    return np.asarray(blocks.transpose(0, 2, 1, 3).reshape(streams * width, -1))


def least_spectrum(xcf: Floats) -> float:
    """The least eigenvalue of the streams' spectral matrix; below 0, no process has ``xcf``."""
    width = xcf.shape[2]
    turns = np.outer(np.arange(width) - width // 2, np.linspace(0, np.pi, 16 * width))
    return float(np.linalg.eigvalsh((_all_pairs(xcf) @ np.exp(1j * turns)).T).min())


def _all_pairs(xcf: Floats) -> Floats:
    """The correlations of white streams, completed from those of the pairs with i < l."""
    upper = xcf * np.triu(np.ones(xcf.shape[:2]), 1)[:, :, None]
    complete = upper + upper.transpose(1, 0, 2)[:, :, ::-1]
    complete[:, :, xcf.shape[2] // 2] += np.eye(len(xcf))
    return np.asarray(complete)


def _pairs(xcf: ArrayLike) -> Floats:
    wanted = _numbers("xcf", xcf)
    if wanted.ndim == 1:
        wanted = np.tile(wanted, (2, 2, 1))
    if wanted.ndim != 3 or not 0 < wanted.shape[0] == wanted.shape[1]:
        raise refusal("invalid-model", "xcf needs the shape (streams, streams, lags), or one row.")
    _check_size(len(wanted), _odd(wanted.shape[2]))
    return wanted


def _numbers(name: str, given: Any) -> Floats:
    try:
        array = np.asarray(given)
    except ValueError:
        raise refusal(
            "not-numbers", "{name} must be a regular array of numbers.", name=name
        ) from None
    return checks.vector(name, array.ravel()).reshape(array.shape)


def _odd(width: int) -> int:
    if width % 2 == 0:
        raise refusal(
            "invalid-model",
            "xcf covers the lags -M to M, an odd number; it has {width}.",
            width=width,
        )
    return width


def _check_size(streams: int, delays: int) -> None:
    limits.check("states", streams * delays, "delays over all streams", "Use fewer lags")


# Blocks fit in the processor's cache. Their length never depends on what is asked for, so that
# chunks of any size join into the same sample, to the last digit.
_BLOCK_NUMBERS = 2**15
_SHORTEST_BLOCK = 2**10  # seeded samples: steps, however many sources there are


class GaussianBackground:
    """Independent normal sources, weighted by G(B) and then filtered."""

    def __init__(self, filters: Sequence[ARMAFilter], weighting: Weighting | None) -> None:
        self.systems = [state_space(each) for each in filters]
        self.weighting = weighting or Weighting(np.eye(len(filters))[:, :, None])
        self._independent = weighting is None
        self._spread = self._start_spread()

    def correlation(self, first: int, second: int, lags: Ints) -> Floats:
        """Equation 10: the correlation of ``Y_first[n]`` with ``Y_second[n + k]`` at each lag k."""
        white = self.weighting.xcf(self.weighting.lags, first, second)
        used = np.abs(white) > 1e-14
        shifted = lags[..., None] - self.weighting.lags[used]
        distinct, places = np.unique(shifted, return_inverse=True)
        shared = impulse_overlap(self.systems[first], self.systems[second], distinct)
        return np.asarray(shared[places.reshape(shifted.shape)] @ white[used])

    def blocks(self, rng: np.random.Generator) -> Iterator[list[Floats]]:
        """The next stretch of every stream, without end."""
        _, sources, delays = self.weighting.taps.shape
        ends = np.cumsum([len(each.sections) for each in self.systems])[:-1]
        remote = np.split(
            (self._spread @ rng.standard_normal(len(self._spread))).reshape(-1, 2), ends
        )
        states = [np.zeros_like(state) for state in remote]
        pending = np.zeros((len(self.systems), delays - 1))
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
        for place, each in enumerate(self.systems):
            stream, states[place] = sosfilt(each.sections, white[place], zi=states[place])
            streams.append(stream)
        return streams

    def _start_spread(self) -> Floats:
        """A square root of the covariance that draws long past leave in the filters' states."""
        entries = []
        for system, taps in zip(self.systems, self.weighting.taps, strict=True):
            entry = np.zeros((system.b.size, len(taps)))
            for at_delay in taps.T:
                entry = system.a @ entry + np.outer(system.b, at_delay)
            entries.append(entry)
        move = linalg.block_diag(*(each.a for each in self.systems))
        to_zi = linalg.block_diag(*(each.to_zi for each in self.systems))
        spread = to_zi @ stationary_covariance_root(move, np.vstack(entries))
        axes, sizes, _ = np.linalg.svd(spread, full_matrices=False)
        # The symmetric root is unique, so a seed gives the same path whatever signs the axes have.
        return np.asarray((axes * sizes) @ axes.T)


_PROJECTIONS = 200  # cost: of Higham's method
_LEAST_SPECTRUM = 0.01  # judgement: keeps the Riccati equation well posed
_RIDGES = np.geomspace(1e-6, 1e6, 2**10)


def lag_zero_weighting(filters: Sequence[ARMAFilter], wanted: Floats) -> Weighting:
    """The weighting that brings Y nearest the matrix ``wanted`` at lag zero.

    Unequal filters pass only the share ``Σ h₁[m] h₂[m]`` of their inputs' correlation, so the
    inputs get that much more. The paper's equation 20 takes the share to be 1.
    """
    white = np.eye(len(filters))
    for i, j in combinations(range(len(filters)), 2):
        share = impulse_overlap(
            state_space(filters[i]), state_space(filters[j]), np.zeros(1, dtype=np.int64)
        )[0]
        white[i, j] = white[j, i] = np.clip(wanted[i, j] / (share or 1.0), -1, 1)
    return Weighting.lag_zero(nearest_correlation(white))


def nearest_correlation(matrix: Floats) -> Floats:
    """The nearest valid correlation matrix, by Higham's alternating projections."""
    if np.linalg.eigvalsh(matrix)[0] >= 0:
        return matrix
    correction = np.zeros_like(matrix)
    for _ in range(_PROJECTIONS):
        values, axes = np.linalg.eigh(matrix - correction)
        valid = (axes * np.maximum(values, 1e-10)) @ axes.T
        correction += valid - matrix
        matrix = valid.copy()
        np.fill_diagonal(matrix, 1)
        if np.abs(matrix - valid).max() < 1e-9:
            break
    scales = np.sqrt(np.diag(valid))
    return np.asarray(valid / np.outer(scales, scales))


def lagged_weighting(
    filters: Sequence[ARMAFilter],
    lags: Ints,
    wanted: Mapping[tuple[int, int], Floats],
    method: str,
    progress: Progress = SILENT,
) -> Weighting:
    """The weighting that brings each pair of Y nearest ``wanted`` at ``lags``, from -M to M.

    The filters are undone by solving equation 10 at these lags. Whitening the whole curve and
    cutting it off at M, as the paper does, would spread the error of the cut over every lag.
    """
    solutions = {}
    for ((i, j), target), _ in progress.part(0, 0.5).over(wanted.items(), "Undoing the filters"):
        shared = impulse_overlap(
            state_space(filters[i]), state_space(filters[j]), np.arange(1 - lags.size, lags.size)
        )
        left, sizes, right = np.linalg.svd(shared[lags[:, None] - lags + lags.size - 1])
        solutions[i, j] = right.T, sizes, left.T @ target

    def white(ridge: float) -> Floats:
        xcf = np.zeros((len(filters), len(filters), lags.size))
        for pair, (axes, sizes, pull) in solutions.items():
            xcf[pair] = axes @ (pull * sizes / (sizes**2 + ridge))
        return xcf

    def possible(xcf: Floats) -> bool:
        if method == "direct":
            return bool(np.abs(xcf).sum() <= 1)
        if method == "spectral":
            return least_spectrum(xcf) >= _LEAST_SPECTRUM
        return bool(np.linalg.eigvalsh(stacked_matrix(xcf))[0] >= 0)

    low, high = 0, _RIDGES.size - 1  # the least damping under which the method can deliver
    while low < high:
        progress(1 - np.log2(high - low + 1) / 20, "Weighting the streams")
        middle = (low + high) // 2 if low else 0
        low, high = (low, middle) if possible(white(_RIDGES[middle])) else (middle + 1, high)
    xcf = white(_RIDGES[low])
    if method == "direct":
        return Weighting.direct(xcf[0, 1])
    return Weighting.spectral(xcf) if method == "spectral" else Weighting.cholesky(xcf)
