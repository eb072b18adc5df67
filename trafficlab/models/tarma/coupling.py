"""Figure 5: measure the cross-correlations, undo the transforms, and choose the weighting."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits
from trafficlab.core.progress import Progress
from trafficlab.models.tarma.background import Background
from trafficlab.models.tarma.cross_fit import lag_zero_weighting, lagged_weighting
from trafficlab.models.tarma.description import STREAMS_SHOWN, unreached
from trafficlab.models.tarma.stream_fit import StreamFit
from trafficlab.models.tarma.transforms import Distortion
from trafficlab.models.tarma.weighting import Weighting
from trafficlab.stats.correlation import xcf
from trafficlab.stats.sample import require_points

DEFAULT_LAGS = 16
_MOST_STREAMS_WITH_LAGS = 8  # unless lags are asked for
_MISSED = 0.02
_NEGLIGIBLE = 0.01

Pair = tuple[int, int]


class Coupling(NamedTuple):
    """The weighting, if the streams need one, and what to say of it."""

    weighting: Weighting | None
    note: str
    caveats: list[str]


def checked_method(cross: str | None, lags: int | None, streams: int, n: int) -> tuple[str, int]:
    """The method that the options ask for, which may be ``"choose"``, and its farthest lag."""
    method = cross or ("choose" if lags is None else "spectral" if lags else "lag-zero")
    if method in ("none", "lag-zero") and lags:
        raise TrafficLabError("lags= needs cross='direct', 'cholesky' or 'spectral'.")
    if method == "choose" and streams > _MOST_STREAMS_WITH_LAGS:
        method = "lag-zero"
    if method in ("none", "lag-zero") or streams == 1:
        return method, 0
    if method == "direct" and streams > 2:
        raise TrafficLabError(
            f"The direct method couples two streams, and there are {streams}. Use cross='cholesky'."
        )
    reach = min(DEFAULT_LAGS, n // 8) if lags is None else lags
    require_points(n, 4 * reach, f"cross-correlation up to lag {reach}")
    limits.check("states", streams * (2 * reach + 1), "delays over all streams", "Use fewer lags")
    return method, reach


def measured_xcf(first: Floats | None, second: Floats | None, lags: Ints) -> Floats | None:
    """The cross-correlation over the entries that both have; None if either is constant there."""
    if first is None or second is None:
        return None
    first, second = first[: second.size], second[: first.size]
    return xcf(first, second, lags) if np.ptp(first) and np.ptp(second) else None


def couple(
    names: Sequence[str], fits: Sequence[StreamFit], method: str, reach: int, progress: Progress
) -> Coupling:
    """The weighting by ``method``, for the lags up to ``reach`` on either side."""
    if method == "none":
        return Coupling(None, "", [])
    pairs = _Pairs(fits, reach, progress)
    if not pairs.measured:
        return Coupling(None, "", [])
    if method == "choose":
        method, reach = ("lag-zero", 0) if pairs.lag_zero_will_do() else ("spectral", reach)
    weighting = pairs.lag_zero()
    if reach:
        weighting = lagged_weighting(pairs.filters, pairs.lags, pairs.wanted, method, progress)
    doubts = []
    for (i, j), misses in pairs.misses(weighting).items():
        worst = np.argmax(np.abs(misses) * (np.abs(pairs.lags) <= reach))
        if abs(misses[worst]) > _MISSED:
            wanted, second = pairs.measured[i, j][worst], f"{names[j]} at lag {pairs.lags[worst]}"
            doubt = unreached(names[i], second, wanted, wanted + misses[worst])
            doubts.append((abs(misses[worst]), doubt))
    caveats = [doubt for _, doubt in sorted(doubts, reverse=True)[:STREAMS_SHOWN]]
    if len(doubts) > len(caveats):
        caveats.append(f"The correlations of {len(doubts) - len(caveats)} more pairs fall short.")
    up_to = f", up to lag {reach}" if reach else ""
    return Coupling(weighting, f"The streams are coupled by the {method} method{up_to}.", caveats)


class _Pairs:
    """Each pair's ``measured`` cross-correlation, and what is ``wanted`` of Y to give it."""

    def __init__(self, fits: Sequence[StreamFit], reach: int, progress: Progress) -> None:
        self.lags, self.filters = np.arange(-reach, reach + 1), [fit.filter for fit in fits]
        self.length = min((fit.signal.size for fit in fits if fit.signal is not None), default=1)
        self.measured: dict[Pair, Floats] = {}
        self.wanted: dict[Pair, Floats] = {}
        self.distortions: dict[Pair, Distortion] = {}
        for i, j in combinations(range(len(fits)), 2):
            progress(0, "Measuring cross-correlation")
            if (curve := measured_xcf(fits[i].signal, fits[j].signal, self.lags)) is not None:
                self.measured[i, j] = curve
                self.distortions[i, j] = Distortion.between(fits[i].expansion, fits[j].expansion)
                self.wanted[i, j] = self.distortions[i, j].backward(curve, self.lags)

    def lag_zero(self) -> Weighting:
        """The weighting that heeds lag zero alone."""
        matrix = np.eye(len(self.filters))
        for (i, j), curve in self.wanted.items():
            matrix[i, j] = matrix[j, i] = curve[self.lags.size // 2]
        return lag_zero_weighting(self.filters, matrix)

    def misses(self, weighting: Weighting) -> dict[Pair, Floats]:
        """The model's cross-correlation less the measured one."""
        background = Background(self.filters, weighting)
        return {
            pair: self.distortions[pair].forward(
                background.correlation(*pair, self.lags), self.lags
            )
            - curve
            for pair, curve in self.measured.items()
        }

    def lag_zero_will_do(self) -> bool:
        """Whether lag zero alone leaves the other lags within twice Bartlett's standard error."""
        curves = [each.acf(np.arange(1, 51)) for each in self.filters]
        for (i, j), misses in self.misses(self.lag_zero()).items():
            noise = np.sqrt((1 + 2 * abs(curves[i] @ curves[j])) / self.length)
            if np.sqrt(np.mean(misses**2)) > max(_NEGLIGIBLE, 2 * noise):
                return False
        return True
