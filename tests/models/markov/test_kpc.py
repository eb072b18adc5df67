import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import trafficlab as tl
from tests.notices import holding, notice, warned
from trafficlab.core.progress import SILENT
from trafficlab.models import MAP
from trafficlab.models.markov import kpc_steps
from trafficlab.models.markov.block_sums import BlockMoments, block_correlations, block_cumulants
from trafficlab.models.markov.kpc_queue import RationalService, WaitQuantiles
from trafficlab.models.markov.kpc_steps import KroneckerForm

LAGS = np.unique(np.round(np.logspace(0, 5, 100))).astype(int)
TWO_SCALES = MAP.two_state(1, 2.5, 0.6).kron(MAP.two_state(1, 1.6, 0.99))


def acf_error(model, trace):
    return np.sqrt(np.mean((model.acf(LAGS) - tl.stats.acf(trace, LAGS)) ** 2))


def exact_blocks(model, octaves):
    """From the matrices, for gaps of mean 1. ``step`` weighs m gaps by their centred sum."""
    sizes, rows = 2 ** np.arange(octaves), []
    power, step = model.P, (np.linalg.inv(-model.D0) - np.eye(model.states)) @ model.P
    for m in sizes:
        lags = np.arange(1, m)
        pair, triple = (model.after_arrival @ np.linalg.matrix_power(step, k) for k in (2, 3))
        rows.append((model.scv * (m + 2 * (m - lags) @ model.acf(lags)), pair.sum(), triple.sum()))
        power, step = power @ power, step @ power + power @ step
    return BlockMoments(*np.transpose(rows))


@pytest.mark.parametrize("name", ["bellcore-aug89", "dec-pkt-1-udp"])
def test_sixteen_states_beat_the_published_map(name, dataset):
    trace = dataset(name)
    fit = tl.fit(trace, "kpc", states=16)
    ratios = [fit.model.moment(k) / np.mean(trace.gaps**k) for k in (1, 2, 3)]
    assert fit.model.states == 16 and not fit.caveats and "search on its queue" in fit.summary()
    assert ratios[:2] == pytest.approx([1, 1], rel=0.005) and 0.5 < ratios[2] < 2
    assert acf_error(fit.model, trace) <= 0.006
    assert fit.queue_error(32) <= 1.6


def test_the_three_steps_alone_match_the_statistics(dataset):
    trace = dataset("bellcore-aug89")
    fit = tl.fit(trace, "kpc", states=16, queue=False)
    assert fit.details["acf_error"] == pytest.approx(acf_error(fit.model, trace))
    assert fit.details["acf_error"] < 0.0053  # line-solver's
    assert fit.model.moment(3) == pytest.approx(np.mean(trace.gaps**3), rel=0.05)
    assert "queue" not in fit.summary() and len(fit.details["factors"]) == 4


@pytest.mark.parametrize(
    ("name", "states"), [("bellcore-aug89", None), ("bellcore-aug89", 16), ("dec-pkt-1-udp", None)]
)
def test_the_three_steps_alone_queue_like_the_trace(name, states, dataset):
    fit = tl.fit(dataset(name), "kpc", states=states, queue=False)
    assert not fit.details["tuned_on_queue"] and fit.queue_error(8) <= 2


def test_step_1_finds_a_time_scale_whose_correlation_is_slight():
    """The middle factor adds 0.004 to the ACF, and yet doubles the variance of long sums."""
    parts = [MAP.two_state(1, *each) for each in [(3, 0.5), (1.03, 0.998), (1.5, 0.9)]]
    source = parts[0].kron(parts[1]).kron(parts[2])
    fit = tl.fit(source.sample(10**6, seed=1), "kpc", queue=False)
    assert fit.model.idc(4000) == pytest.approx(source.idc(4000), rel=0.25)  # 3 × √(4m / 3n)


def test_the_moments_of_sums_are_measured_without_bias():
    found = np.array([BlockMoments.of(TWO_SCALES.sample(10**5, s).gaps) for s in range(20)])[
        ..., :7
    ]
    misses = found.mean(axis=0) - exact_blocks(TWO_SCALES, 7)
    assert np.all(abs(misses) < 4.5 * stats.sem(found))


@pytest.mark.parametrize(
    ("source", "states"),
    [(MAP([[-1]], [[1]]), 2), (MAP.two_state(1, 4, 0.9), 2), (TWO_SCALES, 4)],
)
def test_the_automatic_order_is_the_order_of_the_source(source, states):
    fit = tl.fit(source.sample(300_000, seed=1), "kpc")
    assert fit.model.states == states and "chosen automatically" in fit.summary()


@pytest.mark.parametrize("scv", [0.9, 0.4, 0.05])
def test_smooth_traffic_gets_its_scv(scv):
    gaps = np.random.default_rng(1).gamma(1 / scv, size=5000)
    fit = tl.fit(tl.Arrivals.from_gaps(gaps), "kpc")
    assert fit.model.scv == pytest.approx(gaps.var() / gaps.mean() ** 2) and not fit.caveats


