"""Block 2: the matrix G(B) that correlates the streams, and leaves each of them white."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from trafficlab.core import checks
from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits
from trafficlab.models.record import Record

_ROUNDING = 1e-8
_SINGULAR = 1e-12
_TOO_STRONG = (
    "No weighting by this method has these correlations: their matrix is not positive definite. "
    "Make them weaker."
)


@dataclass(frozen=True, eq=False, repr=False)
class Weighting(Record):
    """``X_i[n] = Σ taps[i, j, m] W_j[n - m]``, over the Gaussian sources j and the delays m.

    Each X_i must have unit variance and no autocorrelation (Laner's equations 13 and 14).
    ``lag_zero``, ``direct``, ``cholesky`` and ``spectral`` build such taps from the correlations
    wanted of X.

    >>> Weighting.direct([0.1, 0.5, -0.2]).xcf([-1, 0, 1]).round(3).tolist()
    [0.1, 0.5, -0.2]
    """

    taps: Floats

    def __post_init__(self) -> None:
        taps = _numbers("taps", self.taps)
        if taps.ndim != 3 or taps.size == 0:
            raise TrafficLabError(
                "taps needs the shape (streams, sources, delays). For a matrix of correlations, "
                "use Weighting.lag_zero."
            )
        _check_size(taps.shape[0], taps.shape[2])
        self._set(taps=taps)
        own = np.einsum("iim->im", self._correlations) if np.abs(taps).max() < 2 else np.inf
        if np.abs(own - (self.lags == 0)).max() > _ROUNDING:
            raise TrafficLabError(
                "These taps give a stream autocorrelation, or a variance other than 1. Build them "
                "with Weighting.lag_zero, Weighting.direct or Weighting.cholesky."
            )

    @classmethod
    def lag_zero(cls, correlation: ArrayLike, streams: int = 2) -> Weighting:
        """Correlation at lag zero alone: a matrix, or one number for each pair of ``streams``."""
        matrix = correlation_matrix(correlation, streams)
        return cls.cholesky(matrix[:, :, None])

    @classmethod
    def direct(cls, xcf: ArrayLike) -> Weighting:
        """Two streams, with ``xcf`` at the lags -M to M, from one source a lag (equation 18).

        The sizes of ``xcf`` may add up to at most 1.
        """
        wanted = checks.vector("xcf", xcf)
        width, total = _odd(wanted.size), float(np.abs(wanted).sum())
        _check_size(2, width)
        if total > 1 + _SINGULAR:
            raise TrafficLabError(
                f"The direct method needs correlations whose sizes add up to at most 1, not "
                f"{total:.3g}. Use fewer lags, or Weighting.cholesky."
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
        """Any number of streams, with ``xcf[i, l]`` at the lags -M to M, from 2M + 1 sources each.

        Only entries with i < l are read. For two streams, one row of lags will do.
        """
        wanted = _pairs(xcf)
        streams, width = wanted.shape[1:]
        matrix = stacked_matrix(wanted)
        if np.linalg.eigvalsh(matrix)[0] < -_SINGULAR / 2:
            raise TrafficLabError(_TOO_STRONG)
        lower = np.linalg.cholesky(matrix + _SINGULAR * np.eye(len(matrix)))
        taps = lower.reshape(streams, width, -1).transpose(0, 2, 1)
        return cls(taps / np.sqrt(width * (1 + _SINGULAR)))

    @classmethod
    def spectral(cls, xcf: ArrayLike) -> Weighting:
        """As ``cholesky``, from only one source a stream. This method is not in the paper.

        G(B) is the factor of the streams' spectral matrix, found from a Riccati equation.
        """
        wanted = _pairs(xcf)
        streams, reach = len(wanted), wanted.shape[2] // 2
        if reach == 0:
            return cls.cholesky(wanted)
        if least_spectrum(wanted) <= 0:
            raise TrafficLabError(_TOO_STRONG)
        now, *later = _all_pairs(wanted).transpose(2, 1, 0)[reach:]
        pull, size = np.vstack(later), streams * reach
        shift, head = np.eye(size, k=streams), np.eye(streams, size)
        try:
            known = linalg.solve_discrete_are(
                shift.T, head.T, np.zeros_like(shift), now, s=pull, balanced=False
            )
            first = np.linalg.cholesky(now + head @ known @ head.T)
        except ValueError:  # the spectrum touches zero between the frequencies that were checked
            raise TrafficLabError(_TOO_STRONG) from None
        rest = np.linalg.solve(first, (shift @ known @ head.T + pull).T).T
        return cls(np.vstack([first, rest]).reshape(-1, streams, streams).transpose(1, 2, 0))

    @property
    def lags(self) -> Ints:
        """The lags at which two streams can be correlated."""
        return np.arange(1 - self.taps.shape[2], self.taps.shape[2])

    def xcf(self, lags: ArrayLike, first: int = 0, second: int = 1) -> Floats:
        """The correlation of ``X_first[n]`` with ``X_second[n + k]`` at each lag k."""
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
        raise TrafficLabError(
            "A correlation is a number from -1 to 1, or a symmetric matrix of them with ones on "
            "its diagonal."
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
        raise TrafficLabError("xcf needs the shape (streams, streams, lags), or one row.")
    _check_size(len(wanted), _odd(wanted.shape[2]))
    return wanted


def _numbers(name: str, given: Any) -> Floats:
    try:
        array = np.asarray(given)
    except ValueError:
        raise TrafficLabError(f"{name} must be a regular array of numbers.") from None
    return checks.vector(name, array.ravel()).reshape(array.shape)


def _odd(width: int) -> int:
    if width % 2 == 0:
        raise TrafficLabError(f"xcf covers the lags -M to M, an odd number; it has {width}.")
    return width


def _check_size(streams: int, delays: int) -> None:
    limits.check("states", streams * delays, "delays over all streams", "Use fewer lags")
