"""Each block against theory, or against a plain and slow way to the same numbers."""

from math import comb, factorial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal, special, stats
from statsmodels.tsa.arima_process import arma_acf

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.models import GOP, TARMA, ARMAFilter, Polynomial, Weighting
from trafficlab.models.tarma.coupling import nearest_correlation
from trafficlab.stats.least_squares import bounded_least_squares

LINE = Polynomial([0, 1], low=None)


def gamma(taps, first, second, lag):
    """Equation 12b, term by term."""
    delays = range(max(0, -lag), taps.shape[2] - max(0, lag))
    return sum(taps[first, :, m] @ taps[second, :, m + lag] for m in delays)


def assert_equations_13_and_14(taps):
    assert np.sum(taps**2, axis=(1, 2)) == pytest.approx(1, abs=1e-9)
    for stream in range(len(taps)):
        for lag in range(1, taps.shape[2]):
            assert gamma(taps, stream, stream, lag) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("method", ["direct", "cholesky", "spectral"])
@given(st.integers(0, 4).flatmap(lambda m: st.tuples(*[st.floats(-1, 1)] * (2 * m + 1))))
def test_a_weighting_keeps_streams_white_and_gives_their_correlations(method, shape):
    wanted = 0.45 * np.array(shape) / max(np.abs(shape).sum(), 1)
    taps, reach = getattr(Weighting, method)(wanted).taps, len(shape) // 2
    assert_equations_13_and_14(taps)
    found = [gamma(taps, 0, 1, lag) for lag in range(-reach - 1, reach + 2)]
    assert found == pytest.approx([0, *wanted, 0], abs=1e-9)


@pytest.mark.parametrize("method", ["cholesky", "spectral"])
def test_three_streams_with_lags(method):
    wanted = np.random.default_rng(1).uniform(-0.1, 0.1, (3, 3, 5))
    taps = getattr(Weighting, method)(wanted).taps
    assert_equations_13_and_14(taps)
    for i, j in ((0, 1), (0, 2), (1, 2)):
        assert [gamma(taps, i, j, lag) for lag in range(-2, 3)] == pytest.approx(wanted[i, j])


@given(st.floats(-0.5, 1))
def test_lag_zero_even_where_the_matrix_is_singular(rho):
    taps = Weighting.lag_zero(rho, streams=3).taps
    assert_equations_13_and_14(taps)
    assert gamma(taps, 0, 2, 0) == pytest.approx(rho, abs=1e-9)


def test_sources_are_as_many_as_the_paper_counts():
    wanted = np.full(7, 0.05)
    assert Weighting.direct(wanted).taps.shape[1] == 2 * 3 + 2
    assert Weighting.cholesky(wanted).taps.shape[1] == (2 * 3 + 1) * 2


