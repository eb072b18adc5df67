from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal, stats

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.models import ARIMA, FARIMA, FGN, Empirical, farima_windows, fractional_difference
from trafficlab.models.gaussian import likelihood, polynomials, procedures
from trafficlab.models.gaussian.marginal import marginal_for
from trafficlab.stats.farima import to_partials

METHODS = ["whittle", "ml", "xue", "lu"]
TRUTH = FARIMA(0.3, [0.5], [-0.3], mean=10, sigma=2)


@cache
def repeated(truth, family, paths, n, **options):
    """Each parameter's errors and standard errors over seeded paths, and the fits."""
    rng = np.random.default_rng(0)
    fits = [
        tl.fit(truth.sample(n, rng), family, marginal="gaussian", **options) for _ in range(paths)
    ]
    return fits, {
        name: np.array([[fit.params[name] - value, fit.estimate.errors[name]] for fit in fits]).T
        for name, value in truth.params.items()
    }


@pytest.mark.parametrize(
    ("truth", "family", "options"),
    [(TRUTH, "farima", {"p": 1, "q": 1}), (FGN(0.85, 5, 3), "fgn", {})],
    ids=["farima", "fgn"],
)
@pytest.mark.slow
def test_every_interval_covers_95_percent(truth, family, options):
    fits, results = repeated(truth, family, 200, 2000, **options)
    allowed = 3 * np.sqrt(0.95 * 0.05 / 200)
    for name, (errors, standard) in results.items():
        assert np.mean(abs(errors) < 1.96 * standard) == pytest.approx(0.95, abs=allowed), name
    passed = [fit.details["residuals"].ljung_box.p_value > 0.05 for fit in fits]
    assert np.mean(passed) == pytest.approx(0.95, abs=allowed)
    assert np.mean([bool(fit.caveats) for fit in fits]) < 0.05


def test_errors_are_as_small_as_fracdiffs():
    """Its RMSE are from 50 paths and ours from 200, so their ratio has an error of 11%."""
    _, results = repeated(TRUTH, "farima", 200, 2000, p=1, q=1)
    for name, theirs in {"d": 0.056, "phi1": 0.058, "theta1": 0.032}.items():
        assert np.sqrt(np.mean(results[name][0] ** 2)) < theirs * (1 + 3 * 0.11)


def test_sigmas_interval_allows_for_heavy_tails():
    noise = np.random.default_rng(1).laplace(size=8000)
    fit = tl.fit(signal.lfilter([1], [1, -0.6], noise), "farima", p=1, q=0)
    relative = fit.estimate.errors["sigma"] / fit.params["sigma"]
    assert relative == pytest.approx(np.sqrt((6 - 1) / (4 * 8000)), rel=0.15)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_orders_and_holds_the_truth_in_its_intervals(method):
    truth = FARIMA(0.3, ma=[-0.6], mean=10, sigma=2)
    seen = []
    fit = tl.fit(
        truth.sample(8000, seed=2), "farima", method=method, progress=lambda f, _: seen.append(f)
    )
    # Xue chooses orders under a rough d, whose error an AR term may take up.
    assert (
        len(fit.model.ma) == 1 and len(fit.model.ar) <= (method == "xue") and seen == sorted(seen)
    )
    for name, value in truth.params.items():
        low, high = fit.ci(name, level=0.999)
        assert low < value < high
    assert "Ljung-Box" in fit.summary() and (0, 1) in fit.details["bic"]


@pytest.mark.parametrize(
    "options",
    [{"model": "farima", "method": method, "p": 1, "q": 1} for method in METHODS]
    + [{"model": name} for name in ("fgn", "ar", "arima")],
    ids=str,
)
def test_scale_and_shift_change_only_the_mean_and_the_scale(options):
    x = TRUTH.sample(600, seed=1).values
    plain = tl.fit(x, **options)
    for scale, shift in ((1000, 1e6), (1e-30, 0)):
        moved = tl.fit(scale * x + shift, **options)
        for name, value in plain.params.items():
            factor = {"mean": scale, "sigma": scale, "variance": scale**2}.get(name, 1)
            back = (moved.params[name] - shift * (name == "mean")) / factor
            assert back == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize("model", [FARIMA(0.45, [0.8], [0.3]), FARIMA(-0.4, [], [0.9])], ids=repr)
def test_the_fast_likelihood_is_the_multivariate_normal_density(model):
    x = model.sample(900, seed=1).values
    factor = np.linalg.cholesky(model.variance * linalg.toeplitz(model.acf(range(900))))
    squares, log_size = likelihood.exact_terms(x, model, orders=256)
    assert squares == pytest.approx(np.sum(linalg.solve_triangular(factor, x, lower=True) ** 2))
    assert log_size == pytest.approx(2 * np.log(factor.diagonal()).sum(), abs=0.01)


@given(st.lists(st.floats(-0.95, 0.95), max_size=5))
def test_partial_autocorrelations_give_every_stable_polynomial(partials):
    coefficients = polynomials.from_partials(partials, 0.999)
    assert polynomials.root_radius(coefficients) < 0.9991
    np.testing.assert_allclose([*to_partials(coefficients, 0.999)][::-1], partials, atol=1e-6)


