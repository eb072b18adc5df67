"""The capacity error, against a search with tl.queue."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import trafficlab as tl
from tests.notices import codes
from trafficlab.evaluation.queue_error import twin_seeds
from trafficlab.queueing.needs import needs
from trafficlab.queueing.workload import Workload

LAN = tl.datasets.load("synthetic-lan")[:12_000]
CELL = 0.005  # a cell of the histogram is at most 0.2% of one more than the value


def searched(traces, delay):
    def excess(capacity):
        waits = np.concatenate([tl.queue(each, capacity=capacity).waits for each in traces])
        return np.quantile(waits, 0.99) - delay

    rate = Workload.of(traces[0]).rate
    return optimize.brentq(excess, rate / 10, rate * 1e5, rtol=1e-5)


@pytest.mark.parametrize("trace", [LAN, LAN.with_sizes(None), LAN.bin(0.004)], ids=repr)
def test_the_ratios_are_those_of_a_search_on_pooled_twins(trace):
    fit = tl.fit(trace, "mwm")
    twins = [fit.simulate(seed=seed) for seed in twin_seeds(3, 0)]
    error, gap = fit.scorecard(3).capacity_error, Workload.of(trace).gaps.mean()
    assert error.delays == pytest.approx([3 * gap, 30 * gap, 300 * gap])
    ratios = [searched(twins, delay) / searched([trace], delay) for delay in error.delays]
    assert error.ratios == pytest.approx(ratios, rel=2 * CELL)
    assert error == pytest.approx(max(*ratios, *(1 / ratio for ratio in ratios)), rel=2 * CELL)


@settings(derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.sampled_from([0, 0.1, 1, 7]), st.integers(0, 9)), min_size=2),
    st.floats(0.01, 30),
)
def test_each_need_is_the_steepest_slope_from_an_earlier_arrival(rows, delay):
    gaps, work = np.array(rows, dtype=float).T.copy()
    times, before = np.append(0, np.cumsum(gaps[:-1])), np.append(0, np.cumsum(work[:-1]))
    slopes = [
        max((w - before[:i]) / (t + delay - times[:i]), default=0)
        for i, (t, w) in enumerate(zip(times, before, strict=True))
    ]
    found = needs(Workload(gaps[:-1], work, ""), [delay], 1.0).quantiles(
        np.linspace(0, 1, work.size)
    )
    np.testing.assert_allclose(1 + found[0], 1 + np.sort(slopes), rtol=0.002)


@pytest.mark.parametrize(("points", "delays"), [(90, 0), (91, 1), (900, 1), (901, 2), (9001, 3)])
def test_a_delay_above_a_thirtieth_of_the_trace_is_left_out(points, delays):
    error = tl.queue_error(LAN[:points], LAN[:points]).capacity_error
    assert (len(error.delays) if error else 0) == delays and error in (None, 1)


def rare_batches(size):
    """Poisson arrivals, of which 2% come in batches: too few to move the queue error far."""
    times = tl.models.Poisson(100).sample(50_000, seed=1).times
    return tl.Arrivals(np.concatenate([times, np.repeat(times[:: 50 * size], size)]), tick=0)


def test_a_verdict_never_says_matches_alone_of_a_model_that_misjudges_capacity():
    error = tl.queue_error(rare_batches(25), rare_batches(50))
    assert error.capacity_error > 1.5
    assert error.verdict.startswith("Matches up to 80% load, but it plans ")
    assert tl.queue_error(rare_batches(25), rare_batches(26)).verdict == "Matches up to 80% load."


def test_a_coarse_clock_is_not_taken_for_a_need_of_capacity():
    fine = tl.models.Poisson(100).sample(50_000, seed=2)
    logged = tl.Arrivals(np.floor(fine.times * 2) / 2)
    ranking = tl.compare(logged, ["poisson"], twins=2, delay=0.03)
    assert ranking.question.answer == pytest.approx(tl.plan(fine, delay=0.03).capacity, rel=0.05)
    assert ranking.rows[0].error.capacity_error < 1.05


@pytest.mark.parametrize(("most", "warned"), [(5, True), (1, False)])
def test_tarma_says_when_its_batches_outgrow_the_traces(most, warned):
    sizes = np.random.default_rng(1).integers(1, most + 1, 4000)
    fit = tl.fit(tl.Arrivals(np.repeat(LAN.times[:4000], sizes), tick=0), "tarma")
    assert ("batches-too-large" in codes(fit)) == warned
    assert (fit.queue_error().capacity_error.ratios[0] > 1.5) == warned


def test_tight_bursts_are_checked_at_their_own_time_scale():
    rng, n = np.random.default_rng(5), 20_000
    gaps = np.where(rng.random(n) < 0.05, rng.lognormal(0, 1.5, n), rng.exponential(2e-4, n) + 5e-5)
    trace, faster = (
        tl.Arrivals.from_gaps(g) for g in (gaps, np.where(gaps < 0.005, gaps / 3, gaps))
    )
    error = tl.queue_error(trace, faster)
    (delay,) = error.burst_error.delays
    ratio = searched([faster], delay) / searched([trace], delay)
    assert error.capacity_error < 1.1 and error.burst_error == pytest.approx(ratio, rel=2 * CELL)
    assert error.verdict.startswith("Matches up to 80% load, but it plans ")
    assert tl.queue_error(LAN, LAN).burst_error is None
