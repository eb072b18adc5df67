"""What users give fits, and what they are told."""

import numpy as np
import pytest

import trafficlab as tl
from tests.notices import NOT_STATIONARY, codes, doubts_of, holding, notice, refused
from trafficlab.models import ARIMA, FARIMA, FGN
from trafficlab.stats import whittle

NOISE = np.random.default_rng(1).normal(size=1000)
RAMP = np.arange(1000) / 1000
FITS = [{"model": "farima", "method": m, "p": 1, "q": 0} for m in ("whittle", "ml", "xue", "lu")]
FITS += [{"model": name} for name in ("farima", "fgn", "ar")]


def said(values, **options):
    with pytest.warns(tl.TrafficLabWarning):
        fit = tl.fit(values, **options)
    assert all(doubt.brief in fit.summary() for doubt in doubts_of(fit))
    return doubts_of(fit)


@pytest.mark.parametrize("name", ["farima", "fgn", "ar", "arima"])
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.full(500, 3.0), "constant"),
        (NOISE[:30], "too-few-points"),
        (np.r_[NOISE, np.nan], "not-finite"),
        (np.r_[np.zeros(997), 1, 2, 3], notice("nearly-constant", usual="zeros")),
        (1e200 * NOISE, "extreme-values"),
    ],
    ids=["constant", "short", "nan", "zeros", "huge"],
)
def test_refusals_say_which(name, values, cause):
    with refused(cause):
        tl.fit(values, name)


def test_an_alternating_series_is_refused():
    with refused("exact-cycle"):
        tl.fit([3, 5] * 100, "farima")


@pytest.mark.parametrize("options", FITS, ids=str)
@pytest.mark.parametrize(
    "values",
    [np.abs(NOISE).cumsum(), NOISE + 3 * RAMP, NOISE + 2 * (RAMP > 0.4)],
    ids=["cumulative", "trend", "shift"],
)
@pytest.mark.slow
def test_what_is_not_stationary_gets_a_caveat(values, options):
    assert NOT_STATIONARY & {*codes(said(values, **options))}


def test_d_at_its_bound_comes_with_the_unclipped_estimate():
    fit = tl.fit(NOISE.cumsum(), "farima", p=0, q=0)
    assert fit.details["unclipped_d"] == pytest.approx(1, abs=4 * np.sqrt(6 / 1000) / np.pi)
    assert doubts_of(fit)[0] == notice("at-bound", unclipped=fit.details["unclipped_d"])
    assert notice("at-bound", name="H") in said(NOISE.cumsum(), model="fgn")
    overdone = notice("at-bound", cause=holding("once too often"))
    assert overdone in said(np.diff(NOISE), model="farima", p=0, q=0)


def test_the_other_parameters_are_still_fitted_when_d_is_at_its_bound():
    free = tl.fit(NOISE.cumsum(), "farima", p=0, q=2)
    held = tl.fit(NOISE.cumsum(), "farima", p=0, q=2, d=free.params["d"])
    np.testing.assert_allclose(free.model.ma, held.model.ma, atol=1e-3)


def test_roots_that_cancel_or_reach_the_unit_circle():
    assert notice("roots-cancel") in said(FARIMA(0.3).sample(4000, 1), model="farima", p=1, q=1)
    assert notice("unit-ar-root") in said(
        np.sin(np.arange(1000) * np.pi / 5) + NOISE / 100, model="farima"
    )
    assert notice("unit-ma-root") in said(NOISE, model="arima", p=0, q=1)


def test_a_negative_d_that_offsets_an_ar_root():
    assert notice("root-offsets-d") in said(
        FARIMA(-0.3, [0.95]).sample(8000, 1), model="farima", p=1, q=0
    )


def test_a_search_that_is_cut_short(monkeypatch):
    monkeypatch.setattr(whittle, "_MOST_STEPS", 1)
    assert notice("not-converged") in said(
        FARIMA(0.2, [0.6]).sample(2000, 1), model="farima", p=1, q=1
    )


def test_a_regression_that_does_not_settle():
    x = np.r_[ARIMA(0, [0.6]).sample(1500, 1).values, ARIMA(0, [-0.6]).sample(500, 2).values]
    assert notice("not-converged") in said(x, model="farima", method="lu", p=1, q=0, d=0)


def test_a_model_without_long_memory_is_told_of_it():
    assert notice("residual-memory") in said(FGN(0.9).sample(30_000, 1), model="ar", p=3)
    assert "some correlation is left" in tl.fit(ARIMA(0, [0.5]).sample(5000, 1), "fgn").summary()


def test_a_cycle_that_the_model_lacks_is_named():
    assert notice("residual-cycle", cycle=pytest.approx(25, abs=0.5)) in said(
        NOISE + np.sin(80 * np.pi * RAMP), model="fgn"
    )


@pytest.mark.parametrize("seed", range(8))
def test_hurst_and_fit_find_the_same_farima(seed):
    series = tl.models.FARIMA(0.2, [0.6], [0.3]).sample(1000, seed=seed)
    estimate, fit = tl.hurst(series, "whittle-farima", p=1, q=1), tl.fit(series, "farima", p=1, q=1)
    assert estimate.d == pytest.approx(fit.details.get("unclipped_d", fit.params["d"]), abs=1e-3)


def test_a_higher_peak_beyond_the_bound_is_named_by_hurst_and_by_fit(dataset):
    film = dataset("starwars-iv")
    estimate, fit = tl.hurst(film, "whittle-farima", p=1, q=1), tl.fit(film, "farima", p=1, q=1)
    assert estimate.d == pytest.approx(fit.details["unclipped_d"], abs=1e-3) and estimate.H > 1
    assert notice("at-bound", unclipped=float(estimate.d)) in fit.notices
    assert notice("peak-not-stationary", H=float(fit.model.H)) in estimate.notices
