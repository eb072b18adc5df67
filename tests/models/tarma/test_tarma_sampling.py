"""Samples against the closed forms. Tolerances come from the spread of independent batches."""

from itertools import islice

import numpy as np
import pytest
from scipy import integrate, stats

import trafficlab as tl
from tests.notices import warned
from trafficlab.models import GOP, TARMA, ARMAFilter, Empirical, Polynomial, Weighting

LINE = Polynomial([0, 1], low=None)
SKEWED = Polynomial([10, 4, 1.5, 0.2])
CLIPPED = Polynomial([0.5, 1, 0.3, 0.1])
RNG = np.random.default_rng(0)
SIZES = Empirical.of(np.concatenate([[64] * 400, RNG.uniform(70, 1400, 300), [1500] * 300]))
SLOW, RINGING = ARMAFilter([[0.95], [0.3]], [0.7]), ARMAFilter([1.2, -0.7], [-0.4])
XCF = [0.1, -0.05, 0.3, 0.2, 0.0]
VIDEO = GOP("IBBPBB", [Polynomial([90, 20, 3]), CLIPPED, SKEWED])

MODELS = {
    "lag zero": TARMA([SKEWED, SIZES], [SLOW, RINGING], Weighting.lag_zero(-0.8)),
    "direct": TARMA([SKEWED, CLIPPED], [SLOW, RINGING], Weighting.direct(XCF)),
    "cholesky": TARMA([SIZES, SKEWED], [RINGING, SLOW], Weighting.cholesky(XCF)),
    "spectral": TARMA([CLIPPED, SIZES], [SLOW, ARMAFilter()], Weighting.spectral(XCF)),
    "videos": TARMA([VIDEO, GOP("IPPP", [SIZES, SKEWED])], SLOW, Weighting.lag_zero(0.7)),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def assert_near(batches, expected, bias=0.0):
    """Five standard errors: with 40 batches, chance exceeds that once in 80,000 comparisons."""
    error = stats.sem(batches, axis=0)
    assert np.all(np.abs(np.mean(batches, axis=0) - expected) <= 5 * error + bias)


@every_model
def test_the_closed_forms_agree_with_a_long_simulation(model):
    batches, lags = list(islice(model.chunks(24_000, seed=1), 40)), np.arange(-12, 13)
    bias = 1e-3  # of a correlation about a batch's own mean
    assert_near([tl.stats.xcf(*batch.T, lags) for batch in batches], model.xcf(lags), bias)
    for i in (0, 1):
        own = [batch[:, i] for batch in batches]
        assert_near([tl.stats.acf(x, lags) for x in own], model.acf(lags, i), bias)
        assert_near([x.mean() for x in own], model.params[f"mean of values {i + 1}"])
        z = np.quantile(own[0], [0.01, 0.2, 0.5, 0.8, 0.99])
        assert_near([np.mean(x[:, None] <= z, axis=0) for x in own], model.cdf(z, i), 1e-9)


@pytest.mark.parametrize(
    ("transform", "edges"),
    [(SKEWED, [2, 8, 12, 40]), (SIZES, [100, 600, 1400]), (VIDEO, [1, 5, 30, 70, 150])],
)
def test_the_density_agrees_with_a_histogram(transform, edges):
    model = TARMA(transform, SLOW)
    counts = [np.histogram(x, edges)[0] / x.size for x in islice(model.chunks(12_000, 2), 40)]
    grids = np.linspace(edges[:-1], edges[1:], 4001)
    assert_near(counts, integrate.trapezoid(model.pdf(grids), grids, axis=0), 1e-3)


@pytest.mark.parametrize("weighting", [None, Weighting.direct([0.0, 0.2, 0.75])])
def test_a_sample_starts_in_the_stationary_state(weighting):
    filters = [
        ARMAFilter.from_roots([1 - 1e-6, 0.5], [0.999]),
        ARMAFilter([[0.9999], [0.6]], [0.99]),
    ]
    model = TARMA([LINE, LINE], filters, weighting)
    assert_stationary(model)


def test_the_start_includes_what_the_weighting_still_holds():
    model = TARMA([LINE, LINE], ARMAFilter(0.6), Weighting.direct([0.0, 0.2, 0.75]))
    assert_stationary(model)


def assert_stationary(model):
    starts = np.array([next(model.chunks(2, seed)).T.ravel() for seed in range(600)])
    own = [model.acf([[0, 1], [1, 0]], i) for i in (0, 1)]
    cross = model.xcf([[0, 1], [-1, 0]])
    products = starts[:, :, None] * starts[:, None, :]
    assert_near(products, np.block([[own[0], cross], [cross.T, own[1]]]))


@every_model
@pytest.mark.parametrize("size", [997, 20_001])
def test_chunks_join_into_the_sample(model, size):
    joined = np.concatenate(list(islice(model.chunks(size, seed=3), 41_000 // size)))
    whole = model.sample(len(joined), seed=3)
    assert np.array_equal(joined.T, [series.values for series in whole])


def test_chunks_of_arrivals_hold_every_gap():
    model = TARMA([SKEWED, SIZES], SLOW, kind="gaps and sizes").correlated(-0.4)
    rows, trace = np.concatenate(list(islice(model.chunks(7, 4), 9))), model.sample(63, 4)
    assert np.array_equal(rows[:-1, 0], trace.gaps) and np.array_equal(rows[:, 1], trace.sizes)


def test_a_positive_quantity_is_never_negative():
    assert TARMA(Polynomial([1, 2]), SLOW).sample(10_000, seed=5).values.min() == 0


def test_a_video_carries_its_frame_types():
    video = TARMA(VIDEO, SLOW, step=0.04).sample(600, seed=6)
    assert "".join(video.frame_types[:8]) == "IBBPBBIB" and video.step == 0.04
    assert video.values[video.frame_types == "I"].min() > video.values[1::6].max()


def test_correlated_reaches_its_target_through_unequal_filters():
    model = TARMA([SKEWED, SIZES], [SLOW, RINGING]).correlated(0.3)
    assert_near([np.corrcoef(x.T)[0, 1] for x in islice(model.chunks(10_000, 7), 40)], 0.3)


def test_an_unreachable_correlation_gives_the_nearest_and_warns():
    exponential = Polynomial.of(stats.expon(), 9)
    with warned("correlation-unreached"):
        model = TARMA([exponential, exponential]).correlated(-0.9)
    assert model.xcf(0) == pytest.approx(1 - np.pi**2 / 6, abs=1e-3)  # the Fréchet bound


@every_model
def test_a_saved_model_gives_the_same_numbers(model, tmp_path):
    model.save(tmp_path / "model.json")
    again = tl.load_model(tmp_path / "model.json")
    assert np.array_equal(next(again.chunks(99, 8)), next(model.chunks(99, 8)))


def test_the_table_of_an_empirical_transform_keeps_to_its_formula():
    gaps = Empirical.of(np.append(np.zeros(500), RNG.lognormal(0, 2, 5000)))
    normal = next(TARMA(LINE).chunks(200_000, seed=9))
    for table in (gaps, SIZES):
        found = next(TARMA(table).chunks(200_000, seed=9))
        for shift, share in ((10 / 2**13, 1), (1e-4, 0.999)):  # one cell of the table, and less
            low, high = table.from_normal(normal - shift), table.from_normal(normal + shift)
            assert np.mean((low <= found) & (found <= high)) >= share
