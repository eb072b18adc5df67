"""Finds stamps that lie far from all the others, as a clock that was not yet set leaves."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.display import duration

_FAR_SECONDS = 86_400
_FAR_SPANS = 10
_STRAY_SHARE = 0.01


class StampCluster(NamedTuple):
    """A run of stamps with no gap of a day in it."""

    first: Any
    last: Any
    arrivals: int


class Strays(NamedTuple):
    """The cluster that holds the body of a trace, and the stamps outside it."""

    body: StampCluster
    outside: int
    seconds_away: float

    def __str__(self) -> str:
        return (
            f"Stray time stamps, as far as {duration(self.seconds_away)} from the rest: "
            f"{self.outside:,}."
        )


def stamp_clusters(stamps: NDArray[Any], per_second: float) -> list[StampCluster]:
    """The clusters of sorted stamps."""
    far = _FAR_SECONDS * per_second
    wide = stamps[-1] - stamps[0] > far
    cuts = (np.flatnonzero(np.diff(stamps) > far) + 1).tolist() if wide else []
    ends = zip([0, *cuts], [*cuts, stamps.size], strict=True)
    return [StampCluster(stamps[a].item(), stamps[b - 1].item(), b - a) for a, b in ends]


def find_strays(found: list[StampCluster], per_second: float) -> Strays | None:
    """At most 1% of the stamps at each end, beyond a gap of a day and ten times the body's span."""
    found = sorted(found)
    before = np.cumsum([cluster.arrivals for cluster in found])
    total = int(before[-1])
    if total < 3:
        return None
    few = max(1, int(total * _STRAY_SHARE))
    low, high = np.searchsorted(before, [few + 1, total - few]).tolist()
    first, last = found[low].first, max(cluster.last for cluster in found[low : high + 1])
    least = 0
    if low == high and found[low].arrivals == 1:  # one stamp has no span to judge by
        least = _FAR_SPANS * min(first - found[low - 1].last, found[high + 1].first - last)
    while True:
        reach = max(least, _FAR_SECONDS * per_second, _FAR_SPANS * (last - first))
        if low > 0 and first - found[low - 1].last <= reach:
            low -= 1
            first, last = found[low].first, max(last, found[low].last)
        elif high + 1 < len(found) and found[high + 1].first - last <= reach:
            high += 1
            last = max(last, found[high].last)
        else:
            break
    inside = sum(cluster.arrivals for cluster in found[low : high + 1])
    away = max(first - found[0].first, found[-1].last - last) / per_second
    return (
        Strays(StampCluster(first, last, inside), total - inside, away) if inside < total else None
    )
