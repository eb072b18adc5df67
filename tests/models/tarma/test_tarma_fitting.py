"""Fits of known models, of awkward traces, and of the real ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trafficlab as tl
from tests.notices import doubts_of, notice, refused
from trafficlab.models import GOP, TARMA, ARMAFilter, Polynomial, Weighting
from trafficlab.models.tarma.filter_fit import fit_filter

CUBIC = Polynomial([10, 4, 1, 0.2])
LAGS = tl.stats.log_lags(10_000)
FRAMES = {
    "I": Polynomial([9e3, 2e3, 200]),
    "P": Polynomial([3e3, 900, 100]),
    "B": Polynomial([900, 300, 40]),
}
SCENES = ARMAFilter([[0.98], [0.4]], [0.85])
N = 200_000


def bartlett(model, n=N):
    """The standard error of a sample autocorrelation at a long lag."""
    return np.sqrt((1 + 2 * np.sum(model.acf(np.arange(1, 5000)) ** 2)) / n)


def video(pattern, n, seed=1):
    return TARMA(GOP(pattern, FRAMES), SCENES, step=0.04).sample(n, seed)


FILTERS = {
    "white": ARMAFilter(),
    "AR(1)": ARMAFilter(0.9),
    "alternating": ARMAFilter(-0.6),
    "MA(1)": ARMAFilter(ma=-0.7),
    "smooth": ARMAFilter([[0.9], [0.6]]),
    "ringing": ARMAFilter([1.5, -0.9], [0.3]),
    "three scales": ARMAFilter.from_roots([0.998, 0.95, 0.4], [0.99, 0.85, 0.1]),
}


@pytest.mark.parametrize("known", FILTERS.values(), ids=FILTERS)
def test_an_exact_autocorrelation_gives_its_filter_back(known):
    found = fit_filter(known.acf(np.arange(1, 20_000)), 10**7)
    assert found.acf(LAGS) == pytest.approx(known.acf(LAGS), abs=0.004)
    assert found.order[0] <= max(known.order) + 1


@pytest.mark.parametrize("route", ["acf", "data"])
@pytest.mark.parametrize("known", FILTERS.values(), ids=FILTERS)
def test_a_known_filter_is_recovered_from_its_own_output(known, route):
    fit = tl.fit(TARMA(CUBIC, known).sample(N, seed=1), "tarma", route=route)
    found = fit.model.filters[0]
    assert found.acf(LAGS) == pytest.approx(known.acf(LAGS), abs=4 * bartlett(known))
    assert found.order[0] <= max(known.order) + 2 and not fit.caveats


def test_a_known_polynomial_is_recovered_with_its_order():
    fit = tl.fit(TARMA(CUBIC).sample(N, seed=2), "tarma", transform="polynomial")
    # The constant is about the median, whose standard error is 4 · 1.25/√N; the others' are less.
    expected = pytest.approx(CUBIC.coefficients, abs=4 * 5 / np.sqrt(N))
    assert fit.model.transforms[0].coefficients == expected and "is monotone" in fit.summary()


def test_long_memory_is_followed_over_four_decades_by_few_poles():
    wanted = tl.models.FGN(0.8).acf(np.arange(1, 125_000))
    found = fit_filter(wanted, 10**6)
    assert found.order[0] <= 8 and found.acf(LAGS) == pytest.approx(wanted[LAGS - 1], abs=0.006)


@pytest.mark.parametrize("cross", ["direct", "cholesky", "spectral", None])
def test_a_lagged_cross_correlation_is_recovered(cross):
    filters = [ARMAFilter(0.7), ARMAFilter(0.4)]
    known = TARMA(
        [CUBIC, CUBIC], filters, Weighting.direct([0, 0, -0.2, 0, 0.3]), kind="gaps and sizes"
    )
    fit = tl.fit(known.sample(N, seed=3), "tarma", cross=cross, lags=cross and 3)
    lags, taps = np.arange(-8, 9), fit.model.weighting.taps
    assert fit.model.xcf(lags) == pytest.approx(known.xcf(lags), abs=4 * bartlett(known))
    for row in taps:  # equations 13 and 14
        own = sum(np.correlate(source, source, "full") for source in row)
        assert own == pytest.approx(np.eye(own.size)[own.size // 2], abs=1e-9)


def test_three_players_need_only_lag_zero():
    matrix = [[1, 0.6, -0.2], [0.6, 1, 0.1], [-0.2, 0.1, 1]]
    known = TARMA([CUBIC] * 3, [ARMAFilter(0.8), ARMAFilter(0.6), ARMAFilter()]).correlated(matrix)
    fit = tl.fit(list(known.sample(50_000, seed=4)), "tarma")
    assert fit.model.weighting.taps.shape == (3, 3, 1) and len(fit.simulate(seed=1)) == 3
    found = [float(fit.model.xcf(0, *pair)) for pair in ((0, 1), (0, 2), (1, 2))]
    assert found == pytest.approx([0.6, -0.2, 0.1], abs=4 * bartlett(known, 50_000))
    assert "Cross-correlation" in repr(fit.plot("xcf", twins=2))


def test_what_the_direct_method_cannot_reach_is_a_caveat():
    spread = Weighting.spectral([0.3, -0.3, 0.3, 0.3, 0.3, -0.3, -0.3] * np.array(0.8))
    players = TARMA([CUBIC, CUBIC], None, spread).sample(20_000, seed=5)
    assert doubts_of(tl.fit(players, "tarma", cross="direct", lags=3))[0] == notice(
        "correlation-unreached"
    )
    assert not tl.fit(players, "tarma", cross="spectral", lags=3).caveats


def test_an_unreachable_autocorrelation_is_a_caveat():
    # On one step in three, exactly: a threshold on a Gaussian cannot keep such time.
    fit = tl.fit(np.resize([1.0, 0, 0], 6000), "tarma", period=1)
    assert doubts_of(fit)[0] == notice("acf-missed")


def test_the_empirical_transform_keeps_common_sizes():
    trace = tl.datasets.load("synthetic-lan")[:20_000]
    assert set(tl.fit(trace, "tarma").simulate(seed=1).sizes) == set(trace.sizes)
    assert doubts_of(tl.fit(trace, "tarma", order=5))[0] == notice("quantiles-missed")


@pytest.mark.parametrize("pattern", ["IBBPBBPBBPBB", "IBBBPBBBPBBBPBBB", "IP", "I" + "P" * 249])
def test_a_gop_is_found_with_frame_types_and_without(pattern):
    film = video(pattern, 30_000)[1:]
    turned = pattern[1:] + pattern[0]
    model = tl.fit(film, "tarma").model
    assert "".join(model.transforms[0].pattern) == turned
    assert model.filters[0].acf(LAGS) == pytest.approx(
        SCENES.acf(LAGS), abs=4 * bartlett(SCENES, 30_000)
    )
    bare = tl.fit(tl.Series(film.values, 0.04), "tarma")
    letters = bare.model.transforms[0].pattern
    assert len(letters) == len(pattern) and bare.simulate(seed=1).frame_types is None
    assert len(set(zip(letters, turned, strict=True))) == len(set(letters)) == len(set(pattern))


@pytest.mark.parametrize("known", FILTERS.values(), ids=FILTERS)
@pytest.mark.parametrize("n", [100, 5000])
def test_no_period_is_found_where_there_is_none(known, n):
    fit = tl.fit(TARMA(CUBIC, known).sample(n, seed=8), "tarma", poles=1)
    assert not isinstance(fit.model.transforms[0], GOP)


def test_irregular_gops_keep_their_order_in_twins_and_their_shares_in_samples():
    lengths = np.random.default_rng(9).integers(3, 40, 400)
    film = video("".join(("I" + "BP" * 20)[:length] for length in lengths), lengths.sum())
    fit = tl.fit(film, "tarma")
    assert "irregular" in fit.summary()
    assert np.array_equal(fit.simulate(seed=1).frame_types, film.frame_types)
    assert fit.params["mean"] == pytest.approx(film.values.mean(), rel=0.01)


def test_a_film_with_one_i_frame():
    film = video("I" + "P" * 299, 300)
    twin = tl.fit(film, "tarma").simulate(seed=1)
    assert twin.values[0] == film.values[0] and np.array_equal(twin.frame_types, film.frame_types)


def test_one_of_gaps_and_sizes_may_be_constant():
    varied = TARMA(CUBIC, ARMAFilter(0.8)).sample(2000, seed=10).values
    ticks = tl.fit(tl.Arrivals(np.arange(2000) * 0.04, varied), "tarma").simulate(seed=1)
    cells = tl.fit(tl.Arrivals(varied.cumsum(), np.full(2000, 53)), "tarma", order=3)
    assert ticks.gaps == pytest.approx(0.04) and set(cells.simulate(seed=1).sizes) == {53}


def test_a_coarse_clock_and_nearly_constant_sizes():
    times = np.floor(tl.datasets.load("synthetic-lan").times[:20_000] * 10) / 10
    trace = tl.Arrivals(times, np.where(np.arange(times.size) % 7000, 60, 1500))
    fit = tl.fit(trace, "tarma")
    assert doubts_of(fit)[0] == notice("coarse-clock")
    assert fit.params["mean of gaps"] == pytest.approx(trace.gaps.mean())


def test_streams_of_arrivals_of_unequal_pace_are_a_caveat():
    rng = np.random.default_rng(12)
    traces = [tl.Arrivals.from_gaps(rng.exponential(1 / n, n)) for n in (900, 2000)]
    fit = tl.fit(traces, "tarma")
    assert doubts_of(fit)[-1] == notice("rates-differ")
    assert [len(twin) for twin in fit.simulate(seed=1)] == [901, 2001]


def test_units_do_not_matter():
    values = TARMA(CUBIC, ARMAFilter(0.8)).sample(5000, seed=11).values
    first, second = (tl.fit(x, "tarma").model for x in (values, values * 1e-9 - 1))
    assert first.acf(LAGS) == pytest.approx(second.acf(LAGS), abs=1e-3)


@settings(max_examples=25)
@given(st.integers(0, 999), st.integers(32, 3000), st.sampled_from(["acf", "data"]))
def test_awkward_series_give_a_valid_model_with_their_mean(seed, n, route):
    rng, t = np.random.default_rng(seed), np.arange(n)
    shapes = [
        t / n,
        t > n / 2,
        1 + np.sin(t / 7),
        t % 5 == 0,
        rng.pareto(1.1, n),
        rng.poisson(1, n),
    ]
    values = sum(shapes[i] * rng.choice([0.01, 1]) for i in rng.choice(6, 2, replace=False))
    fit = tl.fit(values, "tarma", route=route)
    twin = fit.simulate(seed=1).values
    assert values.min() <= twin.min() <= twin.max() <= values.max() * (1 + 1e-12)
    assert fit.params["mean"] == pytest.approx(values.mean(), rel=0.1)


@pytest.mark.parametrize(
    ("trace", "options", "words"),
    [
        (np.arange(10.0), {}, "too-few-points"),
        (np.ones(99), {}, "constant"),
        (tl.Arrivals(np.arange(99) * 0.1), {}, "constant"),
        (np.arange(99.0), {"transform": "empirical", "order": 3}, "does-not-apply"),
        (np.arange(99.0), {"cross": "lag-zero", "lags": 3}, notice("does-not-apply", "lags")),
        (np.arange(99.0), {"period": 60}, "too-few-points"),
        ([np.arange(99.0)] * 3, {"cross": "direct"}, "too-many-streams"),
        (tl.Arrivals(np.arange(99.0) ** 2), {"period": 5}, "does-not-apply"),
    ],
)
def test_refusals_name_their_cause(trace, options, words):
    with refused(words):
        tl.fit(trace, "tarma", **options)


@pytest.mark.parametrize(
    ("name", "most"), [("bellcore-aug89", 1.7), ("bellcore-aug89-sizes", 1.7), ("starwars-iv", 1.3)]
)
def test_queue_error_with_defaults(dataset, name, most):
    assert tl.fit(dataset(name), "tarma").queue_error(32) <= most


def test_bellcores_autocorrelation_over_four_decades(dataset):
    trace = dataset("bellcore-aug89")
    misses = tl.fit(trace, "tarma").model.acf(LAGS) - tl.stats.acf(trace, LAGS)
    assert np.sqrt(np.mean(misses**2)) < 0.004


def test_the_games_sharp_peaks_survive_factorisation(dataset):
    trace = dataset("vr-minecraft")
    model, lags = tl.fit(trace, "tarma").model, tl.stats.log_lags(1000)
    for stream, values in (("gaps", trace.gaps), ("sizes", trace.sizes)):
        misses = model.acf(lags, stream) - tl.stats.acf(values, lags)
        assert np.sqrt(np.mean(misses**2)) < 0.03
