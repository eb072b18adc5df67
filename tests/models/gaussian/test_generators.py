import dataclasses
import re
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, linalg, special

import trafficlab as tl
from tests.notices import holding, notice, refused, warned
from trafficlab.models import FARIMA, FGN, Clipped, Empirical
from trafficlab.stats import circulant
from trafficlab.stats.fgn import fgn_acf, fgn_acf_up_to, fgn_shape, paxson_spectrum

MODELS = [FGN(0.99, 3, 2), FGN(0.2), FARIMA(0.45, [0.9], [0.3], 1, 2), FARIMA(-0.3, [1.6, -0.95])]


class Impulse(np.random.Generator):
    """Noise that is 1 in one place and 0 elsewhere."""

    def __init__(self, place):
        super().__init__(np.random.PCG64(0))
        self.place, self.drawn = place, 0

    def standard_normal(self, size):
        self.drawn += size
        return (np.arange(self.drawn - size, self.drawn) == self.place).astype(float)


def covariance_of(model, n, **options):
    """A generator is a linear map A of white noise, so its paths have the covariance A Aᵀ."""
    model.sample(n, counter := Impulse(0), **options)
    columns = [model.sample(n, Impulse(at), **options).values for at in range(counter.drawn)]
    linear_map = np.array(columns).T - model.mean
    return linear_map @ linear_map.T


def theory(model, n):
    return model.variance * linalg.toeplitz(model.acf(range(n)))


@pytest.mark.parametrize("method", ["circulant", "hosking"])
@pytest.mark.parametrize("n", [1, 2, 37])
@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_exact_generators_have_exactly_the_models_covariance(model, n, method):
    found = covariance_of(model, n, method=method)
    np.testing.assert_allclose(found, theory(model, n), atol=1e-9 * model.variance)


@given(st.floats(0.01, 0.99), st.integers(1, 12), st.sampled_from(["circulant", "hosking"]))
def test_fgn_has_the_textbook_covariance_for_any_h(H, n, method):
    k = np.arange(float(n))
    expected = ((k + 1) ** (2 * H) - 2 * k ** (2 * H) + abs(k - 1) ** (2 * H)) / 2
    np.testing.assert_allclose(covariance_of(FGN(H), n, method=method)[0], expected, atol=1e-10)


def test_the_direct_method_is_the_papers_recursion():
    noise, x, y = np.random.default_rng(4).standard_normal(60), [], [0.0]
    for t, a in enumerate(noise):
        x.append(a - sum(special.binom(0.3, k) * (-1) ** k * x[t - k] for k in range(1, t + 1)))
        y.append(0.5 * y[-1] + x[t] + 0.4 * (x[t - 1] if t else 0))
    model = FARIMA(0.3, [0.5], [-0.4], mean=7, sigma=2)
    found = model.sample(50, seed=4, method="direct", burn_in=10).values
    np.testing.assert_allclose(found, 7 + 2 * np.array(y[11:]))


@pytest.mark.parametrize("burn_in", [100, 800])
def test_the_direct_method_falls_short_by_the_past_that_it_leaves_out(burn_in):
    """That is Σ ψ² beyond the burn-in, with ψ[k] near k^(d - 1) / Γ(d)."""
    model = FARIMA(0.3)
    shortfall = theory(model, 3) - covariance_of(model, 3, method="direct", burn_in=burn_in)
    np.testing.assert_allclose(shortfall, burn_in**-0.4 / 0.4 / special.gamma(0.3) ** 2, rtol=0.02)


@pytest.mark.parametrize("H", [0.3, 0.5, 0.7, 0.9])
def test_paxsons_spectrum_is_near_the_zeta_form(H):
    f = np.linspace(0.001, np.pi, 50)
    factor = 2 * np.sin(np.pi * H) * special.gamma(2 * H + 1) * (2 * np.pi) ** (-2 * H - 1)
    np.testing.assert_allclose(paxson_spectrum(H, f), factor * fgn_shape(H, f), rtol=0.005)


