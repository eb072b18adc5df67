import pickle
import re
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from scipy import stats

import trafficlab as tl
from tests.notices import holding, notice, refused, warned
from tests.planning.test_plan import BURSTY, PACKETS, SIZED, TRACES, md1_capacity
from trafficlab.models import FGN, Poisson
from trafficlab.planning import headroom, plan, traffic
from trafficlab.planning.link import plan as link_plan

HOLDS = re.compile(r"\d+% of the time")


@pytest.fixture(autouse=True)
def short_poisson(monkeypatch):
    monkeypatch.setattr(link_plan, "_POISSON_POINTS", (1000, 1000))


def late(trace, capacity, delay):
    return (tl.queue(trace, capacity=capacity).waits > delay).mean()


def test_the_headroom_follows_the_swing_of_the_sections():
    for ratio, capacity, buffer in ((1, 0.05, 0.05), (1.2, 0.1818, 0.4266), (100, 0.4, 3)):
        # These sections have a swing of ln(ratio) / 2 · √(16 / 15).
        parts = [Mock(rate=1.0, least_near=Mock(return_value=need)) for need in [1, ratio] * 8]
        for sought, added in (("capacity", capacity), ("buffer", buffer)):
            replay = Mock(sections=Mock(return_value=parts), target=Mock(sought=sought))
            assert headroom.advice_for(replay, 10).value == pytest.approx(10 + 10 * added, 1e-4)


@pytest.mark.parametrize(
    ("model", "delay", "most"),
    [(Poisson(1), 3, 1.2), (BURSTY, 10, 1.4), (FGN(0.8, mean=100, variance=400), 0.5, 1.25)],
)
@pytest.mark.slow
def test_it_holds_on_fresh_paths_and_the_bare_need_does_not(model, delay, most):
    runs, rng, held, bare, added = 40, np.random.default_rng(1), 0, 0, []
    for _ in range(runs):
        seen, fresh = model.sample(8000, rng), model.sample(8000, rng)
        if isinstance(seen, tl.Series):
            seen, fresh = (tl.Series(each.values.clip(0)) for each in (seen, fresh))
        result = plan(seen, delay=delay)
        held += late(fresh, result.recommended, delay) <= 0.01
        bare += late(fresh, result.capacity, delay) <= 0.01
        added.append(result.recommended / result.capacity)
    assert held >= stats.binom.ppf(0.001, runs, 0.9)
    assert bare <= stats.binom.isf(0.001, runs, 0.5)
    assert min(added) >= 1.05 and np.median(added) <= most


