"""What every kind of result has in common."""

import pytest

import trafficlab as tl
from tests.compatibility.results import MAKERS, result
from tests.compatibility.user_program import counts, lan


@pytest.mark.parametrize("label", MAKERS)
def test_two_results_compare_as_a_bool(label):
    first, second = result(label), MAKERS[label]()
    assert {first == second, first != second} == {True, False}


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
