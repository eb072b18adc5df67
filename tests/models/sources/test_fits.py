import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import trafficlab as tl
from tests.notices import notice, refused

pytestmark = pytest.mark.filterwarnings("ignore::trafficlab.TrafficLabWarning")
SINGLE = ["chaotic-map", "pareto-on-off", "finite-chain", "infinite-chain"]
NAMES = [*SINGLE, "superposed-on-off", "mg-infinity", "fgn-packets"]
every_family = pytest.mark.parametrize("name", NAMES)
NOISE = tl.models.FGN(0.85).sample(4000, seed=1).values
COUNTS = np.random.default_rng(1).poisson(5 * np.exp(0.5 * NOISE)).astype(float)


@every_family
def test_twins_keep_the_mean_and_the_variance(name):
    fit = tl.fit(COUNTS, name)
    twins = np.array([fit.simulate(seed=seed).values for seed in range(150)])
    assert twins.min() >= 0
    for found, wanted in ((twins, COUNTS.mean()), ((twins - COUNTS.mean()) ** 2, COUNTS.var())):
        assert abs(found.mean() - wanted) < 4 * stats.sem(found.mean(axis=1))


def test_the_interval_for_h_covers_the_truth():
    fits = (tl.fit(tl.models.FGN(0.75).sample(2000, seed), "finite-chain") for seed in range(60))
    covered = sum(low < 0.75 < high for low, high in (fit.ci("H") for fit in fits))
    assert stats.binomtest(covered, 60, 0.95).pvalue > 1e-3


@every_family
def test_twins_of_arrivals_keep_the_rate_and_the_sizes(name):
    times = np.repeat(np.arange(4000), COUNTS.astype(int)) * 1e-6
    trace = tl.Arrivals(times, np.resize([64, 1500], times.size))
    fit = tl.fit(trace, name, bin=1e-6)
    twins = [fit.simulate(seed=seed) for seed in range(40)]
    rates = [twin.rate for twin in twins]
    assert abs(np.mean(rates) - trace.rate) < 4 * stats.sem(rates)
    assert set(twins[0].sizes) == {64, 1500}


@every_family
@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_changes_nothing_else(name, unit):
    plain, scaled = (np.array(tl.fit(COUNTS * u, name).estimate.targets)[:, 1] for u in (1, unit))
    assert scaled.astype(float) == pytest.approx(plain.astype(float) * [unit, unit**2, unit**2, 1])
    model = tl.fit(COUNTS * unit, name).model
    assert (model.mean / unit, model.variance / unit**2) == pytest.approx(
        (COUNTS.mean(), COUNTS.var())
    )


def test_a_fit_finds_the_levels_of_a_source_of_its_own_family():
    series = tl.models.ParetoOnOff(0.6, 0.3, amplitude=7, base=2).sample(5000, seed=1)
    for name in SINGLE:
        params = tl.fit(series, name).params
        assert (params["amplitude"], params["base"]) == pytest.approx((7, 2), rel=1e-4)


@pytest.mark.parametrize("name", ["pareto-on-off", "superposed-on-off", "mg-infinity"])
def test_the_shortest_period_meets_the_variance_of_blocks(name):
    fit = tl.fit(COUNTS, name)
    blocks = [fit.simulate(seed=seed).aggregate(16, "mean").values for seed in range(40)]
    wanted = COUNTS.reshape(-1, 16).mean(axis=1).var()
    # An on/off source's correlation is known only at long lags, so allow a third.
    assert np.mean((np.array(blocks) - COUNTS.mean()) ** 2) == pytest.approx(wanted, rel=1 / 3)


@pytest.mark.parametrize("name", NAMES[:-1])
def test_negative_values_get_a_negative_base(name):
    model = tl.fit(NOISE, name).model
    assert model.base < 0
    assert (model.mean, model.variance) == pytest.approx((NOISE.mean(), NOISE.var()))


@pytest.mark.parametrize(
    ("values", "name", "words"),
    [
        (
            10 + tl.models.FGN(0.2).sample(4000, seed=1).values,
            "finite-chain",
            notice("h-unreached"),
        ),
        (100 + np.cumsum(NOISE) / 20, "infinite-chain", notice("h-unreached", used=0.9)),
        (10 + NOISE + 5 * (np.arange(4000) > 2000), "mg-infinity", notice("level-shift")),
        (np.random.default_rng(1).random(200_000) < 1e-3, "chaotic-map", notice("variance-missed")),
        (np.resize([1, 5, 2, 8], 4096), "pareto-on-off", notice("long-scales-missed", side="more")),
    ],
    ids=["anti-persistent", "random walk", "level shift", "sparse", "periodic"],
)
def test_what_a_family_cannot_reach_gets_a_caveat(values, name, words):
    fit = tl.fit(values, name)
    assert words in fit.notices and fit.model.mean == pytest.approx(values.mean())


@settings(max_examples=15)
@given(st.integers(64, 600), st.floats(0.2, 4), st.floats(0, 0.6), st.booleans(), st.integers(0, 9))
@pytest.mark.slow
def test_any_traffic_gives_its_mean_and_a_twin(n, spread, idle, upside_down, seed):
    rng = np.random.default_rng(seed)
    values = np.exp(spread * NOISE[seed * 300 :][:n]) * (rng.random(n) >= idle)
    values = values.max() - values if upside_down else values
    for name in NAMES:
        fit = tl.fit(values, name)
        assert fit.model.mean == pytest.approx(values.mean())
        assert fit.simulate(seed=1).values.min() >= 0


@every_family
@pytest.mark.parametrize(
    ("values", "words"), [([3] * 100, "constant"), ([1, 2] * 9, notice("too-few-points", least=64))]
)
def test_refusals(name, values, words):
    with refused(words):
        tl.fit(values, name)
