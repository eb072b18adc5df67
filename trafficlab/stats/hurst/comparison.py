"""Every estimator's reading of one series, side by side."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from trafficlab.charts import Grid
from trafficlab.core.display import Summarised, Summary
from trafficlab.stats.hurst.result import METHODS, Hurst, span

if TYPE_CHECKING:
    import pandas as pd

_NEGLIGIBLE_GAP = 0.03  # between two intervals; a million points make them narrower than matters
_TWO_MODELS = ("whittle", "whittle-farima")


@dataclass(frozen=True, repr=False)
class HurstComparison(Summarised):
    """The ``estimates`` by method, with the ``caveats`` that concern them all."""

    estimates: dict[str, Hurst]
    caveats: tuple[str, ...] = ()

    @property
    def agree(self) -> bool:
        """Whether no two intervals lie more than 0.03 apart."""
        return not disagreement(self.estimates)

    @property
    def table(self) -> pd.DataFrame:
        """By method: ``H``, the ``low`` and ``high`` of its interval, and the range fitted."""
        import pandas as pd

        rows = [(each.H, *each.ci, span(each)) for each in self.estimates.values()]
        index = pd.Index(list(self.estimates), name="method")
        return pd.DataFrame(rows, index, ["H", "low", "high", "fitted over"])

    def plot(self) -> Grid:
        """Each estimator's diagnostic plot."""
        return Grid([each.chart for each in self.estimates.values()])

    def summary(self) -> Summary:
        """The estimates, whether they agree, and the caveats."""
        readings = [each.H for each in self.estimates.values()]
        title = (
            f"H from {min(readings):.2f} to {max(readings):.2f} by {len(readings)} methods, "
            f"which {'agree' if self.agree else 'disagree'}"
        )
        rows = [
            (METHODS[name], f"{each.H:.3f}", "{:.3f} to {:.3f}".format(*each.ci), span(each))
            for name, each in self.estimates.items()
        ]
        remarks = [f"Caveat: {caveat}" for caveat in self.caveats]
        if doubted := [METHODS[name] for name, each in self.estimates.items() if self._own(each)]:
            remarks.append(f"These have caveats of their own, in .estimates: {', '.join(doubted)}.")
        header = ("method", "H", "95% interval", "fitted over")
        return Summary.of(title, tables=[(header, rows)], remarks=remarks)

    def __repr__(self) -> str:
        return str(self.summary())

    def _own(self, estimate: Hurst) -> bool:
        return any(caveat not in self.caveats for caveat in estimate.caveats)


def disagreement(estimates: dict[str, Hurst]) -> str:
    """The words for the two intervals that lie farthest apart, or "" if all are close.

    Whittle's two models differ by design, and at most one of them is true, so they count as one
    interval that spans both.
    """
    ends = {name: each.ci for name, each in estimates.items()}
    if both := [end for name in _TWO_MODELS if name in ends for end in ends[name]]:
        ends.update({name: (min(both), max(both)) for name in _TWO_MODELS if name in ends})
    lowest = min(ends, key=lambda name: (ends[name][1], estimates[name].H))
    highest = max(ends, key=lambda name: (ends[name][0], estimates[name].H))
    if ends[highest][0] - ends[lowest][1] <= _NEGLIGIBLE_GAP:
        return ""
    return (
        f"The methods disagree: {METHODS[lowest]} gives {estimates[lowest].H:.2f} and "
        f"{METHODS[highest]} {estimates[highest].H:.2f}, so one H does not describe every time "
        "scale. Look at the plots, and set fit_range to a straight part at long scales."
    )
