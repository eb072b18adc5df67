import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trafficlab as tl
from tests.notices import notice, refused, warned
from trafficlab.queueing.delays import LOADS, QUANTILES, Servers

POISSON = tl.models.Poisson(1.0).sample(1_000_000, seed=1)


def assert_mean(samples, expected):
    """Within four standard errors, taken from fifty batches that are far longer than a burst."""
    batches = np.array([batch.mean() for batch in np.array_split(samples, 50)])
    assert abs(batches.mean() - expected) < 4 * batches.std(ddof=1) / np.sqrt(50)


@pytest.mark.parametrize("load", [0.2, 0.5, 0.8])
def test_md1_mean_wait_and_idle_share(load):
    waits = tl.queue(POISSON, capacity=1 / load).waits
    assert_mean(waits, load**2 / (2 * (1 - load)))
    assert_mean(waits == 0, 1 - load)


@pytest.mark.parametrize(("load", "room"), [(0.8, 5), (1.5, 3), (0.5, 1)])
def test_mm1k_loss_and_wait(load, room):
    trace = POISSON.with_sizes(np.random.default_rng(2).exponential(size=len(POISSON)))
    result = tl.queue(trace, capacity=1 / load, buffer=room, buffer_unit="packets")
    found = load ** np.arange(room + 1) / (load ** np.arange(room + 1)).sum()
    assert_mean(result.lost, found[-1])
    expected = load * (np.arange(room) @ found[:-1]) / (1 - found[-1])
    assert_mean(result.waits, expected) if room > 1 else np.testing.assert_equal(result.waits, 0)


def test_without_sizes_both_buffer_units_agree():
    by_work, by_count = (
        tl.queue(POISSON[:50_000], 0.9, buffer=4, buffer_unit=unit) for unit in ("work", "packets")
    )
    assert by_work.loss > 0.01 and by_work.lost.tolist() == by_count.lost.tolist()


@given(st.lists(st.tuples(st.floats(0, 3), st.floats(0.1, 3)), min_size=2, max_size=50))
def test_waits_equal_departure_times_worked_out_one_by_one(packets):
    gaps, sizes = zip(*packets, strict=True)
    trace, free, expected = tl.Arrivals.from_gaps(gaps[1:], sizes), 0, []
    for time, size in zip(trace.times, sizes, strict=True):
        expected.append(max(free - time, 0))
        free = max(free, time) + size / 2
    np.testing.assert_allclose(tl.queue(trace, capacity=2).waits, expected, atol=1e-9)
    np.testing.assert_allclose(tl.queue(trace, capacity=2, buffer=1e6).waits, expected, atol=1e-9)


def test_a_series_loses_only_what_overflows():
    result = tl.queue(tl.Series([5, 5, 0], step=2), capacity=1, buffer=6)
    assert (result.waits.tolist(), result.loss) == ([0, 3, 4], 0.2)


def test_counted_quantiles_equal_exact_ones():
    trace = tl.datasets.load("synthetic-lan")
    servers = Servers.sized_for(trace)
    exact = [
        np.quantile(tl.queue(trace, u).waits, QUANTILES) / servers.service_time(u) for u in LOADS
    ]
    np.testing.assert_allclose(servers.delays(trace).quantiles() + 1, np.add(exact, 1), rtol=3e-3)


def test_bellcore_has_the_published_quantiles(dataset):
    trace = dataset("bellcore-aug89")
    found = [np.quantile(tl.queue(trace, u).waits, 0.99) * trace.rate / u for u in LOADS]
    assert [round(found[0], 1), round(found[1]), round(found[2])] == [1.3, 143, 4091]


def test_doubtful_settings_warn():
    with pytest.warns(tl.TrafficLabWarning) as seen:
        tl.queue(POISSON[:99], 1.2)
    assert (seen[0].filename, seen[0].message.notice.code) == (__file__, "overloaded")
    with warned("small-buffer"):
        assert tl.queue(tl.Arrivals([0, 1], [99, 99]), 0.5, buffer=10).loss == 1


@pytest.mark.parametrize(
    ("trace", "options", "words"),
    [
        (POISSON, {}, "load-or-capacity"),
        (POISSON, {"utilization": 0.5, "capacity": 1}, "load-or-capacity"),
        (
            POISSON,
            {"utilization": 0},
            notice("out-of-range", wanted="a finite number above 0", value="0"),
        ),
        (tl.Series([1, -1]), {"utilization": 0.5}, "negative-values"),
        (tl.Arrivals([1, 1]), {"utilization": 0.5}, "no-traffic"),
    ],
)
def test_refusals(trace, options, words):
    with refused(words):
        tl.queue(trace, **options)
