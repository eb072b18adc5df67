"""What every kind of result has in common."""

import csv
import io
import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import trafficlab as tl
from tests.compatibility.results import MAKERS, result
from tests.compatibility.user_program import counts, lan

# These are parts of a result, pairs of arrays, settings or pictures.
PARTS = {"Streams", "limits", "io.flows", "models.families", "compare .rows", "fit .summary"}
PARTS |= {"fit .plot", "fit .estimate", "fit .estimate.targets", "MAP.acf_spectrum"}
PARTS |= {
    "fit .details residuals",
    "fit .details residuals .ljung_box",
    "queueing.solve .over_time",
}
PARTS |= {"stats.periodogram", "stats.variance_time"}


@pytest.mark.parametrize("label", [label for label in MAKERS if label not in PARTS])
def test_a_result_has_the_one_shape(label):
    found = result(label)
    summary, data, table = found.summary(), found.to_dict(), found.to_pandas()
    assert summary.startswith(summary.headline) and summary.headline
    assert all(line in summary for line in (*summary.lines, *summary.remarks))
    assert json.loads(json.dumps(data, allow_nan=False)).keys() > {"notices"}
    assert [each["code"] for each in data["notices"]] == [each.code for each in found.notices]
    assert isinstance(table, pd.DataFrame) and table.size > 1
    assert all(isinstance(each, tl.Notice) and each.code != "text" for each in found.notices)
    assert {*found.caveats, *found.notes} == {each.text for each in found.notices}


@pytest.mark.parametrize("label", MAKERS)
def test_comparing_results_gives_a_plain_bool(label):
    """Arrays among the fields must not make ``==`` raise, or give an array."""
    first, second = result(label), MAKERS[label]()
    assert (first == first) is True and (first == object()) is False
    assert type(first == second) is bool


@pytest.mark.parametrize(
    ("make", "one", "other"),
    [
        (lambda load: tl.queue(lan(), load), 0.5, 0.6),
        (lambda n: tl.stats.idc(counts()[:n]), 500, 600),
        (lambda n: tl.stats.variance_time(counts()[:n]), 500, 600),
        (lambda n: tl.stats.periodogram(counts()[:n]), 500, 600),
        (lambda n: tl.hurst(counts()[:n]), 500, 600),
        (lambda n: tl.fit(counts()[:n], "farima", p=1, q=0, method="lu").estimate, 500, 600),
    ],
)
def test_results_are_equal_if_their_numbers_are(make, one, other):
    assert make(one) == make(one) != make(other)


def test_a_queue_error_is_written_as_its_number():
    error = result("fit .queue_error")
    csv.writer(written := io.StringIO()).writerow([error, error.capacity_error])
    assert list(map(float, written.getvalue().split(","))) == [error, error.capacity_error]
    assert float(f"{error}") == float(str(error)) == json.loads(json.dumps(error)) == error
    assert error.verdict in error.summary() and error.verdict in repr(error)


def test_a_fit_tabulates_its_estimates_with_their_intervals():
    fit = result("fit")
    assert fit.table.estimate.to_dict() == fit.params
    assert tuple(fit.table.loc["d", ["low", "high"]]) == fit.ci("d")
    assert fit.table.error["d"] == pytest.approx(np.ptp(fit.ci("d")) / 2 / 1.96, rel=1e-3)


def test_a_fit_has_a_likelihood_where_its_method_has_one():
    gaps, binned = tl.fit(lan(), "poisson"), tl.fit(lan().bin(1), "poisson")
    values = binned.trace.values
    assert gaps.loglik == pytest.approx(stats.expon.logpdf(lan().gaps, 0, 1 / lan().rate).sum())
    assert binned.loglik == pytest.approx(stats.poisson.logpmf(values, values.mean()).sum())
    assert tl.fit(lan(), "renewal").loglik is None