@pytest.mark.parametrize("H", [0.5, 0.7, 0.9])
def test_paxsons_paths_are_fgn_apart_from_their_level(H):
    """Half the variance of x[k] - x[0] is 1 - ρ(k), whatever the level."""
    row = covariance_of(FGN(H), 256, method="paxson")[0]
    np.testing.assert_allclose(row[0] - row[1:9], 1 - FGN(H).acf(range(1, 9)), rtol=0.005)


def test_h_of_0_99_gives_a_million_exact_points():
    n, model = 2**20, FGN(0.99)
    x = model.sample(n, seed=1).values
    # Steps are nearly independent, and half their mean square is 1 - ρ(1).
    assert np.mean(np.diff(x) ** 2) / 2 == pytest.approx(2 - 2**0.98, rel=4 * np.sqrt(3 / n))
    lags = np.array([0, 1, 999, 1000, 12_345, n - 1])
    implied = np.fft.irfft(model._amplitudes(n) ** 2 * np.r_[1, np.full(n - 1, 2), 1]) * 2 * n
    np.testing.assert_allclose(implied[lags], model.acf(lags), atol=1e-10)


@pytest.mark.parametrize("model", [FGN(0.8), FARIMA(0.3)], ids=repr)
def test_hosking_refuses_a_hopeless_size_and_can_be_cancelled(model):
    with refused(notice("above-limit", remedy=holding('"circulant"'), field="quadratic_points")):
        model.sample(500_000, method="hosking")

    def cancel(fraction, message):
        if fraction > 0:
            raise tl.Cancelled

    with pytest.raises(tl.Cancelled):
        model.sample(100_000, method="hosking", progress=cancel)
    with refused("unknown-choice"):
        model.sample(10, method="hoskins")


def test_lus_scaling_meets_mean_and_variance_then_rounds_and_clips():
    gaussian = FARIMA(0.415).sample(5000, seed=1).values
    z = (gaussian - gaussian.mean()) / gaussian.std()
    found = FARIMA(0.415, marginal=Clipped(30, 400)).sample(5000, seed=1).values
    np.testing.assert_array_equal(found, np.maximum(np.rint(30 + 20 * z), 0))
    assert found.min() == 0


def test_a_clipped_fit_is_saved_and_misses_the_peak_that_the_quantile_map_meets(tmp_path):
    trace = tl.Series(np.ceil(500 + 100 * np.exp(FGN(0.7).sample(20_000, seed=2).values)))
    clipped, mapped = (tl.fit(trace, "fgn", marginal=name) for name in ("clipped", "empirical"))
    clipped.model.save(tmp_path / "model.json")
    twin = tl.load_model(tmp_path / "model.json").sample(20_000, seed=1).values
    np.testing.assert_array_equal(twin, clipped.simulate(seed=1).values)
    assert twin.mean() == pytest.approx(trace.values.mean(), rel=0.001)
    peaks = [np.quantile(x, 0.999) for x in (twin, mapped.simulate(seed=1), trace)]
    assert peaks[0] < 0.7 * peaks[2] < peaks[1]
    with refused("negative-values"):
        tl.fit(trace.values - 700, "fgn", marginal="clipped")


@pytest.mark.parametrize("method", ["hosking", "direct"])
def test_every_generator_takes_a_marginal(method):
    model = FARIMA(0.2, marginal=Empirical.of([1, 5, 9]))
    assert set(model.sample(300, seed=1, method=method).values) == {1, 5, 9}


@pytest.mark.parametrize("half", [2**16, 3**10, 40_000, 65_610, 33_750])
def test_split_transforms_are_scipys(half):
    terms = np.random.default_rng(half).normal(size=2 * half + 2).view(complex)
    expected = fft.irfft(terms, norm="forward")[:half]
    np.testing.assert_allclose(circulant._first_half(terms.copy()), expected, atol=1e-9)
    expected = fft.dct(terms.real, type=1)
    np.testing.assert_allclose(circulant._cosine_transform(terms.real), expected, atol=1e-9)


@pytest.mark.parametrize("H", [0.01, 0.5, 0.75, 0.99])
def test_interpolated_lags_are_exact_to_rounding(H):
    np.testing.assert_allclose(fgn_acf_up_to(H, 40_001), fgn_acf(H, range(40_002)), rtol=1e-14)


