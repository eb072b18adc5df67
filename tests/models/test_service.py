"""Twins carry service times, with the links that the trace shows and no others."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import stats

import trafficlab as tl
from benchmarks.service import LOGS, need, open_log, spells
from trafficlab.models import service
from trafficlab.models.service import ServiceTimes, service_for


def log_of(name, n=10_000):
    return LOGS[name](np.random.default_rng(1), n)


def hours(trace):
    return (trace.times + 3600 * trace.start.hour + 60 * trace.start.minute) // 3600 % 24


@pytest.mark.parametrize("family", ["poisson", "renewal", "fgn", "map2"])
def test_a_twin_has_the_traces_service_times_and_the_arrivals_it_had_without(family):
    log = log_of("shorter when busy")
    model = tl.fit(log, family).model
    twin = model.twin(log, seed=1)
    assert np.isin(twin.service, log.service).all()
    assert stats.ks_2samp(twin.service, log.service).pvalue > 0.001
    assert_array_equal(twin.service, model.twin(log, seed=1).service)
    plain = model.twin(log.with_service(None), seed=1)
    assert_array_equal(twin.times, plain.times)
    assert plain.service is None


@pytest.mark.slow
@pytest.mark.parametrize("slow", [0, 1])
def test_service_times_that_ignore_the_arrivals_are_seldom_linked_to_them(slow):
    """With slow spells in both, an F test would find a link nearly every time."""
    rng = np.random.default_rng(1)
    logs = (open_log(rng, 4000, slow=slow) for _ in range(100))
    days = (tl.Arrivals(100 * log.times, service=log.service) for log in logs)
    linked = sum(bool(ServiceTimes.of(log, by_hour=True).weights) for log in days)
    assert linked <= stats.binom.ppf(0.999, 100, 0.01)


def test_independent_service_times_stay_independent_and_slow_spells_stay():
    for name in ("independent", "slow spells"):
        log = log_of(name)
        twin = tl.fit(log, "poisson").simulate(seed=1)
        own, drawn = (tl.stats.acf(np.log(each.service), 1) for each in (log, twin))
        assert drawn == pytest.approx(own, abs=0.1 if own > 0.5 else 4 * (2 / len(log)) ** 0.5)


def misses(name):
    """The factors by which linked and shuffled service times miss the trace's need of servers."""
    log, rng = log_of(name), np.random.default_rng(2)
    delay = log.service.mean() / 3
    linked = [log.with_service(service_for(log, log, rng)) for _ in range(3)]
    loose = [log.with_service(rng.permutation(log.service)) for _ in range(3)]
    ratios = np.array([need(linked, delay), need(loose, delay)]) / need([log], delay)
    return np.maximum(ratios, 1 / ratios)


@pytest.mark.parametrize(
    "name", ["shorter when busy", "longer when busy", "closed loop, 20 clients"]
)
def test_linked_service_times_need_the_traces_servers_where_independent_ones_do_not(name):
    linked, loose = misses(name)
    assert linked < 1.2 and loose > 1.5


def test_a_saturated_log_is_missed_by_less_than_with_independent_service_times():
    """Twins do not keep its hard limit on the requests in service, so they still need more."""
    linked, loose = misses("starts at 8 servers")
    assert linked < loose / 1.5


def test_long_jobs_stay_at_night_in_a_twin_that_starts_at_another_hour():
    log = log_of("longer at night", 20_000)
    twin = log.between(2.5 * 86_400).with_service(None)
    drawn, night = service_for(twin, log, np.random.default_rng(1)), np.isin(hours(twin), [1, 2, 3])
    assert drawn[night].mean() > 5 * drawn[~night].mean()  # the trace has 10, and chance 1


def test_hours_count_under_a_steady_rate_but_not_in_a_twin_that_lost_the_cycle():
    cyclic, rng = log_of("longer at night", 20_000), np.random.default_rng(1)
    steady = tl.Arrivals(np.sort(rng.uniform(0, 7 * 86_400, 20_000)), start="2024-06-03")
    steady = steady.with_service(np.where(hours(steady) < 4, 900, 90) * rng.gamma(4, 0.25, 20_000))
    for log, linked in ((steady, True), (cyclic, False)):
        twin = tl.fit(log, "poisson").simulate(seed=1)
        assert (twin.service[hours(twin) == 2].mean() > 2 * twin.service.mean()) == linked


def test_a_trace_is_studied_once_for_all_its_twins(monkeypatch):
    calls, study = [], service._studied
    monkeypatch.setattr(service, "_studied", lambda *given: calls.append(1) or study(*given))
    fit = tl.fit(log_of("independent", 1000), "poisson")
    assert fit.simulate(seed=1).service.tolist() != fit.simulate(seed=2).service.tolist()
    assert len(calls) == 1


@given(st.sampled_from([1, 2, 99, 100, 500]), st.integers(1, 700), st.sampled_from([0, 1, 5000]))
def test_any_length_and_any_ties_give_service_times_from_the_trace(known, n, gap):
    rng = np.random.default_rng(n)
    busy = spells(rng, known, 5) > 0
    log = tl.Arrivals(gap * np.cumsum(~busy), service=busy)
    drawn = tl.models.Poisson(1).twin(log, n, seed=1).service
    assert drawn.size == n and np.isin(drawn, log.service).all()
