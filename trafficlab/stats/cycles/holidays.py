"""Holidays: rare days far below or above the usual level, after which it returns."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from trafficlab.core.checks import Floats
from trafficlab.stats.cycles.shifts import LASTING

_LEAST_CYCLES = 14  # judgement: in fewer, a weekend would pass for a holiday
_FAR = 7.0  # judgement: median deviations of a cycle's level, or nearly five standard deviations
_FLOOR = 0.05  # judgement: of the mean, added to both sides of a ratio
_RARE = 0.2  # judgement: of the time; more belongs to the traffic


def find_holidays(values: Floats, usual: Floats, cycle: int) -> np.ndarray:
    """Whether each step lies in a holiday, given its ``usual`` value and the steps in a ``cycle``.

    Half a cycle must follow it, or it could be the beginning of a lasting shift.
    """
    found = np.zeros(values.size, bool)
    if values.size < _LEAST_CYCLES * cycle:
        return found
    came, due = (
        ndimage.uniform_filter1d(each, cycle) + _FLOOR * usual.mean() for each in (values, usual)
    )
    logs = np.log(came / due)
    logs -= (middle := np.median(logs))
    far = np.abs(logs) > max(_FAR * np.median(np.abs(logs)), 1e-6)
    for a, b in np.flatnonzero(np.diff(far, prepend=False, append=False)).reshape(-1, 2):
        factor = np.exp(logs[a + np.abs(logs[a:b]).argmax()])
        near = slice(max(a - cycle // 2, 0), b + cycle // 2)
        # Its ends are those of the run that the holiday's level fits best beside the usual one.
        seen, level = values[near], usual[near] * np.exp(middle)
        gains = np.append(0, np.cumsum(np.abs(seen - level) - np.abs(seen - factor * level)))
        end = int(np.argmax(gains - np.minimum.accumulate(gains)))
        begin = int(gains[: end + 1].argmin())
        # A few hours are more likely a fault of the profile, which would return each week.
        whole = level[begin:end].sum() >= due[a:b].mean() * cycle / 2
        over = near.start + end <= values.size - cycle / 2
        if whole and over and end - begin <= (LASTING + 1) * cycle:
            found[near][begin:end] = True
    return found & (found.mean() <= _RARE)
