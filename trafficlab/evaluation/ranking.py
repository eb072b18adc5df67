"""The result of a comparison: models in order, as a table and in words."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from trafficlab.charts import Grid
from trafficlab.core import checks
from trafficlab.core.display import Summary, number_text
from trafficlab.core.errors import Notice, as_notices, refusal
from trafficlab.core.lazy import pd
from trafficlab.core.result import Result
from trafficlab.evaluation.choosing import TUNING_PRICE, Contender, ranking_order, reason_for
from trafficlab.evaluation.diagnostics import OVERVIEW
from trafficlab.evaluation.fitting import Fit
from trafficlab.evaluation.question import Question
from trafficlab.evaluation.queue_error import QueueError

_TELLING = 2.0  # judgement: twins that miss by more cannot say what a perfect model would score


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
    need : float or None
        Where a target was given, the capacity or buffer that the model needs over the trace's.
    notice : Notice or None
        The refusal behind its ``reason``.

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
    need: float | None = None
    notice: Notice | None = None

    @property
    def dropped(self) -> bool:
        """Whether it was hopeless after ``error.twins`` twins, and got no more."""
        return bool(self.error and self.error.dropped)


def _cells(row: Row) -> tuple[object, ...]:
    fit, error = row.fit, row.error
    if not (fit and error):
        return None, None, None, None, f"Failed: {row.reason}", None, None, None
    first = float(error), error.spread, fit.model.n_params, fit.seconds, error.verdict
    return *first, error.capacity_error, error.difference, row.need


def _shown(row: Row) -> tuple[object, ...]:
    fit, error = row.fit, row.error
    if not (fit and error):
        return row.name, None, "failed", None, None, row.reason
    need = None if row.need is None else f"×{number_text(row.need, 3)}"
    capacity = error.capacity_error and f"×{error.capacity_error:,.2f}"
    return row.name, need, error.figure, capacity, fit.model.n_params, error.verdict


def _contenders(rows: Sequence[Row]) -> list[Contender]:
    return [Contender.of(row.fit, row.error, row.need) for row in rows if row.fit and row.error]


@dataclass(frozen=True, repr=False)
class Ranking(Result):
    """What ``tl.compare`` found.

    ``ranking["kpc"]`` is the fit of one family, and a loop gives the fitted names, best first.

    Attributes
    ----------
    headline : str
        A line about the trace.
    rows : tuple of Row
        From the best to the worst, and then those that failed.
    notices : tuple of Notice
        The doubts and notes as data, each with its code.
    caveats : tuple of str
        Doubts about the result, which were also issued as warnings.
    question : Question or None
        The target by which the models were ranked, with the trace's own ``answer``.

    Examples
    --------
    >>> import trafficlab as tl
    >>> trace = tl.datasets.load("synthetic-lan")[:5000]
    >>> list(tl.compare(trace, ["poisson", "mwm"]))
    ['mwm', 'poisson']
    """

    headline: str
    rows: tuple[Row, ...]
    notices: tuple[Notice, ...] = ()
    question: Question | None = None

    _not_data = ("fits", "best")

    @classmethod
    def of(
        cls,
        headline: str,
        rows: Sequence[Row],
        caveats: Sequence[str | Notice],
        question: Question | None = None,
    ) -> Ranking:
        """Rank rows that are already scored.

        Parameters
        ----------
        headline : str
            A line about the trace.
        rows : sequence of Row
            In any order.
        caveats : sequence of str
            Doubts about the whole comparison.
        question : Question, optional
            The target that the rows' ``need`` answers.

        Returns
        -------
        Ranking
            In the order that ``tl.compare`` describes.

        Examples
        --------
        >>> import trafficlab as tl
        >>> trace = tl.datasets.load("synthetic-lan")[:5000]
        >>> ranking = tl.compare(trace, ["poisson", "mwm"])
        >>> ranking.of("The rest", ranking.rows[1:], []).best.name
        'poisson'
        """
        scored = [row for row in rows if row.fit and row.error]
        ranked = [scored[place] for place in ranking_order(_contenders(scored))]
        failed = [row for row in rows if row.reason]
        return cls(headline, (*ranked, *failed), as_notices(caveats, "doubt"), question)

    @property
    def reason(self) -> str:
        """Why the best model is the pick, in one sentence."""
        if not (ranked := _contenders(self.rows)):
            return "No model could be fitted."
        if self.question and ranked[0].need is not None:
            return self.question.verdict(self.best.title, ranked[0].need)
        return reason_for(self.best.title, ranked)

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
        """A row for each family. One that failed has its reason in place of a verdict.

        ``difference`` is what tells the trace from the twins, and ``need`` is there with a target.
        """

        columns = ["model", "queue_error", "spread", "parameters", "seconds", "verdict"]
        columns += ["capacity_error", "difference", "need"]
        rows = [(row.name, *_cells(row)) for row in self.rows]
        table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="rank"), columns)
        floats = dict.fromkeys(["queue_error", "spread", "capacity_error", "need"], float)
        table = table.astype(floats | {"parameters": "Int64"})
        return table if self.question else table.drop(columns="need")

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
        """The pick with its reason, and then the table.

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
        header = ("model", "need", "queue error", "capacity error", "parameters", "verdict")
        table = [header, *map(_shown, self.rows)]
        table = table if self.question else [(row[0], *row[2:]) for row in table]
        return Summary.of(
            f"Models of {self.headline}",
            lines=[self.reason],
            tables=[(list(map(str, table[0])), table[1:])],
            remarks=self._remarks(),
            notices=self.notices,
        )

    def _remarks(self) -> Iterator[str]:
        if self.question:
            yield f"The need is a model's {self.question.target.sought} over the trace's."
        if (error := self.rows[0].error) and error.variation.understated:
            yield f"The twins of {self.rows[0].name} {error.variation.words}."
        for row in self.rows:
            if (error := row.error) and error.tells_noise_floor and error <= _TELLING:
                low, high = error.noise_floor
                yield (
                    f"Judging by the twins of {row.name}, a perfect model would have a queue error "
                    f"of about ×{low:.2f} to ×{high:.2f} here, because the trace is only one run."
                )
                break
        if tuned := [name for name, fit in self.fits.items() if fit.details.get("tuned_on_queue")]:
            yield (
                f"Tuned on this trace's queue, which flatters them: {', '.join(tuned)}."
                + (
                    f" They pay {TUNING_PRICE - 1:.0%} for it in the order."
                    if not self.question
                    else ""
                )
            )
        if any(row.dropped for row in self.rows):
            yield (
                "A dropped model could not win. Its figures are rough, and can be several times "
                "too low where bursts are heavy-tailed. Judge it on its own for better ones."
            )

    def __getitem__(self, name: str) -> Fit:
        row = next((row for row in self.rows if row.name.lower() == str(name).lower()), None)
        if row is None:
            raise refusal(
                "unknown-choice",
                "{given!r} was not compared. Choose from: {names}.",
                given=name,
                choices=list(self.fits),
                names=", ".join(self.fits),
            )
        if row.fit is None:
            raise refusal(
                "not-fitted",
                "{name} could not be fitted: {reason}",
                name=name,
                reason=row.notice.text if row.notice else row.reason,
            )
        return row.fit

    def __iter__(self) -> Iterator[str]:
        return iter(self.fits)