def test_regression_without_ma_terms_is_ridge_regression():
    z = np.random.default_rng(1).normal(size=300)
    past = np.column_stack([np.r_[0, z[:-1]], np.r_[0, 0, z[:-2]]])
    expected = [
        np.linalg.solve(past[:n].T @ past[:n] + np.eye(2), z[:n] @ past[:n]) for n in (9, 300)
    ]
    np.testing.assert_allclose(procedures.regression_path(z, 2, 0, np.array([9, 300])), expected)


def test_lus_table_5_3_converges_on_the_truth():
    x = FARIMA(0.3, [1.2, -0.5], [0.3]).sample(30_000, seed=5, method="direct")
    fit = tl.fit(x, "farima", method="lu", p=2, q=1, d=0.3)
    path = fit.details["path"]
    assert path["step"][[0, -1]].tolist() == [1, 30_000] and path["phi1"][0] == 0
    for name, value in {"phi1": 1.2, "phi2": -0.5, "theta1": 0.3}.items():
        assert path[name][-1] == fit.params[name] == pytest.approx(value, abs=0.08)


def test_tuning_on_the_acf_mends_the_low_d_of_the_variance_time_plot():
    paths = [FARIMA(0.415).sample(20_000, seed).values for seed in range(40)]
    first = np.array([procedures.variance_time_d(x) for x in paths])
    tuned = np.array([procedures.tuned_on_acf(x, d) for x, d in zip(paths, first, strict=True)])
    assert stats.ttest_1samp(first, 0.415, alternative="less").pvalue < 1e-6
    assert abs(tuned.mean() - 0.415) < abs(first.mean() - 0.415) / 3


def test_differencing_returns_the_noise_and_back_prediction_helps_at_the_start():
    rng, misses = np.random.default_rng(1), []
    for seed in rng.integers(2**32, size=150).tolist():
        x = FARIMA(0.4).sample(500, seed, method="direct", burn_in=3000)
        noise = np.random.default_rng(seed).standard_normal(3500)[3000:]
        miss = [fractional_difference(x, 0.4, back=back).values - noise for back in (0, 1000)]
        misses.append([[each[0] - each[100:].mean(), each[100:].std()] for each in miss])
    (start_plain, _), (start_predicted, later) = np.mean(np.square(misses), axis=0)
    assert later < 1e-3 and start_predicted < start_plain


def test_back_prediction_follows_an_ar_model_backwards():
    x = ARIMA(0, [0.9]).sample(5000, seed=1).values
    x = x - x.mean()
    first = fractional_difference(x, 1).values[0]
    assert first == pytest.approx(x[0] * (1 - tl.stats.acf(x, [1])[0]))
    assert fractional_difference(tl.Series(x, 0.1, synthetic=True), 0.3).synthetic


def test_windows_reuse_the_first_windows_orders():
    x = np.r_[FARIMA(0.1, ma=[-0.7]).sample(3000, 1).values, FARIMA(0.4).sample(3500, 2).values]
    with ThreadPoolExecutor(2) as pool:
        fits = farima_windows(tl.Series(x, 0.01), 3000, executor=pool)
    assert [model.title for model in fits.models] == ["FARIMA(0,d,1)"] * 2
    assert fits.models[1].params == tl.fit(x[3000:6000], "farima", p=0, q=1).params
    assert fits.table["start"].tolist() == [0, 30] and "2 windows" in fits.summary()
    np.testing.assert_allclose(fits.plot().marks[-1].y, [0.1, 0.4], atol=4 * 0.025)


def test_windows_name_the_window_at_fault():
    x = FGN(0.7).sample(500, seed=1).values
    with refused(notice("constant", window=2)):
        farima_windows(np.r_[x, np.zeros(500)], 500)
    with refused("unknown-choice"):
        farima_windows(x, 100, methods="ml")
    assert farima_windows(np.r_[x, x.cumsum()], 500).caveats[-1].startswith("Window 2: ")


def test_an_integrated_twin_has_the_traces_load_and_no_acf():
    counts = tl.datasets.load("synthetic-counts")[:4000]
    fit = tl.fit(counts, "arima", p=2, q=0)
    assert fit.simulate(seed=1).values.mean() == pytest.approx(counts.values.mean(), rel=0.005)
    assert "no steady level" in fit.summary()
    with refused("no-autocorrelation"):
        fit.model.acf([1])


@given(st.integers(1, 5000), st.integers(0, 9))
def test_tallying_counts_gives_the_distribution_that_sorting_does(scale, seed):
    counts = np.random.default_rng(seed).geometric(1 / scale, 3000) - 1
    assert marginal_for(tl.Series(counts), None) == Empirical.of(counts)


def test_lus_intervals_allow_for_the_bias_that_short_memory_gives_d():
    errors, standard = repeated(TRUTH, "farima", 30, 2000, p=1, q=1, method="lu")[1]["d"]
    assert errors.mean() > 0.04
    assert np.mean(abs(errors) < 1.96 * standard) > 0.95 - 3 * np.sqrt(0.95 * 0.05 / 30)
