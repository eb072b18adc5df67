"""Each generator against theory. Tolerances are four standard errors, or a test at 1e-4."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import trafficlab as tl
from tests.notices import holding, notice, refused
from trafficlab.models import (
    ChaoticMap,
    Empirical,
    FGNPackets,
    FiniteChain,
    InfiniteChain,
    MGInfinity,
    ParetoOnOff,
)
from trafficlab.models.sources.chaotic import iterate

SOURCES = [
    ChaoticMap(0.9, 0.3),
    ChaoticMap(0.6, 0.8, amplitude=3, base=-1),
    ParetoOnOff(0.9, 0.8),
    ParetoOnOff(0.95, 0.2, shortest=0.5, longest=100),
    ParetoOnOff(0.8, 0.3, sources=7),
    InfiniteChain(0.9, 0.7),
    FiniteChain(0.95, 0.3, longest=40),
    MGInfinity(0.9, 3),
    MGInfinity(0.7, 0.5, shortest=3, longest=50),
]


def agrees(independent, expected):
    error = np.abs(np.mean(independent, axis=0) - expected)
    return np.all(error <= 4 * stats.sem(independent, axis=0))


def has_tail(lengths, beyond, chances):
    tests = (
        stats.binomtest(int((lengths >= k).sum()), lengths.size, p)
        for k, p in zip(beyond, chances, strict=True)
    )
    return all(test.pvalue > 1e-4 for test in tests)


def paths(model, count, n):
    rng = np.random.default_rng(1)
    return np.array([model.sample(n, rng).values for _ in range(count)])


def periods(model, n):
    """The lengths of the whole bursts and pauses in one sample."""
    on = model.sample(n, seed=1).values
    switches = np.flatnonzero(np.diff(on)) + 1
    lengths, is_on = np.diff(switches), on[switches[:-1]] == 1
    return lengths[is_on], lengths[~is_on]


@pytest.mark.parametrize("model", SOURCES, ids=repr)
@pytest.mark.slow
def test_the_first_slot_is_like_any_other(model):
    x = paths(model, 1000, 1100) - model.mean
    early, late = x[:, :30], x[:, -30:]
    assert agrees(x[:, [0, 1, 10, 1099]], 0)
    assert agrees(x[:, [0, 1099]] ** 2, model.variance)
    assert agrees(early[:, :1] * early[:, [1, 29]] - late[:, :1] * late[:, [1, 29]], 0)
    if hasattr(model, "acf"):
        lags = [1, 2, 5, 30, 1050]
        assert agrees(x[:, :1] * x[:, lags], model.variance * model.acf(lags))


@given(st.sampled_from(SOURCES), st.integers(1, 3000), st.integers(1, 5), st.integers(0, 99))
def test_chunks_join_into_one_long_sample(model, size, count, seed):
    chunks = list(islice(model.chunks(size, seed), count))
    assert all(len(chunk) == size and chunk.synthetic for chunk in chunks)
    assert np.array_equal(np.concatenate(chunks), model.sample(size * count, seed).values)


@given(st.floats(0.5001, 0.9999), st.floats(0.01, 0.99))
def test_any_h_and_load_give_zeros_and_ones_or_the_valid_range(H, load):
    for kind in (ChaoticMap, ParetoOnOff, InfiniteChain, FiniteChain):
        try:
            assert set(kind(H, load).sample(2000, seed=1).values) <= {0, 1}
        except tl.TrafficLabError as error:
            assert issubclass(kind, InfiniteChain) and error.notice.code == "load-unreached"
            assert load > 1 / (2 - 2 ** (2 * H - 2)) - 1e-4


def test_pareto_periods_have_their_tails():
    bursts, pauses = periods(ParetoOnOff(0.7, load=0.2, shortest=20), 5_000_000)
    beyond = np.array([100, 300, 1000, 5000])
    # Slots round a length up or down at random, so k slots or more need k - 1/2 on average.
    assert has_tail(bursts, beyond, stats.pareto(1.6, scale=20).sf(beyond - 0.5))
    assert has_tail(pauses, beyond, stats.pareto(1.6, scale=80).sf(beyond - 0.5))
    assert (bursts.min(), pauses.min()) == (20, 80)


def test_no_period_outlasts_longest():
    bursts, pauses = periods(ParetoOnOff(0.9, load=0.4, longest=50), 100_000)
    assert bursts.max() == pauses.max() == 50


def test_superposed_sources_are_binomial():
    last = paths(ParetoOnOff(0.8, 0.3, sources=12), 1000, 50)[:, -1]
    assert has_tail(last, [2, 4, 6, 8], stats.binom(12, 0.3).sf([1, 3, 5, 7]))


def test_the_chain_has_clegg_and_dodsons_jumps_and_equilibrium():
    chain, k = InfiniteChain(0.8, 0.4), np.arange(1.0, 200)
    f = chain.jumps(np.arange(200))
    assert f[1:] == pytest.approx((k**-0.4 - 2 * (k + 1) ** -0.4 + (k + 2) ** -0.4) * 0.4 / 0.6)
    shares = np.append(0.6, 0.4 * (k**-0.4 - (k + 1) ** -0.4))
    assert shares[:-1] == pytest.approx(shares[1:] + shares[0] * f[:-1])  # the balance equations


@pytest.mark.parametrize("longest", [1, 2, 60])
def test_the_finite_chain_agrees_with_its_transition_matrix(longest):
    chain = FiniteChain(0.85, 0.35, longest)
    P = np.eye(longest + 1, k=-1)
    P[0] = chain.jumps(np.arange(longest + 1))
    assert P.min() >= 0 and P[0].sum() == pytest.approx(1)
    assert np.linalg.matrix_power(P, 2**16)[0, 0] == pytest.approx(0.65)
    returns = np.array([np.linalg.matrix_power(P, lag)[0, 0] for lag in range(150)])
    assert chain.acf(range(150)) == pytest.approx((returns - 0.65) / 0.35, abs=1e-10)


@pytest.mark.parametrize("chain", [InfiniteChain(0.7, 0.5), FiniteChain(0.8, 0.5, 300)], ids=repr)
def test_the_chains_periods_follow_their_jumps(chain):
    bursts, pauses = periods(chain, 2_000_000)
    f, beyond = chain.jumps(np.arange(301)), np.array([2, 3, 10, 100, 300])
    assert has_tail(bursts, beyond, (1 - np.cumsum(f)[beyond - 1]) / (1 - f[0]))
    assert has_tail(pauses, [2, 5, 20], f[0] ** np.array([1, 4, 19]))


@pytest.mark.parametrize("H", [0.6, 0.75, 0.9])
def test_the_chains_correlation_falls_as_the_power_that_h_sets(H):
    near, far = InfiniteChain(H, 0.1).acf([10_000, 100_000])
    assert np.log10(far / near) == pytest.approx(2 * H - 2, abs=0.005)


def test_the_map_follows_the_papers_equation():
    d, m, x, expected = 0.3, 1.8, 0.123, []
    for _ in range(30):  # rounding errors grow too large in a longer chaotic orbit
        expected.append(x < d)
        x += (1 - d) / d**m * x**m if x < d else -d / (1 - d) ** m * (1 - x) ** m
    model, found = ChaoticMap((3 * m - 4) / (2 * m - 2), d), np.empty(30)
    iterate(1, 0.123 / d, model._gains, model.m, found)
    assert found.tolist() == expected and np.abs(np.diff(found)).sum() > 5


def test_the_maps_periods_have_the_tail_that_h_sets():
    lengths = np.concatenate(periods(ChaoticMap(0.7), 5_000_000))
    # Far out, a period is a flow: k slots need a start of (1 + 0.625 k)^-1.6.
    chance = ((1 + 0.625 * 1000) / (1 + 0.625 * 200)) ** -1.6
    assert has_tail(lengths[lengths >= 200], [1000], [chance])


def test_the_maps_load_is_not_d_but_can_be_set():
    means = paths(ChaoticMap(0.55, 0.8), 30, 100_000).mean(axis=1)
    assert agrees(means, ChaoticMap(0.55, 0.8).load) and not agrees(means, 0.8)
    assert agrees(paths(ChaoticMap.with_load(0.55, 0.8), 30, 100_000).mean(axis=1), 0.8)


@settings(max_examples=12)
@given(st.floats(0.51, 0.99), st.floats(0.01, 0.99))
def test_the_map_can_be_given_any_usual_load(H, load):
    assert ChaoticMap.with_load(H, load).load == pytest.approx(load, abs=1e-5)


def test_mg_infinity_is_poisson_in_every_slot():
    x = paths(MGInfinity(0.85, 6), 1500, 200)
    for slot in (0, 199):
        assert has_tail(x[:, slot], [2, 5, 8, 12], stats.poisson(6).sf([1, 4, 7, 11]))


@pytest.mark.parametrize("longest", [None, 40])
def test_mg_infinitys_correlation_is_the_integrated_tail(longest):
    def area(lag):
        tail, end = stats.pareto(1.5, scale=2.5).sf, longest or np.inf
        return max(2.5 - lag, 0) + integrate.quad(tail, min(max(lag, 2.5), end), end)[0]

    lags = [0, 1, 3, 30, 100]
    found = MGInfinity(0.75, 2, 2.5, longest).acf(lags)
    assert found == pytest.approx([area(lag) / area(0) for lag in lags])


@pytest.mark.parametrize("variance", [0.5, 25, 400])
def test_fgn_counts_keep_their_moments_after_clipping(variance):
    model = FGNPackets(0.6, 10, variance)
    x = np.array([model.counts(2000, seed).values for seed in range(60)])
    assert x.min() >= 0 and agrees(x.mean(axis=1), 10)
    assert agrees(((x - 10) ** 2).mean(axis=1), variance)


def test_fgn_packets_carry_the_rate_the_memory_and_the_sizes():
    model = FGNPackets(0.8, 50, 100, step=0.01, sizes=Empirical.of([64, 64, 64, 1500]))
    trace = model.sample(500_000, seed=1)
    steps = trace.duration / 0.01
    assert trace.rate * 0.01 == pytest.approx(50, abs=4 * 10 * steps**-0.2)
    estimate = tl.hurst(trace.bin(0.1))
    assert abs(estimate.H - 0.8) < np.ptp(estimate.ci)
    assert has_tail(trace.sizes, [1500], [0.25])


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: InfiniteChain(0.55, 0.7), "load-unreached"),
        (lambda: FiniteChain(0.75, 0.9), notice("load-unreached", most=0.773)),
        (
            lambda: ChaoticMap.with_load(0.6, 0.9999),
            notice("out-of-range", name="With H = 0.6, the load", wanted=holding("at least 0.00")),
        ),
        (lambda: ParetoOnOff(0.75, 0.01, longest=100), notice("load-unreached", least=0.0272)),
        (
            lambda: ParetoOnOff(0.5),
            notice("out-of-range", wanted=holding("above 0.5 and below 1"), value="0.5"),
        ),
        (lambda: ParetoOnOff(0.8, shortest=5, longest=2), notice("out-of-range", name="longest")),
        (lambda: ParetoOnOff(0.8, shortest=0.001, sources=10**6), "invalid-model"),
        (lambda: MGInfinity(0.8, 1e7, shortest=0.001), "invalid-model"),
        (lambda: MGInfinity(0.8).chunks(0), "not-whole"),
        (
            lambda: InfiniteChain(0.8).acf(10**12),
            notice("above-limit", remedy="Ask for shorter lags"),
        ),
        (
            lambda: FGNPackets(0.8, 1e12, 1).sample(5),
            notice("above-limit", remedy="Use a shorter step"),
        ),
        (
            lambda: FGNPackets(0.8, 5, 1, sizes=[64]),
            notice("invalid-model", "tl.models.Empirical.of"),
        ),
    ],
)
def test_a_refusal_gives_the_valid_range(make, words):
    with refused(words):
        make()
