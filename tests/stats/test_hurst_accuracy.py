"""The estimators against other tools, plain definitions and known H."""

import numpy as np
import pytest
from scipy import linalg, optimize, signal, stats
from statsmodels.tsa import stattools

import trafficlab as tl
from tests.notices import doubts_of, notice
from trafficlab.stats.fgn import fgn_acf
from trafficlab.stats.hurst import METHODS
from trafficlab.stats.hurst import blocks as block_statistics
from trafficlab.stats.hurst.wavelet import logscale_diagram

X = tl.models.FGN(0.8).sample(1000, seed=1).values


# R's longmemo, as its manual gives them: WhittleEst(NileMin), and with model="fARIMA", p=0, q=0.
def test_the_nile_gives_longmemos_values(shared):
    nile = np.loadtxt(shared / "reference" / "nile_minima.txt")
    fgn, farima = tl.hurst(nile), tl.hurst(nile, "whittle-farima")
    assert abs(fgn.H - 0.837) < 0.002 and abs(farima.H - 0.899) < 0.01  # the error is 0.03
    assert not fgn.caveats and not farima.caveats
    # The second gap closes once Σ ln f, which vanishes only in the limit, leaves the likelihood.
    frequencies, power = tl.stats.periodogram(nile)
    without = optimize.minimize_scalar(lambda d: power @ (2 * np.sin(frequencies / 2)) ** (2 * d))
    assert abs(without.x + 0.5 - 0.899) < 0.001


def rescaled_range(block):
    sums = np.append(0, np.cumsum(block - block.mean()))
    return np.ptp(sums) / block.std()


def blocks(values, m):
    return values[: values.size // m * m].reshape(-1, m)


@pytest.mark.parametrize(
    ("method", "statistic", "to_h"),
    [
        ("rs", lambda m: np.mean([rescaled_range(b) for b in blocks(X, m)]), lambda s: s),
        ("variance-time", lambda m: blocks(X, m).mean(axis=1).var(ddof=1), lambda s: 1 + s / 2),
        ("dfa", lambda m: signal.detrend(blocks(X.cumsum(), m)).std(), lambda s: s),
    ],
)
def test_block_methods_follow_their_definitions(method, statistic, to_h):
    sizes = [8, 11, 16, 23, 32, 45, 64]
    line = stats.linregress(np.log(sizes), np.log([statistic(m) for m in sizes]))
    assert abs(tl.hurst(X, method, fit_range=(8, 64)).H - to_h(line.slope)) < 1e-9


def test_spectral_methods_follow_their_definitions():
    frequencies, power = (each[1:90] for each in signal.periodogram(X, fs=2 * np.pi))
    slope = stats.linregress(np.log(frequencies), np.log(power)).slope
    regression = tl.hurst(X, "periodogram", fit_range=(0, frequencies[-1]))
    assert regression.d == pytest.approx(-slope / 2)

    def objective(d):
        return np.log(np.mean(frequencies ** (2 * d) * power)) - 2 * d * np.log(frequencies).mean()

    best = optimize.minimize_scalar(objective).x
    assert tl.hurst(X, "local-whittle").d == pytest.approx(best, abs=1e-4)


def test_the_correlation_ratio_is_lus_formula():
    rho = stattools.acf(X, nlags=4)
    d = [(rho[k + 1] * (k + 1) - rho[k] * k) / (rho[k] + rho[k + 1]) for k in range(4)]
    assert tl.hurst(X, "lu").d == pytest.approx(d[0])
    assert tl.hurst(X, "lu", fit_range=(0, 3)).d == pytest.approx(np.mean(d))
    noise = np.random.default_rng(1).normal(size=1000)
    assert doubts_of(tl.hurst(noise, "lu", fit_range=(0, 9)))[-1] == notice("lost-in-noise")


def test_the_logscale_diagram_of_white_noise_is_flat_at_zero_and_ignores_a_parabola():
    noise = np.random.default_rng(1).normal(size=(1000, 200))
    _, logs, variances = np.stack([logscale_diagram(row) for row in noise], axis=1)
    assert np.all(np.abs(logs.mean(axis=0)) < 4 * np.sqrt(variances[0] / 1000))
    np.testing.assert_allclose(logs.var(axis=0), variances[0], rtol=0.25)
    bent = noise[0] + 50 * np.linspace(-1, 2, 200) ** 2
    np.testing.assert_allclose(logscale_diagram(bent)[1], logs[0], atol=1e-6)


def test_expected_statistics_equal_matrix_algebra():
    m, k, H = 8, 5, 0.85
    covariance = linalg.toeplitz(fgn_acf(H, np.arange(m * k)))
    means = np.kron(np.eye(k) - 1 / k, np.full(m, 1 / m))
    expected = block_statistics.expected_variances(H, np.array([m]), m * k)
    assert expected == pytest.approx(np.trace(means @ covariance @ means.T) / (k - 1))
    residuals = signal.detrend(np.tri(m * k), axis=0)
    expected = block_statistics.expected_fluctuations(H, np.array([m * k]))
    assert expected**2 == pytest.approx(np.trace(residuals @ covariance @ residuals.T) / (m * k))


def test_the_extended_rescaled_range_of_white_noise_meets_fellers_limit():
    sizes = block_statistics.block_sizes(4, 2048)
    noise = np.random.default_rng(1).normal(size=(400, 2048))
    known = block_statistics.rescaled_ranges(noise, sizes).mean(axis=0)
    far = block_statistics.extended_ranges(0.5, np.array([10**6]), sizes, known)
    assert far == pytest.approx(np.sqrt(np.pi / 2 * 10**6), rel=0.02)


def readings(model, method, n, paths):
    rng = np.random.default_rng(1)
    found = (tl.hurst(model.sample(n, seed=rng), method) for _ in range(paths))
    return np.transpose([(each.H, *each.ci, len(each.caveats)) for each in found])


@pytest.mark.slow
def test_whittle_reaches_its_bound():
    truth = np.repeat([0.6, 0.75, 0.9], 60)
    H, low, high, _ = np.hstack(
        [readings(tl.models.FGN(h), "whittle", 4096, 60) for h in truth[::60]]
    )
    assert np.sqrt(np.mean((H - truth) ** 2)) < 0.0105 * (1 + 3 / np.sqrt(2 * H.size))
    assert np.mean((low < truth) & (truth < high)) > 0.95 - 3 * np.sqrt(0.05 * 0.95 / H.size)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.slow
def test_intervals_cover_without_being_loose(method):
    """10,000 points are five times the simulated length, and H = 0.85 is off the simulated grid."""
    paths, truth = 120, 0.85
    model = tl.models.FARIMA(truth - 0.5) if method == "whittle-farima" else tl.models.FGN(truth)
    H, low, high, caveats = readings(model, method, 10_000, paths)
    assert np.mean((low < truth) & (truth < high)) > 0.95 - 3 * np.sqrt(0.05 * 0.95 / paths)
    needed = 2 * 1.96 * H.std() + abs(H.mean() - truth)
    if method == "correlation-ratio":  # it also spans FARIMA, which has this lag 1 at another H
        needed += 1.5 - 1 / (1 + fgn_acf(truth, 1)) - truth
    assert np.mean(high - low) < 1.5 * needed
    assert np.mean(caveats > 0) < 0.06
