import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

import trafficlab as tl
from tests.notices import warned

pytestmark = pytest.mark.filterwarnings("ignore::trafficlab.TrafficLabWarning")
LAN = tl.datasets.load("synthetic-lan")[:20_000]


def fit(trace=LAN, **options):
    return tl.fit(trace, "andersen-nielsen", **options)


def count_covariances(model, step, lags):
    """Second differences of the variance of the count, which the MAP finds in its own way."""
    windows = step * (np.array(lags)[:, None] + [-1.0, 0, 1])
    return model.rate * abs(windows) * model.idc(abs(windows)) @ [0.5, -1, 0.5]


@pytest.mark.parametrize(("correlation", "has_poisson_part"), [(0.02, True), (0.6, False)])
def test_rate_and_correlation_are_met_exactly(correlation, has_poisson_part):
    model = fit(bin=0.01, H=0.85, correlation=correlation, decades=5).model
    variance, first = count_covariances(model, 0.01, [0, 1])
    assert (model.states, model.rate) == (16, pytest.approx(LAN.rate))
    assert first / variance == pytest.approx(correlation)
    assert (np.diag(model.D1).min() > 0) == has_poisson_part


@pytest.mark.parametrize("H", [0.6, 0.75, 0.9])
def test_the_correlation_follows_the_power_law_over_the_decades(H):
    result = fit(bin=0.01, H=H, correlation=0.1, decades=5, sources=4)
    lags = np.geomspace(1, 1e5, 40)
    slope = np.polyfit(np.log(lags), np.log(count_covariances(result.model, 0.01, lags)), 1)[0]
    # It ripples between the time scales, and lies above the law where a source is left out.
    assert H - 0.01 < 1 + slope / 2 < H + 0.03
    assert result.estimate.targets[2].result == pytest.approx(1 + slope / 2, abs=0.01)


@pytest.mark.parametrize(("H", "decades", "sources"), [(0.6, 5, 4), (0.85, 5, 4), (0.9, 6, 3)])
def test_the_covariance_meets_the_power_law_at_each_time_scale(H, decades, sources):
    """The rate's covariance ``π Λ exp(Qt) Λ 1 - rate²``, at the mean time 1/k of each source."""
    model = fit(bin=0.01, H=H, correlation=0.1, decades=decades, sources=sources).model
    lags, rates = 0.01 / 0.8 * np.logspace(0, decades, sources), np.diag(model.D1) - model.rate
    found = [
        model.stationary * rates @ linalg.expm((model.D0 + model.D1) * t) @ rates for t in lags
    ]
    assert model.states == 2**sources
    assert np.divide(found, found[0]) == pytest.approx((lags / lags[0]) ** (2 * H - 2), rel=1e-5)


def test_a_source_that_the_power_law_has_no_room_for_is_left_out():
    result = fit(bin=0.01, H=0.9, correlation=0.1, decades=4.5, sources=4)
    assert result.model.states == 8 and "Only 3 of the 4 sources" in result.summary()


def test_simulated_counts_have_the_correlation():
    model = fit(bin=0.01, H=0.7, correlation=0.3, decades=1.5, sources=2).model
    found = [tl.stats.acf(model.sample(40_000, seed).bin(0.01), 1) for seed in range(20)]
    assert abs(np.mean(found) - 0.3) < 4 * stats.sem(found)


def test_an_infeasible_correlation_is_shown_beside_the_result():
    with warned("correlation-unreached"):
        result = fit(bin=0.05, H=0.7, correlation=0.8)
    _, correlation, _, variance = result.estimate.targets
    assert correlation.target == 0.8 > correlation.result > 0
    assert variance.result == pytest.approx(variance.target)


@pytest.mark.parametrize("gaps", [[0.1] * 999, [0.01, 0.01, 0.01, 0.01, 0.01, 0.75] * 500])
def test_counts_with_no_positive_correlation_give_poisson(gaps):
    result = fit(tl.Arrivals.from_gaps(gaps), bin=0.4)
    assert result.model.states == 1 and "Poisson" in result.summary()


def test_a_coarse_clock_gets_bins_of_its_tick():
    result = fit(tl.Arrivals(np.floor(LAN.times * 4) / 4))
    assert result.details["bin"] == 0.25 and result.model.states > 1


@given(
    st.floats(0, 1),
    st.floats(-1, 1),
    st.floats(0.5, 8),
    st.integers(2, 6),
    st.sampled_from([1e-9, 1, 86_400]),
)
def test_any_inputs_give_a_valid_map_of_the_right_rate(H, correlation, decades, sources, unit):
    trace = tl.Arrivals(LAN.times[:2000] * unit)
    result = fit(trace, H=H, correlation=correlation, decades=decades, sources=sources)
    assert result.model.rate == pytest.approx(trace.rate)
    assert np.isfinite([target[1:] for target in result.estimate.targets]).all()
    _, wanted, reached = result.estimate.targets[1]
    assert reached == pytest.approx(wanted, abs=1e-6) or result.caveats