def test_negative_correlation_is_matched():
    trace = MAP.two_state(1, 3, -0.7, third_moment=32).sample(100_000, seed=1)
    measured = tl.stats.acf(trace, [1, 2, 3])
    assert measured[0] < -0.1
    assert tl.fit(trace, "kpc").model.acf([1, 2, 3]) == pytest.approx(measured, abs=0.02)


@given(st.integers(0, 2**32), st.integers(2, 4), st.sampled_from([1, 2, 4]), st.floats(1.01, 50))
def test_every_point_of_the_search_is_a_map_with_the_predicted_statistics(seed, count, stages, scv):
    form, lags = KroneckerForm(count, stages, scv, 1e5), np.array([1, 2, 50])
    point = np.random.default_rng(seed).uniform(*form.bounds)[None]
    d0, d1, start = (part[0] for part in form.composed(point))
    model = MAP(d0, d1)
    assert [model.rate, model.scv] == pytest.approx([1, scv], rel=1e-5)
    assert start == pytest.approx(model.after_arrival, abs=1e-8)
    assert form.acf(point, lags)[0] == pytest.approx(model.acf(lags), abs=1e-6)
    assert form.third(point)[0] == pytest.approx(model.moment(3) / 6, rel=1e-4)
    variances, covariances, cumulants = exact_blocks(model, 6)
    parts = form.factors(point)
    assert block_correlations(parts, scv, 6)[0] == pytest.approx(covariances / variances, abs=1e-5)
    skews = block_cumulants(parts, 6)[0] / variances**1.5
    assert skews == pytest.approx(cumulants / variances**1.5, rel=1e-4, abs=1e-5)


def waits(model, load, sizes=None, levels=(0.9, 0.99)):
    d0, d1 = (load / model.rate * matrix for matrix in (model.D0, model.D1))
    return WaitQuantiles(d0, d1, model.after_arrival, RationalService.of(sizes), 1e9, levels)


def test_quick_waits_follow_erlangs_formula_for_constant_service():
    def share_below(x, load=0.8):
        k = np.arange(int(x) + 1)
        terms = (load * (k - x)) ** k * np.exp(load * (x - k)) / np.cumprod(np.maximum(k, 1))
        return (1 - load) * terms.sum()

    exact = [optimize.brentq(lambda x, p=p: share_below(x) - p, 0, 15) for p in (0.9, 0.99)]
    assert waits(MAP([[-1]], [[1]]), 0.8).quantiles == pytest.approx(exact, rel=0.005)


@pytest.mark.parametrize("sized", [False, True])
def test_quick_waits_follow_simulation(sized):
    rng = np.random.default_rng(1)
    sizes = rng.choice([64.0, 576, 1500], 200_000) if sized else None
    runs = [TWO_SCALES.sample(200_000, rng).with_sizes(sizes) for _ in range(10)]
    work = sizes.mean() if sized else 1
    found = [np.quantile(tl.queue(run, capacity=2 * work).waits * 2, [0.9, 0.99]) for run in runs]
    margin = 5 * np.std(found, axis=0, ddof=1) / np.sqrt(len(runs))
    assert np.all(abs(waits(TWO_SCALES, 0.5, sizes).quantiles - np.mean(found, axis=0)) < margin)


def test_the_slopes_of_the_waits_match_differences():
    near = MAP.two_state(1, 2.50001, 0.60001).kron(MAP.two_state(1, 1.60001, 0.990001))
    here, there = waits(TWO_SCALES, 0.5), waits(near, 0.5)
    changes = (near.D0 - TWO_SCALES.D0) / 2, (near.D1 - TWO_SCALES.D1) / 2
    start = near.after_arrival - TWO_SCALES.after_arrival
    slopes = here.slopes(changes[0][None], changes[1][None], start[None])[:, 0]
    assert slopes == pytest.approx(there.quantiles - here.quantiles, rel=0.01)


def test_step_2_finds_the_third_moments_of_the_factors():
    parts = [MAP.two_state(1, 3, 0.5, third_moment=60), MAP.two_state(1, 2, 0.98, third_moment=14)]
    source, lags = parts[0].kron(parts[1]), np.array([1, 3, 10, 30, 100])
    third, blocks = source.moment(3) / 6, exact_blocks(source, 12)
    goal = kpc_steps.KPCTargets(10**6, source.scv, lags, source.acf(lags), third, blocks)
    found = kpc_steps.match_third_order(kpc_steps.match_correlation(goal, 4, SILENT)[0], goal)
    factors = [MAP(d0[0], d1[0]) for d0, d1 in found.form.factor_matrices(found.point[None])]
    assert [each.gamma2 for each in factors] == pytest.approx([0.5, 0.98], rel=1e-3)
    # The search starts at 33 and 16.5, and its leaning to plain shapes holds it back a little.
    assert [each.moment(3) for each in factors] == pytest.approx([60, 14], rel=0.03)


def test_a_product_that_queues_badly_says_so(dataset):
    with warned(notice("statistics-missed", missed=holding("expected to misjudge waits"))):
        assert tl.fit(dataset("bellcore-aug89"), "kpc", states=2).queue_error(2) > 2
