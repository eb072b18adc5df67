"""Statistics of blocks of m points, for a batch of series, and their means under fGn."""

from __future__ import annotations

import numpy as np

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.jit import compiled

_EXACT_UP_TO = 1024  # beyond this block size, DFA's mean is a power law to five digits


def block_sizes(smallest: int, n: int) -> Ints:
    """Sizes half an octave apart, up to a quarter of ``n``."""
    sizes = np.unique(np.rint(2 ** np.arange(0, np.log2(n), 0.5))).astype(np.int64)
    return sizes[(sizes >= smallest) & (sizes <= n // 4)]


@compiled
def rescaled_ranges(paths: Floats, sizes: Ints) -> Floats:
    """The mean of R/S over the blocks that vary: the range of the centred sums, over their SD."""
    result = np.zeros((paths.shape[0], sizes.size))
    for row in range(paths.shape[0]):
        x = paths[row]
        for column, m in enumerate(sizes):
            total, varying = 0.0, 0
            for start in range(0, x.size - m + 1, m):
                first, mean = x[start], 0.0  # offsets from the first keep a flat block exactly flat
                for i in range(start, start + m):
                    mean += x[i] - first
                mean /= m
                running = low = high = squares = 0.0
                for i in range(start, start + m):
                    deviation = x[i] - first - mean
                    running += deviation
                    squares += deviation * deviation
                    low, high = min(low, running), max(high, running)
                if squares > 0:
                    total += (high - low) / (squares / m) ** 0.5
                    varying += 1
            result[row, column] = total / max(varying, 1)
    return result


def fluctuations(paths: Floats, sizes: Ints) -> Floats:
    """The RMS distance of the running sum from a line fitted to each block."""
    profiles = paths.cumsum(axis=1)
    columns = []
    for m in sizes:
        blocks = profiles[:, : paths.shape[1] // m * m].reshape(len(paths), -1, m)
        blocks = blocks - blocks[:, :, :1]  # or the squares below would cancel
        ramp = np.arange(m) - (m - 1) / 2
        basis = np.column_stack([np.full(m, m**-0.5), ramp / np.sqrt(ramp @ ramp)])
        explained = blocks @ basis
        left = np.einsum("ijk,ijk->i", blocks, blocks) - np.einsum(
            "ijk,ijk->i", explained, explained
        )
        columns.append(np.sqrt(np.maximum(left, 0) / blocks[0].size))
    return np.column_stack(columns)


def expected_variances(H: float, sizes: Ints, n: int) -> Floats:
    """The mean of the sample variance of k block means: ``m^(2H-2) (k - k^(2H-1)) / (k - 1)``."""
    k = n // sizes
    return np.asarray(sizes ** (2 * H - 2) * (k - k ** (2 * H - 1)) / (k - 1))


def expected_fluctuations(H: float, sizes: Ints) -> Floats:
    """The RMS fluctuation, from the variogram ``lag^2H`` of the running sum."""

    def exact(m: int) -> float:
        lags = np.arange(1.0, m)
        projection = (m - lags) / m * (1 + (m * m - 2 * lags * (m + lags) - 1) / (m * m - 1))
        return float(np.sqrt(lags ** (2 * H) @ projection / m))

    near = np.minimum(sizes, _EXACT_UP_TO)
    return np.asarray([exact(m) for m in near] * (sizes / near) ** H)


def extended_ranges(H: float, sizes: Ints, known_sizes: Ints, known: Floats) -> Floats:
    """The mean of R/S at any size, from a smooth curve through its ``known`` values.

    R grows as ``m^H``, less a constant for taking whole steps, and S² falls short of the variance
    by the share ``m^(2H-2)`` that the block's own mean takes.
    """

    def leading(m: Ints) -> Floats:
        return np.asarray(m**H / np.sqrt(1 - m ** (2 * H - 2)))

    power = -max(H, 0.5)
    curve = np.polyfit(known_sizes**power, known / leading(known_sizes), 2, w=known_sizes**-0.5)
    return np.asarray(np.polyval(curve, sizes**power) * leading(sizes))
