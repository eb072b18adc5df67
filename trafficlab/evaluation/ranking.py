"""Models in order of queue error."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from trafficlab.charts import Grid
from trafficlab.core import checks
from trafficlab.core.display import Summarised, Summary
from trafficlab.core.errors import TrafficLabError
from trafficlab.evaluation.diagnostics import OVERVIEW
from trafficlab.evaluation.fitting import Fit
from trafficlab.evaluation.queue_error import QueueError

if TYPE_CHECKING:
    import pandas as pd

NEAR_TIE = 1.03  # judgement: about the spread from seed to seed
NEAR_PERFECT = 1.10  # judgement: an error that no user would notice


@dataclass(frozen=True)
class Row:
    """One model's place in a comparison.

    Attributes
    ----------
    name : str
        The family's name; a second model of one name is numbered, as in ``"farima (2)"``.
    fit : Fit or None
        The fit, unless it failed.
    error : QueueError or None
        Its queue error.
    reason : str
        Why it failed; otherwise empty.

    Examples
    --------
    >>> import trafficlab as tl
    >>> trace = tl.datasets.load("synthetic-lan")[:5000]
    >>> tl.compare(trace, ["poisson"]).rows[0].name
    'poisson'
    """

    name: str
    fit: Fit | None = None
    error: QueueError | None = None
    reason: str = ""


def _cells(row: Row) -> tuple[object, ...]:
    fit, error = row.fit, row.error
    if not (fit and error):
        return None, None, None, None, f"Failed: {row.reason}"
    return float(error), error.spread, fit.model.n_params, fit.seconds, error.verdict


def ranking_order(errors: Sequence[QueueError], sizes: Sequence[int]) -> list[int]:
    """Positions, lowest error first; in a near tie, the smallest model first.

    A model is tied with the lowest within 3%, or if its error is below both 1.1 and what chance
    alone could give.
    """

    def tied(error: QueueError, lowest: float) -> bool:
        return error <= lowest * NEAR_TIE or error <= min(error.noise_floor[1], NEAR_PERFECT)

    left, order = list(range(len(errors))), []
    while left:
        lowest = min(errors[place] for place in left)
        near = [place for place in left if tied(errors[place], lowest)]
        order.append(min(near, key=lambda place: (sizes[place], errors[place])))
        left.remove(order[-1])
    return order


@dataclass(frozen=True, repr=False)
class Ranking(Summarised):
    """What ``tl.compare`` found.

    ``ranking["kpc"]`` is the fit of one family, and a loop gives the fitted names, best first.

    Attributes
    ----------
    headline : str
        A line about the trace.
    rows : tuple of Row
        From the best to the worst, and then those that failed.
    caveats : tuple of str
        Doubts about the result, which were also issued as warnings.

    Examples
    --------
    >>> import trafficlab as tl
    >>> trace = tl.datasets.load("synthetic-lan")[:5000]
    >>> list(tl.compare(trace, ["poisson", "mwm"]))
    ['mwm', 'poisson']
    """

    headline: str
    rows: tuple[Row, ...]
    caveats: tuple[str, ...] = ()

    @classmethod
    def of(cls, headline: str, rows: Sequence[Row], caveats: Sequence[str]) -> Ranking:
        """Rank rows that are already scored.

        Parameters
        ----------
        headline : str
            A line about the trace.
        rows : sequence of Row
            In any order.
        caveats : sequence of str
            Doubts about the whole comparison.

        Returns
        -------
        Ranking
            The lowest error first; in a near tie, the smallest model.

        Examples
        --------
        >>> import trafficlab as tl
        >>> trace = tl.datasets.load("synthetic-lan")[:5000]
        >>> ranking = tl.compare(trace, ["poisson", "mwm"])
        >>> ranking.of("The rest", ranking.rows[1:], []).best.name
        'poisson'
        """
        scored = [(row, row.error, row.fit) for row in rows if row.fit and row.error]
        order = ranking_order([e for _, e, _ in scored], [f.model.n_params for _, _, f in scored])
        failed = [row for row in rows if row.reason]
        return cls(headline, (*(scored[place][0] for place in order), *failed), tuple(caveats))

    @property
    def fits(self) -> dict[str, Fit]:
        """The fits by family name, best first."""
        return {row.name: row.fit for row in self.rows if row.fit}

    @property
    def best(self) -> Fit:
        """The first fit."""
        return self[self.rows[0].name]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each family. One that failed has its reason in place of a verdict."""
        import pandas as pd

        columns = ["model", "queue_error", "spread", "parameters", "seconds", "verdict"]
        rows = [(row.name, *_cells(row)) for row in self.rows]
        table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="rank"), columns)
        return table.astype({"queue_error": float, "spread": float, "parameters": "Int64"})

    def plot(
        self, views: str | Sequence[str] = OVERVIEW, *, top: int = 3, load: float = 0.8
    ) -> Grid:
        """The trace beside the twins of the best models.

        Parameters
        ----------
        views : str or sequence of str, optional
            As for ``Fit.plot``. If left out, distribution, acf, variance-time and queue.
        top : int, default 3
            How many models to draw.
        load : float, default 0.8
            The share of time for which the trace keeps the queue's server busy.

        Returns
        -------
        Grid
            A chart for each view.

        Examples
        --------
        >>> import trafficlab as tl
        >>> trace = tl.datasets.load("synthetic-lan")[:5000]
        >>> tl.compare(trace, ["poisson", "mwm"]).plot("queue")
        <Charts: Queue tail at 80% load (synthetic)>
        """
        others = list(self.fits.values())[1 : checks.whole("top", top, 1)]
        return self.best.plot(views, beside=others, load=load)

    def summary(self) -> Summary:
        """The table, with what a perfect model would score.

        Returns
        -------
        Summary
            A row for each model.

        Examples
        --------
        >>> import trafficlab as tl
        >>> trace = tl.datasets.load("synthetic-lan")[:5000]
        >>> "Too light" in tl.compare(trace, ["poisson"]).summary()
        True
        """
        rows = [
            (r.name, r.error.figure, r.fit.model.n_params, r.error.verdict)
            if r.fit and r.error
            else (r.name, "failed", None, r.reason)
            for r in self.rows
        ]
        remarks = ["In a near tie, the smaller model goes first."]
        if (error := self.rows[0].error) and error.twins > 1:
            low, high = error.noise_floor
            remarks[0] += f" A perfect model would score about ×{low:.2f} to ×{high:.2f} here."
        if tuned := [name for name, fit in self.fits.items() if fit.details.get("tuned_on_queue")]:
            remarks.append(f"Tuned on this trace's queue, which flatters them: {', '.join(tuned)}.")
        return Summary.of(
            f"Models of {self.headline}",
            tables=[(("model", "queue error", "parameters", "verdict"), rows)],
            remarks=[*remarks, *(f"Caveat: {caveat}" for caveat in self.caveats)],
        )

    def __getitem__(self, name: str) -> Fit:
        row = next((row for row in self.rows if row.name.lower() == str(name).lower()), None)
        if row is None:
            raise TrafficLabError(
                f"{name!r} was not compared. Choose from: {', '.join(self.fits)}."
            )
        if row.fit is None:
            raise TrafficLabError(f"{name} could not be fitted: {row.reason}")
        return row.fit

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)
