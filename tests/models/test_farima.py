import numpy as np
import pytest
from scipy import integrate
from statsmodels.tsa.arima_process import arma_acovf

import trafficlab as tl
from trafficlab.models import FARIMA, FGN, Empirical


def test_d_is_within_0_02_of_xues_table_5(dataset):
    counts = dataset("bellcore-aug89").bin(0.01)
    for block, d in enumerate([0.2949911, 0.2783244, 0.3515382, 0.2813467, 0.2995875]):
        fit = tl.fit(counts[2000 * block : 2000 * (block + 1)], "farima", p=1, q=1)
        assert fit.params["d"] == pytest.approx(d, abs=0.02)


def test_autocovariance_is_the_integral_of_the_spectrum():
    model = FARIMA(0.3, ar=[0.9], ma=[-0.4], sigma=2)

    def covariance(k):
        def density(f):
            z = np.exp(-1j * f)
            return abs((1 + 0.4 * z) / (1 - 0.9 * z)) ** 2 * abs(1 - z) ** -0.6 * np.cos(k * f)

        return 4 / np.pi * integrate.quad(density, 0, np.pi, limit=500)[0]

    lags = [0, 1, 5, 40]
    np.testing.assert_allclose(model.acf(lags) * model.variance, list(map(covariance, lags)), 1e-6)


def test_without_d_it_is_statsmodels_arma():
    model = FARIMA(0, ar=[1.2, -0.5], ma=[0.3, 0.2])
    expected = arma_acovf([1, -1.2, 0.5], [1, -0.3, -0.2], 30)
    np.testing.assert_allclose(model.acf(range(30)) * model.variance, expected, atol=1e-12)


@pytest.mark.parametrize(
    "model", [FGN(0.9, 3, 2), FGN(0.2), FARIMA(0.4, [0.9], [0.3]), FARIMA(-0.3, [1.6, -0.95])]
)
def test_short_paths_have_the_exact_covariance(model):
    rng, paths = np.random.default_rng(1), 4000
    x = np.array([model.sample(6, rng).values for _ in range(paths)]) - model.mean
    rho = model.acf(np.subtract.outer(range(6), range(6)))
    assert np.all(abs(x.T @ x / paths / model.variance - rho) < 4 * np.sqrt((1 + rho**2) / paths))


def test_a_marginal_keeps_both_the_distribution_and_the_acf():
    marginal = Empirical.of(np.random.default_rng(0).geometric(0.4, 50_000) - 1)
    model = FARIMA(0, [0.6], marginal=marginal)
    paths = [model.sample(20_000, seed).values for seed in range(30)]
    found = np.array([[x.mean(), x.var(), *tl.stats.acf(x, [1, 3])] for x in paths])
    expected = [marginal.mean, marginal.variance, 0.6, 0.6**3]
    assert np.all(abs(found.mean(axis=0) - expected) < 4 * found.std(axis=0) / np.sqrt(30))


def test_orders_and_parameters_are_recovered():
    truth = FARIMA(0.3, [0.5], [-0.3], mean=10, sigma=2)
    fit = tl.fit(truth.sample(100_000, seed=3), "farima")
    assert fit.model.title == "FARIMA(1,d,1)"
    for name in ("d", "phi1", "theta1"):
        low, high = fit.ci(name, level=0.9999)
        assert low < truth.params[name] < high
    assert fit.params["sigma"] == pytest.approx(2, rel=4 / np.sqrt(2 * 100_000))
    assert fit.model.equation in fit.summary()


def test_the_equation_has_the_signs_of_box_and_jenkins():
    equation = FARIMA(0.3, [0.5], [-0.25], mean=4).equation
    assert equation == "(1 - 0.500B)(1 - B)^0.300 (X - 4) = (1 + 0.250B) a"