@pytest.mark.slow
def test_it_holds_on_the_other_half_of_real_traces(dataset):
    multiples = []
    for name in tl.datasets.names(synthetic=False):
        trace = dataset(name)
        trace = trace.spread(0) if isinstance(trace, tl.Arrivals) else trace
        halves = trace[: len(trace) // 2], trace[len(trace) // 2 :]
        for gaps in (3, 30):
            plans = [plan(half, delay=gaps * trace.duration / len(trace)) for half in halves]
            multiples += [a.recommended / b.capacity for a, b in (plans, plans[::-1])]
    held = np.array(multiples) >= 1
    assert held.mean() >= 0.85 and np.median(multiples) <= 1.4


def test_the_summary_opens_with_the_advice_in_bits_and_its_record():
    result = plan(SIZED, delay="5 s")
    opening, reason, record = result.summary().splitlines()[:3]
    assert (
        opening == f"Provide {result.recommended * 8e-3:.4g} kbit/s, so that 99% wait at most 5 s."
    )
    assert f"plus {result.headroom:.0%}" in reason
    assert f"{headroom.HELD['delay', 0.01]}% of the time" in record
    assert result.recommended == pytest.approx(result.capacity * (1 + result.headroom))
    rare = plan(PACKETS, loss="0.1%", capacity="3 packets/s")
    assert rare.recommended % 1 == 0 and rare.recommended > rare.buffer
    assert rare.summary().startswith(f"Provide a buffer of {rare.recommended:.0f} packets")
    assert f"{headroom.HELD['buffer', 0.001]}% of the time" in rare.summary()


def test_a_sweep_recommends_for_each_number_of_sources():
    result = plan(PACKETS, delay=5, sources=[4, 1, 20_000])
    assert result.recommended[1] == plan(PACKETS, delay=5).recommended
    assert np.all(result.recommended[:2] > result.capacity[:2]) and np.isnan(result.recommended[2])
    assert "for 1 source and" in result.summary() and "tests had one source" in result.summary()
    with refused("no-curve"):
        result.plot("target")


@pytest.mark.parametrize(("trace", "model", "direction"), [(PACKETS, "poisson", -1), (None, "", 1)])
def test_a_model_that_misjudges_either_way_does_not_advise(trace, model, direction):
    if trace is None:
        trace = Poisson(PACKETS.rate).sample(30_000, seed=1)
        fit = replace(tl.fit(PACKETS, "map2"), trace=trace)
    else:
        fit = tl.fit(trace, model)
    result, own = plan(fit, delay=10, twins=4), plan(trace, delay=10)
    assert np.sign(result.modelled - own.capacity) == direction
    assert result.recommended == own.recommended
    assert "does not come from the model" in result.summary()


def test_a_raised_answer_is_shown_apart_from_the_models_own():
    results = [
        plan(tl.fit(Poisson(1).sample(10_000, seed=seed), "poisson"), delay=5, twins=8, seed=seed)
        for seed in range(6)
    ]
    assert any(result.modelled < result.capacity for result in results)
    for result in results:
        assert result.capacity == max(result.modelled, result.measured) < result.recommended
        assert ("model's own answer" in result.summary()) == (result.modelled < result.capacity)
        assert "does not come" not in result.summary()


def test_a_target_too_rare_for_the_trace_is_still_met_by_that_trace():
    trace = PACKETS[:4000]
    result = plan(tl.fit(trace, "poisson"), delay=10, quantile=0.9995, twins=50)
    assert np.isnan(result.measured) and late(trace, result.capacity, 10) > 0.1
    assert late(trace, result.recommended, 10) == 0
    assert "not known how often" in result.summary() and not HOLDS.search(result.summary())
    assert HOLDS.search(plan(trace, delay=3).summary())


def test_coarse_counts_start_from_random_arrivals_in_each_step():
    arrivals = Poisson(2).sample(200_000, seed=1)
    result = plan(arrivals.bin(60), delay=0.5)
    assert (
        late(arrivals, result.recommended, 0.5) < 0.01 < late(arrivals, 1.4 * result.capacity, 0.5)
    )
    assert "provide at least" in result.summary() and not HOLDS.search(result.summary())


def test_drift_and_a_lone_episode_are_named():
    rng = np.random.default_rng(1)
    rising = tl.Series(rng.poisson(np.linspace(50, 100, 4000)))
    with warned(notice("drift", "growth", change=1.67, remedy=holding("growth="))):
        assert "since the traffic drifts" in plan(rising, delay=1).summary()
    with warned(notice("drift", remedy=holding("If the fall lasts"))):
        plan(tl.Series(rising.values[::-1]), delay=1)
    gaps = rng.exponential(size=20_000)
    assert "Trust it less" not in plan(tl.Arrivals.from_gaps(gaps), delay=3).summary()
    gaps[9000:10_000] /= 10
    text = plan(tl.Arrivals.from_gaps(gaps), delay=20).summary()
    assert "since the need rests on a single congestion episode" in text


def test_poisson_traffic_that_grows_is_faster_poisson_traffic():
    truth = md1_capacity(150, 0.05, 0.99)
    for source in (Poisson(100), Poisson(100).sample(200_000, seed=1)):
        result = plan(source, delay=0.05, growth="+50%")
        assert abs(result.capacity - truth) < np.ptp(result.ci) < 0.05 * truth
    assert "the same packets come 1.5 times as fast" in result.summary()


def test_growth_obeys_the_scaling_laws_of_the_queue():
    """Faster arrivals are a change of the unit of time, and larger values one of work."""
    for trace, same_delay in ((SIZED, 10), (TRACES["series"], 5)):
        grown, plain = plan(trace, delay=5, growth=2), plan(trace, delay=same_delay)
        assert [grown.capacity, grown.recommended, grown.utilization] == pytest.approx(
            [2 * plain.capacity, 2 * plain.recommended, plain.utilization], rel=1e-3
        )
    assert "each value is multiplied by 2" in grown.summary()


@pytest.mark.parametrize("growth", [0, -1, "50%", "2 ms", None])
def test_bad_growth(growth):
    with refused(
        "not-a-factor" if isinstance(growth, str) else notice("out-of-range", name="growth")
    ):
        plan(PACKETS, delay=1, growth=growth)


@pytest.mark.parametrize("asked", [{"delay": 5}, {"loss": 0.01, "buffer": 20_000}])
def test_the_curve_of_targets_gives_what_those_targets_plan(asked):
    result = pickle.loads(pickle.dumps(plan(tl.fit(SIZED, "poisson"), **asked, twins=2)))
    chart, name = result.plot("target"), next(iter(asked))
    marks = {mark.label: mark for mark in chart.marks}
    assert list(marks)[:3] == ["the trace itself", result.name, "Poisson"]
    assert chart.y.label == "capacity (kbit/s)"
    assert marks["recommended"].y == pytest.approx([8e-3 * result.recommended])
    own = marks["the trace itself"]
    for at in np.flatnonzero((own.x > asked[name] / 3) & (own.x < asked[name] * 3)):
        need = plan(SIZED, **{**asked, name: own.x[at]}).capacity
        assert own.y[at] == pytest.approx(8e-3 * need, rel=0.005)
    assert len(pickle.dumps(result)) < 20_000


def test_an_interval_for_a_delay_starts_no_lower_than_the_mean_rate():
    result = plan(PACKETS[:5000], delay=100, sources=[1, 2])
    rates = result.capacity * result.utilization
    assert np.all(result.ci[:, 0] >= rates * (1 - 1e-12))
    assert np.isclose(result.ci[:, 0], rates).any()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"delay": 1e6}, ("never misses", "shorter delay")),
        ({"delay": 60, "quantile": 0.999}, ("so near its mean rate", "shorter delay")),
        ({"loss": 1e-3, "buffer": 1e7}, ("never misses", "smaller buffer")),
    ],
)
def test_a_loose_target_is_not_called_rare(options, cause):
    with refused(notice("target-too-loose", cause=holding(cause[0]), remedy=holding(cause[1]))):
        plan(Poisson(1).sample(20_000, seed=1), **options)


def test_a_coarse_trace_is_spread_once_and_a_model_probed_once(monkeypatch):
    logged, spread, draw = tl.Arrivals(np.floor(PACKETS.times)), traffic.spread, Poisson.sample
    spreads, lengths = [], []
    monkeypatch.setattr(traffic, "spread", lambda t, seed: spreads.append(t) or spread(t, seed))
    plan(tl.fit(logged, "poisson"), delay=5, twins=2, sources=[1, 2])
    assert sum(each is logged for each in spreads) == 1
    monkeypatch.setattr(Poisson, "sample", lambda m, n, seed: lengths.append(n) or draw(m, n, seed))
    plan(Poisson(1), delay=5, n=20_000, twins=2, sources=[1, 2])
    assert lengths.count(5000) == 1
