"""What users give fits, and what they are told."""

import numpy as np
import pytest

import trafficlab as tl
from trafficlab.models import ARIMA, FARIMA, FGN
from trafficlab.stats import whittle

NOISE = np.random.default_rng(1).normal(size=1000)
RAMP = np.arange(1000) / 1000
FITS = [{"model": "farima", "method": m, "p": 1, "q": 0} for m in ("whittle", "ml", "xue", "lu")]
FITS += [{"model": name} for name in ("farima", "fgn", "ar")]


def said(values, **options):
    with pytest.warns(tl.TrafficLabWarning):
        fit = tl.fit(values, **options)
    assert all(caveat in fit.summary() for caveat in fit.caveats)
    return " ".join(fit.caveats)


@pytest.mark.parametrize("name", ["farima", "fgn", "ar", "arima"])
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.full(500, 3.0), r"constant .* at least 6\d"),
        (NOISE[:30], r"Too few .* at least 6\d"),
        (np.r_[NOISE, np.nan], "NaN"),
        (np.r_[np.zeros(997), 1, 2, 3], "nearly all zeros"),
        (1e200 * NOISE, "Rescale"),
    ],
    ids=["constant", "short", "nan", "zeros", "huge"],
)
def test_refusals_say_which(name, values, cause):
    with pytest.raises(tl.TrafficLabError, match=cause):
        tl.fit(values, name)


def test_an_alternating_series_is_refused():
    with pytest.raises(tl.TrafficLabError, match="alternates"):
        tl.fit([3, 5] * 100, "farima")


@pytest.mark.parametrize("options", FITS, ids=str)
@pytest.mark.parametrize(
    "values",
    [np.abs(NOISE).cumsum(), NOISE + 3 * RAMP, NOISE + 2 * (RAMP > 0.4)],
    ids=["cumulative", "trend", "shift"],
)
@pytest.mark.slow
def test_what_is_not_stationary_gets_a_caveat(values, options):
    assert "does not look stationary" in said(values, **options)


def test_d_at_its_bound_comes_with_the_unclipped_estimate():
    fit = tl.fit(NOISE.cumsum(), "farima", p=0, q=0)
    assert fit.details["unclipped_d"] == pytest.approx(1, abs=4 * np.sqrt(6 / 1000) / np.pi)
    assert f"at its bound, and would be {fit.details['unclipped_d']:.2f}" in fit.caveats[0]
    assert "H is at its bound, and would be 1." in said(NOISE.cumsum(), model="fgn")
    assert "once too often" in said(np.diff(NOISE), model="farima", p=0, q=0)


def test_the_other_parameters_are_still_fitted_when_d_is_at_its_bound():
    free = tl.fit(NOISE.cumsum(), "farima", p=0, q=2)
    held = tl.fit(NOISE.cumsum(), "farima", p=0, q=2, d=free.params["d"])
    np.testing.assert_allclose(free.model.ma, held.model.ma, atol=1e-3)


def test_roots_that_cancel_or_reach_the_unit_circle():
    assert "nearly cancel" in said(FARIMA(0.3).sample(4000, 1), model="farima", p=1, q=1)
    assert "strict cycle" in said(np.sin(np.arange(1000) * np.pi / 5) + NOISE / 100, model="farima")
    assert "MA root" in said(NOISE, model="arima", p=0, q=1)


def test_a_negative_d_that_offsets_an_ar_root():
    assert "offsets" in said(FARIMA(-0.3, [0.95]).sample(8000, 1), model="farima", p=1, q=0)


def test_a_search_that_is_cut_short(monkeypatch):
    monkeypatch.setattr(whittle, "_MOST_STEPS", 1)
    assert "did not converge" in said(FARIMA(0.2, [0.6]).sample(2000, 1), model="farima", p=1, q=1)


def test_a_regression_that_does_not_settle():
    x = np.r_[ARIMA(0, [0.6]).sample(1500, 1).values, ARIMA(0, [-0.6]).sample(500, 2).values]
    assert "did not converge" in said(x, model="farima", method="lu", p=1, q=0, d=0)


def test_a_model_without_long_memory_is_told_of_it():
    assert "too little memory" in said(FGN(0.9).sample(30_000, 1), model="ar", p=3)
    assert "some correlation is left" in tl.fit(ARIMA(0, [0.5]).sample(5000, 1), "fgn").summary()


def test_a_cycle_that_the_model_lacks_is_named():
    assert "cycle of about 25 steps" in said(NOISE + np.sin(80 * np.pi * RAMP), model="fgn")


@pytest.mark.parametrize("seed", range(8))
def test_hurst_and_fit_find_the_same_farima(seed):
    series = tl.models.FARIMA(0.2, [0.6], [0.3]).sample(1000, seed=seed)
    estimate, fit = tl.hurst(series, "whittle-farima", p=1, q=1), tl.fit(series, "farima", p=1, q=1)
    assert estimate.d == pytest.approx(fit.details.get("unclipped_d", fit.params["d"]), abs=1e-3)


def test_a_higher_peak_beyond_the_bound_is_named_by_hurst_and_by_fit(dataset):
    film = dataset("starwars-iv")
    estimate, fit = tl.hurst(film, "whittle-farima", p=1, q=1), tl.fit(film, "farima", p=1, q=1)
    assert estimate.d == pytest.approx(fit.details["unclipped_d"], abs=1e-3) and estimate.H > 1
    assert f"bound, and would be {estimate.d:.2f} without it" in " ".join(fit.caveats)
    assert f"keeps within them, and finds H = {fit.model.H:.2f}" in " ".join(estimate.caveats)
