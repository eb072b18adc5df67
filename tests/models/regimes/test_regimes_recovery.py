"""Known processes come back in distribution, correlation and queueing; real ones queue alike."""

import numpy as np
import pytest
from scipy import signal, stats

import trafficlab as tl
from tests.notices import warned
from trafficlab.evaluation.queue_error import twin_seeds
from trafficlab.models.regimes import tuning
from trafficlab.models.regimes.sampling import fitting_generator

HELD_OUT = (0.35, 0.65, 0.9)
TWO_RATES = tl.models.MAP([[-5.05, 0], [0, -0.505]], [[5, 0.05], [0.005, 0.5]])


def acf(values, lags):
    centred = values - values.mean()
    return np.array([centred[lag:] @ centred[:-lag] for lag in lags]) / (centred @ centred)


def mean_acf(fit, lags, field="values"):
    return np.mean([acf(getattr(fit.simulate(seed=s), field), lags) for s in range(8)], axis=0)


def alike(first, second):
    """Kolmogorov-Smirnov at 0.1%."""
    return stats.ks_2samp(first, second, method="asymp").pvalue > 1e-3


@pytest.fixture(scope="module")
def modulated():
    return tl.fit(TWO_RATES.sample(40_000, seed=1), "regimes")


def test_poisson_gets_the_smallest_structure_and_waits_as_theory_says():
    fit = tl.fit(tl.models.Poisson(10).sample(30_000, seed=1), "regimes")
    assert (fit.params["time scales"], fit.params["kinds of run"]) == (0, 1)
    assert fit.model.n_params < 200 and not fit.details["tuned_on_queue"]
    twin = fit.simulate(200_000, seed=1)
    assert np.abs(acf(twin.gaps, range(1, 30))).max() < 4 / np.sqrt(len(twin))
    # M/D/1 at half load waits half a service time; 30,000 gaps give that to about 2.5%.
    assert tl.queue(twin, utilization=0.5).waits.mean() * twin.rate / 0.5 == pytest.approx(0.5, 0.1)


def test_independent_values_stay_independent():
    fit = tl.fit(tl.Series(np.random.default_rng(1).poisson(5, 5000)), "regimes")
    assert fit.params["time scales"] == 0 and "period" not in fit.params
    means = [fit.model.sample(100, seed=seed).values.mean() for seed in range(200)]
    assert np.var(means) == pytest.approx(5 / 100, rel=4 * np.sqrt(2 / 200))


def test_an_mmpp_comes_back(modulated):
    lags = [1, 10, 30, 100, 300]
    seen = acf(modulated.trace.gaps, lags)  # which strays from theory by about 0.01 at each lag
    assert seen == pytest.approx(TWO_RATES.acf(lags), abs=0.04)
    assert mean_acf(modulated, lags, "gaps") == pytest.approx(seen, abs=0.04)
    assert alike(modulated.simulate(seed=1).gaps[::50], modulated.trace.gaps)
    fresh = [TWO_RATES.sample(40_000, seed=seed) for seed in range(2, 18)]
    assert tl.queue_error(modulated.trace, modulated, 16) < 1.2
    assert np.median([tl.queue_error(trace, modulated, 4) for trace in fresh]) < 1.3


def test_short_samples_start_anywhere_in_the_process(modulated):
    first = np.array([modulated.model.sample(2, seed=seed).gaps[0] for seed in range(400)])
    assert alike(first, modulated.trace.gaps)


def test_the_map_keeps_the_mean_gap_and_says_how_exact_it_is(modulated):
    with warned("approximate-map") as said:
        found = modulated.model.to_map()
    claimed = said[0].values["factor"]
    assert found.moment(1) == pytest.approx(modulated.params["mean gap"], rel=0.02)
    measured = tl.queue_error(modulated.trace, found, 16)
    assert found.states <= 50 and measured < 1.5
    assert measured == pytest.approx(claimed, abs=0.15)  # the model itself is only so near


@pytest.mark.parametrize("H", [0.6, 0.85])
def test_long_memory_comes_back(H):
    noise = tl.models.FGN(H, mean=10, variance=4).sample(2**14, seed=1)
    fit = tl.fit(tl.Series(np.maximum(noise.values, 0)), "regimes")
    for block in (4, 32, 256):
        twins = [fit.simulate(seed=seed).aggregate(block).values.std() for seed in range(8)]
        assert np.mean(twins) == pytest.approx(noise.aggregate(block).values.std(), rel=0.2)


def test_a_series_with_negative_values_is_fitted_without_queues():
    values = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=8000))
    fit = tl.fit(tl.Series(values), "regimes")
    assert not fit.details["tuned_on_queue"] and alike(fit.simulate(seed=1).values, values)
    assert mean_acf(fit, [1, 4, 30]) == pytest.approx([0.8, 0.8**4, 0], abs=0.12)


def test_sizes_and_gaps_stay_coupled():
    rng = np.random.default_rng(1)
    sizes = rng.choice([64.0, 1500.0], 10_000)
    trace = tl.Arrivals.from_gaps(sizes[:-1] * rng.gamma(20, 1e-6, 9999), sizes)
    twin = tl.fit(trace, "regimes").simulate(seed=1)
    assert set(twin.sizes) == {64, 1500} and np.corrcoef(twin.sizes[:-1], twin.gaps)[0, 1] > 0.8


