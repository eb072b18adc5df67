import mpmath
import numpy as np
import pytest
from scipy import integrate, signal, special
from statsmodels.tsa import stattools

import trafficlab as tl
from trafficlab.stats import acf, periodogram, variance_time, xcf
from trafficlab.stats.fgn import fgn_acf, fgn_shape
from trafficlab.stats.hermite import distorted, hermite_weights, predistorted
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.whittle import fgn_log_shape, maximise

X, Y = np.random.default_rng(0).standard_normal((2, 1001)).cumsum(axis=1)


@pytest.mark.parametrize("lags", [20, 400])
def test_acf_equals_statsmodels_by_both_routes(lags):
    np.testing.assert_allclose(acf(X, range(lags + 1)), stattools.acf(X, nlags=lags), atol=1e-12)


def test_xcf_equals_statsmodels_on_both_sides():
    np.testing.assert_allclose(xcf(X, Y, range(9)), stattools.ccf(Y, X, adjusted=False)[:9])
    np.testing.assert_allclose(xcf(X, Y, -np.arange(9)), stattools.ccf(X, Y, adjusted=False)[:9])


def test_periodogram_equals_scipy():
    frequencies, power = signal.periodogram(X, fs=2 * np.pi)
    np.testing.assert_allclose(periodogram(X), [frequencies[1:], power[1:] / 2])


def test_variance_time_equals_the_variance_of_aggregates():
    expected = [tl.Series(X).aggregate(m, "mean").values.var(ddof=1) for m in (1, 7, 100)]
    np.testing.assert_allclose(variance_time(X, [1, 7, 100]).variances, expected)


@pytest.mark.parametrize("H", [0.1, 0.51, 0.99])
def test_fgn_acf_equals_high_precision_arithmetic(H):
    lags = [0, 1, 2, 999, 1000, 2**20]
    with mpmath.workdps(50):
        a = 2 * mpmath.mpf(H)
        exact = [float((abs(k - 1) ** a - 2 * k**a + (k + 1) ** a) / 2) for k in lags]
    np.testing.assert_allclose(fgn_acf(H, lags), exact, rtol=1e-10)


def test_fgn_spectrum_is_the_transform_of_its_acf():
    def moment(k):
        return integrate.quad(lambda f: fgn_shape(0.7, f) * np.cos(k * f), 0, np.pi, limit=200)[0]

    assert moment(3) / moment(0) == pytest.approx(fgn_acf(0.7, 3), rel=1e-6)


def test_bands_change_whittles_estimate_by_far_less_than_its_error():
    values = tl.models.FGN(0.85).sample(50_000, seed=1).values
    frequencies, power = periodogram(values)
    full, banded = (
        maximise(bands, fgn_log_shape(bands.frequencies), [0.7])
        for bands in (Bands(frequencies, power, np.ones(power.size)), Bands.of(values))
    )
    assert abs(full.params - banded.params) < 0.02 * full.errors


def test_whittle_recovers_h_within_its_interval():
    estimate = tl.hurst(tl.models.FGN(0.8).sample(2**16, seed=2), method="whittle")
    error = (estimate.ci[1] - estimate.ci[0]) / (2 * 1.96)
    assert abs(estimate.H - 0.8) < 4 * error < 0.012


def test_hermite_weights_give_the_known_correlations():
    rho = np.linspace(-0.9, 0.9, 7)
    lognormal, uniform = (hermite_weights(f) ** 2 for f in (np.exp, special.ndtr))
    np.testing.assert_allclose(distorted(lognormal, rho), np.expm1(rho) / np.expm1(1), atol=1e-5)
    spearman = 6 / np.pi * np.arcsin(rho / 2)
    np.testing.assert_allclose(predistorted(uniform, spearman), rho, atol=1e-5)
