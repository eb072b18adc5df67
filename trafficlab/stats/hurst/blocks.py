"""Estimators that regress a statistic of blocks on their size: R/S, variance-time and DFA."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from trafficlab.charts import Axis, Line, Points
from trafficlab.core.checks import Floats, Ints
from trafficlab.stats.fgn import fgn_acf
from trafficlab.stats.hurst import block_statistics as statistics
from trafficlab.stats.hurst.calibration import (
    H_GRID,
    LONGEST_PATH,
    bias,
    interval,
    shrinkage,
    simulated,
)
from trafficlab.stats.hurst.result import Hurst
from trafficlab.stats.hurst.subject import (
    GREY,
    ROUNDING_POWER,
    Range,
    Subject,
    choose,
    slope_weights,
)
from trafficlab.stats.scaling import block_variances

_RUNS = 400
_LEAST_SIZES = 3
_RS_MEAN_ERROR = 3 / _RUNS  # the mean of R/S is simulated and smoothed: this variance stays
_BENT = 3.0  # times the squared residuals that one simulated path in a hundred reaches


@dataclass(frozen=True)
class BlockMethod:
    """A statistic that grows as ``m^(gain H + offset)``.

    The default range runs between the powers ``reach`` of the length.
    """

    name: str
    statistic: Callable[[Floats, Ints], Floats]
    smallest: int
    reach: Range
    gain: float
    offset: float
    label: str
    slope: str
    weakness: str

    def __call__(self, subject: Subject, wanted: Range | None) -> Hurst:
        """Fit the line, and calibrate it on fGn."""
        sizes = statistics.block_sizes(self.smallest, subject.n)
        curve = self.statistic(subject.values[None, :], sizes)[0]
        sizes, curve = sizes[curve > ROUNDING_POWER], curve[curve > ROUNDING_POWER]
        x_axis = Axis(f"block size ({subject.steps})", log=True)
        default = subject.n ** self.reach[0], subject.n ** self.reach[1]
        inside = choose(sizes, wanted, default, _LEAST_SIZES, x_axis)
        used, y = sizes[inside], np.log(curve[inside])
        x = np.log(used) - np.log(used).mean()
        H = self._estimate(x, y)
        runs = self._fgn_curves(used, subject.n)
        outcomes = self._estimate(x, runs)
        caveats = []
        if _bend(x, y) > _BENT * np.quantile(_bend(x, runs[np.abs(H_GRID - H).argmin()]), 0.99):
            caveats.append(
                "The points bend more than those of fGn, so H is less certain than its interval "
                "says. Move fit_range to the straight part at large blocks."
            )
        slope = self.gain * H + self.offset
        no_memory = np.exp(y[0] + (self.gain / 2 + self.offset) * (x - x[0]))
        return subject.report(
            self.name,
            H,
            interval(H, outcomes),
            used,
            axes=(x_axis, Axis(self.label, log=True)),
            marks=[
                Points(sizes, curve, "trace", "ink"),
                Line(used, np.exp(y.mean() + slope * x), f"slope {slope:.2f}", 1),
                Line(used, no_memory, "no memory (H = 0.5)", GREY, "dashed"),
            ],
            caption=f"The slope is {self.slope}. Fit where the points lie straight.",
            note=(
                f"{self.weakness} On fGn of this length its bias is about "
                f"{round(bias(H, outcomes), 2) + 0:+.2f}. The interval allows for that, by "
                "simulation, but not for short-range structure inside the range."
            ),
            caveats=caveats,
        )

    def _estimate(self, x: Floats, logs: Floats) -> Any:
        return (logs @ slope_weights(x) - self.offset) / self.gain

    def _fgn_curves(self, sizes: Ints, n: int) -> Floats:
        """Log curves as fGn of ``n`` points would give them, by H, run and block size.

        fGn is self-similar, so the scatter at a block size depends only on the number of blocks.
        Each size borrows the scatter of a proportionally smaller one in the short paths, shrunk
        for any blocks that it has in excess.
        """
        length = min(n, LONGEST_PATH)
        known, logs = _simulation(self, length)
        reduction = np.clip(sizes[-1] / (16 * self.smallest), 1, n / length)
        nearest = np.abs(np.log(sizes[:, None] / reduction / known)).argmin(axis=1)
        excess = (n // sizes) / (length // known[nearest])
        curves = []
        for H, short in zip(H_GRID, logs, strict=True):
            if self.name == "variance-time":
                shrink = shrinkage(excess, H)
                usual = statistics.expected_variances(H, known, length)
                mean = statistics.expected_variances(H, sizes, n)
            elif self.name == "dfa":
                shrink = excess**-0.5
                usual, mean = (statistics.expected_fluctuations(H, m) for m in (known, sizes))
            else:
                usual = np.exp(short).mean(axis=0)
                shrink, mean = np.ones(sizes.size), usual[nearest]
                if n > length:
                    # One block's R/S scatters more as the block grows, up to a limit.
                    scatter = short.std(axis=0) * np.sqrt(length // known)
                    own = np.interp(sizes, known, scatter)
                    shrink = own / scatter[nearest] * np.sqrt(1 / excess + _RS_MEAN_ERROR)
                    mean = statistics.extended_ranges(H, sizes, known, usual)
            curves.append(np.log(mean) + shrink * (short - np.log(usual))[:, nearest])
        return np.array(curves)


@lru_cache(maxsize=12)
def _simulation(method: BlockMethod, n: int) -> tuple[Ints, Floats]:
    sizes = statistics.block_sizes(method.smallest, n)
    return sizes, np.log(simulated(lambda paths: method.statistic(paths, sizes), fgn_acf, n, _RUNS))


def _bend(x: Floats, logs: Floats) -> Floats:
    """The squared residuals from a straight line over the centred ``x``."""
    return np.var(logs - np.multiply.outer(logs @ slope_weights(x), x), axis=-1)


by_rs = BlockMethod(
    name="rs",
    statistic=statistics.rescaled_ranges,
    smallest=4,
    reach=(0.3, 0.8),
    gain=1,
    offset=0,
    label="rescaled range R/S",
    slope="H",
    weakness="Small blocks and each block's own mean pull R/S towards 0.7.",
)
by_variance_time = BlockMethod(
    name="variance-time",
    statistic=block_variances,
    smallest=1,
    reach=(0.16, 0.6),
    gain=2,
    offset=-2,
    label="relative variance of means",
    slope="2H - 2",
    weakness="The sample mean absorbs slow variation, so this method reads low when H is high.",
)
by_dfa = BlockMethod(
    name="dfa",
    statistic=statistics.fluctuations,
    smallest=4,
    reach=(0.2, 0.67),
    gain=1,
    offset=0,
    label="fluctuation (standard deviations)",
    slope="H",
    weakness="The mean does not bias DFA, but the smallest blocks raise it.",
)