@pytest.mark.parametrize("period", [24, 288, 100.37])
def test_a_cycle_is_found_and_kept(period):
    rate = 30 * np.exp(np.sin(2 * np.pi * np.arange(6000) / period))
    series = tl.Series(np.random.default_rng(1).poisson(rate))
    fit, lags = tl.fit(series, "regimes"), [round(period / 2), round(period), round(10 * period)]
    assert fit.params["period"] == pytest.approx(period, rel=1e-3)
    assert mean_acf(fit, lags) == pytest.approx(acf(series.values, lags), abs=0.05)


def test_a_random_walk_has_no_cycle():
    for seed in range(10):
        walk = np.cumsum(np.random.default_rng(seed).normal(size=2000))
        assert "period" not in tl.fit(tl.Series(walk), "regimes", tune=False).params


def test_video_keeps_its_gop_and_each_types_sizes():
    video = tl.datasets.load("synthetic-video")[:6000]
    twin = tl.fit(video, "regimes").simulate(seed=1)
    assert "".join(twin.frame_types) in "IBBPBBPBBPBB" * 502
    for kind in "IPB":
        assert alike(twin.values[twin.frame_types == kind], video.values[video.frame_types == kind])


def test_frames_with_times_in_place_of_types_keep_their_pace_and_cycle():
    video = tl.datasets.load("synthetic-video")[:3000]
    fit = tl.fit(tl.Arrivals(video.times, video.values, unit="frames"), "regimes")
    twin = fit.model.sample(3000, seed=1)
    assert twin.unit == "frames" and twin.gaps == pytest.approx(0.04)
    assert fit.params["period"] == 12 and alike(twin.sizes, video.values)


def test_an_irregular_gop_keeps_its_shares_and_its_limit_on_b_frames():
    rng = np.random.default_rng(1)
    types = "".join(rng.choice(["I", "P", "BP", "BBP"], 4000, p=[0.04, 0.32, 0.32, 0.32]))
    video = tl.Series(rng.gamma(9, [{"I": 9, "P": 3, "B": 1}[t] for t in types]), 0.04, types)
    drawn = "".join(tl.fit(video, "regimes").simulate(100_000, seed=1).frame_types)
    assert "BBB" not in drawn and "BI" not in drawn
    for kind in "IPB":
        assert drawn.count(kind) / 100_000 == pytest.approx(
            types.count(kind) / len(types), abs=0.01
        )


def test_a_coarse_clock_is_kept():
    times = np.floor(tl.models.Poisson(20).sample(8000, seed=1).times)
    fit = tl.fit(tl.Arrivals(times), "regimes")
    twin = fit.simulate(seed=1)
    assert fit.params["clock tick"] == 1 and np.all(twin.times % 1 == 0)
    counts = twin.bin(1).values[1:]
    assert counts.var() / counts.mean() == pytest.approx(1, abs=4 * np.sqrt(2 / counts.size))


def test_trains_keep_their_lengths():
    rng = np.random.default_rng(1)
    lengths = rng.integers(20, 25, 500)
    gaps = np.full(lengths.sum(), 1e-5)
    gaps[np.cumsum(lengths) - 1] = rng.exponential(0.01, 500) + 0.001
    fit = tl.fit(tl.Arrivals.from_gaps(gaps), "regimes")
    twin = fit.simulate(seed=1)
    assert set(np.diff(np.flatnonzero(twin.gaps > 1e-4))) == {20, 21, 22, 23, 24}
    assert len(twin) == len(fit.trace) and twin.sizes is None
    assert fit.params["mean gap"] == pytest.approx(gaps.mean(), rel=0.01)


def test_twins_do_not_follow_the_traces_path():
    series = tl.datasets.load("synthetic-counts")[:4096]
    fit, slow = tl.fit(series, "regimes"), series.aggregate(32).values
    twins = [fit.simulate(seed=seed).aggregate(32).values for seed in range(50)]
    in_step = [np.corrcoef(slow, twin)[0, 1] for twin in twins]
    assert abs(np.mean(in_step)) < 4 * np.std(in_step) / np.sqrt(50)
    # Nor is a twin the trace begun elsewhere.
    shifted = [np.corrcoef(slow, np.roll(twins[0], shift))[0, 1] for shift in range(slow.size)]
    assert max(shifted) < 0.7


def test_tuning_is_declared_and_keeps_clear_of_scoring(modulated):
    assert modulated.details["tuned_on_queue"] and "Tuned against" in modulated.summary()
    plain = tl.fit(modulated.trace, "regimes", tune=False)
    assert not plain.details["tuned_on_queue"] and "Tuned against" not in plain.summary()
    assert not set(HELD_OUT) & set(tuning.LOADS)
    first = fitting_generator().random()
    assert all(np.random.default_rng(seed).random() != first for seed in [0, *twin_seeds(32, 0)])


def test_bellcore_is_matched_better_than_by_the_papers(dataset):
    fit = tl.fit(dataset("bellcore-aug89"), "regimes")
    assert fit.queue_error(32) <= 1.3 and fit.model.count_numbers() <= 2000


@pytest.mark.parametrize(
    "name", ["bellcore-aug89-sizes", "starwars-iv", "vr-minecraft", "azure-llm", "aws-elb"]
)
def test_the_smaller_real_traces_are_matched(dataset, name):
    assert tl.fit(dataset(name), "regimes").queue_error(32) <= 1.3


def test_a_long_sharp_pattern_is_a_cycle_too():
    sizes = np.random.default_rng(1).gamma(9, 10, 6000) * np.where(np.arange(6000) % 250, 1, 8)
    assert tl.fit(tl.Series(sizes), "regimes", tune=False).params["period"] == 250