@pytest.mark.parametrize("method", ["circulant", "paxson"])
@pytest.mark.parametrize("n", [1, 2, 3, 1001, 32_769, 100_000])
def test_a_path_has_the_length_that_was_asked_for(n, method):
    assert len(FGN(0.8).sample(n, seed=1, method=method)) == n


@pytest.mark.parametrize("name", ["fgn", "farima", "ar"])
@pytest.mark.parametrize("marginal", ["empirical", "clipped"])
def test_a_level_that_the_marginal_overrules_cannot_be_replaced(name, marginal):
    model = tl.fit(tl.datasets.load("synthetic-counts")[:2000], name, marginal=marginal).model
    for field in ("mean", "variance" if name == "fgn" else "sigma"):
        change = {field: 10 * getattr(model, field)}
        with refused(notice("marginal-decides", "marginal")):
            dataclasses.replace(model, **change)
        assert dataclasses.replace(model, **change, marginal=None).params[field] == change[field]
    assert dataclasses.replace(model, step=2).params == model.params


@pytest.mark.parametrize(
    "build", [partial(FGN, 0.5), partial(FARIMA, 0), partial(tl.models.ARIMA, 0)]
)
def test_a_model_with_a_marginal_prints_and_forecasts_what_it_samples(build, tmp_path):
    model = build(marginal=Empirical.of(np.random.default_rng(1).gamma(4, 25, 5000)))
    drawn, ahead = model.sample(40_000, seed=1).values, model.forecast(np.full(10**4, 100), 1)
    assert [model.params["mean"], ahead.mean[0]] == pytest.approx([drawn.mean()] * 2, abs=4 * 0.25)
    assert ahead.errors[0] == pytest.approx(drawn.std(), rel=4 * 0.005)
    # The first release saved whatever mean it was given.
    model.save(path := tmp_path / "model.json")
    path.write_text(re.sub(r'"mean": [\d.]+', '"mean": 7', path.read_text()))
    with warned("marginal-decides"):
        again = tl.load_model(path)
    assert np.array_equal(again.sample(40_000, seed=1).values, drawn) and again.mean == model.mean


def test_a_changed_copy_takes_its_variance_from_the_marginal():
    values = np.random.default_rng(1).gamma(4, 25, 5000)
    model = tl.models.FGN(0.8, marginal=Empirical.of(values))
    scaled = dataclasses.replace(model, mean=10 * model.mean, marginal=Empirical.of(10 * values))
    assert scaled.variance == pytest.approx(100 * model.variance)
    ar = tl.models.ARIMA(d=0, ar=[0.5], marginal=model.marginal)
    assert dataclasses.replace(ar, ar=[0.95]).sigma ** 2 / (1 - 0.95**2) == pytest.approx(
        model.variance
    )
    given = tl.models.FGN(0.8, model.mean, 1, marginal=model.marginal)
    assert f"from the marginal  {model.variance:.0f}" in given.summary()


@pytest.mark.parametrize("name", ["fgn", "farima", "ar"])
def test_the_samples_of_a_default_fit_vary_as_the_fitted_process_does(name):
    model = tl.fit(FGN(0.75, 100, 20**2).sample(20_000, seed=1), name).model
    assert isinstance(model.marginal, tl.models.Censored)
    assert len({model.sample(1, seed).values[0] for seed in range(5)}) == 5
    lags, paths = np.arange(-199, 200), 400
    theory = model.marginal.variance * (200 - abs(lags)) @ model.acf(abs(lags)) / 200**2
    means = [model.sample(200, seed).values.mean() for seed in range(paths)]
    assert np.var(means, ddof=1) == pytest.approx(theory, rel=4 * np.sqrt(2 / paths))
    if name != "ar":  # which has no long memory
        assert theory == pytest.approx(20**2 * 200**-0.5, rel=0.5)


def test_strong_memory_is_no_reason_to_doubt_that_a_series_is_normal():
    paths = [FGN(0.9, 100, 15**2).sample(5000, seed) for seed in range(20)]
    assert all(isinstance(tl.fit(x, "ar", p=1).model.marginal, tl.models.Censored) for x in paths)
    skewed = tl.Series(np.exp(paths[0].values / 100))
    assert isinstance(tl.fit(skewed, "ar", p=1).model.marginal, Empirical)