def test_the_nearest_correlation_matrix_is_highams():
    nearest = nearest_correlation(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[0] == pytest.approx([1, 0.7607, 0.1573], abs=1e-4)


def test_bounded_least_squares_agrees_with_nnls():
    rng = np.random.default_rng(2)
    design, wanted = rng.normal(size=(30, 6)), rng.normal(size=30)
    expected = optimize.nnls(design, wanted)[0]
    assert (expected == 0).any()
    assert bounded_least_squares(design, wanted, np.eye(6), 0) == pytest.approx(expected, abs=1e-9)


@given(st.lists(st.floats(-0.9, 0.9), max_size=4), st.lists(st.floats(-1.5, 1.5), max_size=4))
def test_a_filter_has_the_autocorrelation_of_its_impulse_response(poles, zeros):
    impulse = np.eye(1, 1000)[0]
    h = signal.lfilter(np.poly(zeros), np.atleast_1d(np.poly(poles)), impulse)
    expected = [h[: h.size - lag] @ h[lag:] / (h @ h) for lag in range(12)]
    assert ARMAFilter.from_roots(poles, zeros).acf(range(12)) == pytest.approx(expected, abs=1e-7)


def test_the_signs_are_box_and_jenkins():
    expected = arma_acf([1, -1.2, 0.5], [1, -0.4, 0.3], 20)
    assert ARMAFilter([1.2, -0.5], [0.4, -0.3]).acf(range(20)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("poles", "zeros"),
    [
        ([1e-7, 1e-6, 1e-5, 1e-3, 0.3], [3e-7, 3e-6, 1e-4, 1e-2, 0.6]),
        ([1e-4 + 2e-5j, 1e-4 - 2e-5j, 0.01], [1e-3 + 1e-3j, 1e-3 - 1e-3j, 1e-5]),
    ],
)
def test_poles_near_one_stay_accurate(poles, zeros):
    poles, zeros = 1 - np.array(poles), 1 - np.array(zeros)
    residues = [np.prod(1 - zeros / p) / np.prod(1 - poles[poles != p] / p) for p in poles]
    direct = np.prod(zeros / poles)
    weights = residues * (residues @ (1 / (1 - np.outer(poles, poles))) + direct)
    lags = 10 ** np.arange(9)
    variance = weights.sum() + direct * (direct + sum(residues))
    expected = np.real(poles ** lags[:, None] @ weights / variance)
    assert ARMAFilter.from_roots(poles, zeros).acf(lags) == pytest.approx(expected, abs=1e-5)


def test_the_autocorrelation_is_the_appendix_formula():
    alphas = [3, 1, 0.5, -0.2, 0.05, 0.01]

    def xi(k):
        terms = [comb(p, k) * stats.norm.moment(p - k) * alphas[p] for p in range(k, 6)]
        return factorial(k) * sum(terms) ** 2

    rho = (-0.8) ** np.arange(1, 6)
    expected = sum(xi(k) * rho**k for k in range(1, 6)) / sum(map(xi, range(1, 6)))
    model = TARMA(Polynomial(alphas, low=None), ARMAFilter(-0.8))
    assert model.acf(range(1, 6)) == pytest.approx(expected, abs=1e-4)


def test_the_square_of_a_normal_is_chi_squared():
    square, z = Polynomial([0, 0, 1]), np.array([-1, 0.01, 0.5, 3, 20])
    assert not square.monotone
    assert square.pdf(z) == pytest.approx(stats.chi2(1).pdf(z))
    assert square.cdf(z) == pytest.approx(stats.chi2(1).cdf(z))


def test_the_lower_limit_gathers_probability():
    assert Polynomial([1, 1]).cdf([-1e-9, 0]) == pytest.approx([0, special.ndtr(-1)])


@pytest.mark.parametrize(
    "law",
    [stats.lognorm(0.5), stats.uniform(), stats.expon(), stats.weibull_min(2), stats.gamma(3)],
)
def test_higher_orders_come_nearer_a_standard_distribution(law):
    p = special.ndtr(np.linspace(-4, 4, 200))
    fits = [Polynomial.of(law, order) for order in (1, 5, 11)]
    distances = [np.abs(fit.cdf(law.ppf(p)) - p).max() for fit in fits]
    assert distances == sorted(distances, reverse=True) and distances[-1] < 0.01
    assert all(fit.monotone for fit in fits)


def test_tail_emphasis_follows_a_pareto_tail():
    z = 10.0 ** np.arange(1, 8)
    ratios = [(1 - Polynomial.of(stats.pareto(1), 18, tail).cdf(z)) * z for tail in (0, 1)]
    assert ratios[0][-1] < 0.1 and ratios[1] == pytest.approx(1, rel=0.2)


@given(st.integers(0, 99), st.sampled_from([None, 2, 6, 15]), st.sampled_from([0, 0.5, 1]))
def test_a_fitted_polynomial_rises_is_positive_and_keeps_the_mean(seed, order, tail):
    rng = np.random.default_rng(seed)
    values = np.where(rng.random(300) < rng.random(), rng.pareto(1.5, 300), rng.choice([0, 9], 300))
    fit = Polynomial.of(values * 1e-6, order, tail)
    z = fit.from_normal(np.linspace(-9, 9, 999))
    assert z.min() >= 0 and np.diff(z).min() >= -1e-12 * z.max()
    assert TARMA(fit).params["mean"] == pytest.approx(values.mean() * 1e-6)


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: ARMAFilter(1.0), "unstable-filter"),
        (lambda: ARMAFilter(ma=np.zeros(99)), notice("invalid-model", order=64)),
        (lambda: ARMAFilter("slow"), "not-numbers"),
        (lambda: ARMAFilter.from_roots([0.5j]), "invalid-model"),
        (lambda: Polynomial([]), "invalid-model"),
        (lambda: Polynomial([1, 1], span=(2, 1)), "invalid-model"),
        (lambda: Polynomial.of([1, 2, 3], tail=2), notice("out-of-range", name="tail")),
        (lambda: Weighting([[[0.6, 0.8]]]), "invalid-model"),
        (lambda: Weighting([[[0.5]]]), "invalid-model"),
        (lambda: Weighting.direct([0.5, 0.5, 0.5]), "correlation-unreached"),
        (lambda: Weighting.direct([0.1, 0.1]), "invalid-model"),
        (lambda: Weighting.cholesky([0.5, 0.5, 0.5]), "correlation-unreached"),
        (lambda: Weighting.spectral([0.5, 0.5, 0.5]), "correlation-unreached"),
        (lambda: Weighting.cholesky(np.zeros(9999)), "above-limit"),
        (lambda: Weighting.lag_zero(-0.9, streams=3), "correlation-unreached"),
        (lambda: GOP("IP", {"I": LINE}), "invalid-model"),
        (lambda: TARMA([1, 2]), notice("wrong-type", kinds="Polynomial, Empirical, GOP")),
        (lambda: TARMA(LINE, weighting=Weighting.lag_zero(0.5)), "invalid-model"),
        (lambda: TARMA(LINE, kind="gaps"), "invalid-model"),
        (lambda: TARMA(Polynomial([1]), kind="gaps and sizes"), "invalid-model"),
        (lambda: TARMA(LINE).correlated(0.5), "streams-differ"),
        (lambda: TARMA(LINE).xcf([0]), notice("not-whole", name="A stream of this model")),
        (lambda: TARMA(LINE).chunks(0), notice("not-whole", name="size")),
    ],
)
def test_refusals_name_their_cause(build, words):
    with refused(words):
        build()


def test_a_polynomials_equation_names_all_that_shapes_its_samples():
    cut = tl.models.Polynomial([10, 4, -1], low=0, span=(-3, 2))
    assert cut.equation == "Z = 10 + 4Y - 1Y^2, with Y held within -3 and 2 and Z at least 0"
    assert cut.equation in tl.models.TARMA(cut).summary()
    assert tl.models.Polynomial([10, 4], low=None).equation == "Z = 10 + 4Y"
