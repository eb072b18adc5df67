"""Indices of dispersion, Hill's estimate and the picture of time scales."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trafficlab as tl
from tests.notices import notice, refused, warned
from trafficlab.charts.prepare import prepare
from trafficlab.stats import hill, idc, idi, time_scales

LAN = tl.datasets.load("synthetic-lan")


def test_idc_is_the_variance_of_counts_over_their_mean():
    windows = [0.001, 0.05, 2.0]
    counts = [LAN.bin(window).values for window in windows]
    expected = [each.var(ddof=1) / each.mean() for each in counts]
    np.testing.assert_allclose(idc(LAN, windows).index, expected)
    np.testing.assert_allclose(idc(LAN.bin(0.001), windows).index, expected, rtol=0.01)


@pytest.mark.parametrize("shape", [1, 4])
def test_both_indices_of_a_renewal_process_tend_to_its_scv(shape):
    trace = tl.Arrivals.from_gaps(np.random.default_rng(1).gamma(shape, 1 / shape, 400_000))
    error = np.sqrt(2 / 4000)
    assert idi(trace, [1, 100]).index == pytest.approx(1 / shape, rel=4 * error)
    assert idc(trace, [100]).index == pytest.approx(1 / shape, rel=4 * error)
    assert idc(trace, [1e-6]).index == pytest.approx(1, rel=0.01)


def test_long_memory_makes_both_indices_grow():
    for result in (idc(LAN), idi(LAN)):
        assert result.index[-1] > 20 * result.index[0] and "synthetic" in result.plot().heading


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: idc([1, -1] * 20), "negative-values"),
        (lambda: idc([1, 2]), notice("too-few-points", least=20)),
        (lambda: idc(LAN, [1e9]), "out-of-range"),
        (lambda: idc(LAN, []), "empty"),
        (lambda: idc(LAN.bin(1), [1.5]), "not-whole-steps"),
        (lambda: idi(LAN.bin(1)), "needs-arrivals"),
        (lambda: hill(LAN.sizes), "capped-tail"),
        (lambda: hill(-np.arange(100)), notice("too-few-points", what="positive values")),
        (lambda: hill(LAN, k=10**7), notice("not-whole", name="k")),
        (lambda: time_scales([1, 2]), notice("too-few-points", least=10)),
    ],
)
def test_refusals(call, words):
    with refused(words):
        call()


def test_hill_follows_its_definition():
    top = np.sort(LAN.gaps)[-101:]
    result = hill(LAN, k=100)
    assert result.alpha == pytest.approx(1 / np.mean(np.log(top[1:] / top[0])))
    assert result.threshold == top[0]


def test_hills_interval_covers_a_pareto_tail():
    results = [hill(row) for row in 1 + np.random.default_rng(1).pareto(1.4, (300, 2000))]
    covered = np.mean([each.ci[0] < 1.4 < each.ci[1] for each in results])
    assert abs(covered - 0.95) < 3 * np.sqrt(0.05 * 0.95 / 300)
    assert np.mean([bool(each.caveats) for each in results]) < 0.04


def test_hill_doubts_an_exponential_tail():
    with warned("not-a-power-tail"):
        assert hill(np.random.default_rng(1).exponential(size=100_000)).caveats


def test_poisson_smooths_out_over_the_scales_and_long_memory_does_not():
    charts = time_scales(LAN).charts
    trace, poisson = (np.asarray(chart.marks[0].y) for chart in charts[:2])
    assert len(charts) == 10 and all("synthetic" in chart.heading for chart in charts)
    np.testing.assert_array_equal(trace, LAN.bin(1).values)
    assert abs(poisson.mean() - LAN.rate) < 4 * np.sqrt(LAN.rate / poisson.size)
    assert trace.std() > 3 * poisson.std() and charts[0].y == charts[1].y


def test_a_short_series_gets_fewer_scales():
    counts = tl.Series(np.random.default_rng(1).poisson(3, 1000))
    charts = time_scales(counts).charts
    assert len(charts) == 6
    np.testing.assert_array_equal(charts[0].marks[0].y, counts.aggregate(9).values)


@given(
    st.lists(st.floats(-1e18, 1e18), min_size=10, max_size=40), st.integers(1, 300), st.booleans()
)
def test_any_trace_can_be_pictured(numbers, repeats, as_gaps):
    values = np.tile(numbers, repeats)
    trace = tl.Arrivals.from_gaps(np.abs(values) + 1e-9) if as_gaps else tl.Series(values)
    charts = time_scales(trace).charts
    assert 2 <= len(charts) <= 10 and all(prepare(chart).marks[0].x.size for chart in charts)
