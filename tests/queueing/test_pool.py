"""A pool of servers, against simpy, queueing theory and a clock that is stepped by seconds."""

import datetime
import math
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import simpy
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import trafficlab as tl
from tests.notices import codes, holding, notice, refused, warned
from trafficlab.queueing.erlang import erlang_b, erlang_c
from trafficlab.queueing.staffing import Staffing

LOG = tl.Arrivals([0, 1, 2, 9], service=4)


def simpy_waits(trace, servers):
    world, waits = simpy.Environment(), np.empty(len(trace))
    pool = simpy.Resource(world, servers)

    def request(i):
        yield world.timeout(trace.times[i])
        with pool.request() as turn:
            yield turn
            waits[i] = world.now - trace.times[i]
            yield world.timeout(trace.service[i])

    for i in range(len(trace)):
        world.process(request(i))
    world.run()
    return waits


def stepped_waits(times, service, counts, room):
    """Second by second: departures, then those who wait, then each arrival."""
    waits, waiting, ends = np.full(len(times), np.nan), [], []
    for now in range(len(counts) + times[-1] + sum(service) + 1):
        for arrival in [None, *(i for i, time in enumerate(times) if time == now)]:
            waiting += [] if arrival is None else [arrival]
            while waiting and sum(end > now for end in ends) < counts[min(now, len(counts) - 1)]:
                first = waiting.pop(0)
                waits[first] = now - times[first]
                ends.append(now + service[first])
            waiting = waiting[:room]
    return waits


def poisson(load, service, n=400_000):
    rng = np.random.default_rng(1)
    return tl.Arrivals(np.cumsum(rng.exponential(1 / load, n)), service=service(rng, n))


def assert_mean(values, expected):
    """Within four standard errors, which come from the means of 40 long batches."""
    batches = np.array([batch.mean() for batch in np.array_split(values, 40)])
    error = batches.std(ddof=1) / math.sqrt(40)
    assert abs(batches.mean() - expected) < 4 * error < 0.15 * expected


def test_the_waits_of_a_real_log_equal_simpys(dataset):
    trace = dataset("alibaba-genai")
    waits = tl.queue(trace, servers=8).waits
    assert_array_equal(waits, simpy_waits(trace, 8))
    assert waits.mean() == pytest.approx(0.400627, abs=5e-7)


@pytest.mark.parametrize("servers", [1, 2, 7, 64])
def test_waits_equal_simpys_at_any_size(servers):
    trace = poisson(0.95 * servers, lambda rng, n: rng.lognormal(-0.5, 1, n), 3000)
    assert_allclose(tl.queue(trace, servers=servers).waits, simpy_waits(trace, servers), atol=1e-6)


@settings(max_examples=300)
@given(
    st.lists(st.tuples(st.integers(0, 2), st.integers(0, 9)), min_size=1, max_size=25),
    st.lists(st.integers(0, 5), max_size=20),
    st.integers(1, 4),
    st.none() | st.integers(0, 3),
    st.sampled_from([1, 0.1]),
)
def test_ties_schedules_and_rooms_agree_with_a_stepped_clock(rows, counts, last, room, unit):
    gaps, service = map(list, zip(*rows, strict=True))
    times, counts = np.cumsum(gaps) - gaps[0], [*counts, last]
    trace = tl.Arrivals(times * unit, service=np.multiply(service, unit))
    schedule = pd.Series(counts, np.arange(len(counts)) * unit)
    pool = tl.queue(trace, servers=schedule, waiting_room=room)
    expected = stepped_waits(times.tolist(), service, counts, room)
    assert_array_equal(pool.lost, np.isnan(expected))
    assert_allclose(pool.waits / unit, expected[~pool.lost], atol=1e-9)
    assert_allclose(pool.response_times / unit, (expected + service)[~pool.lost], atol=1e-9)
    assert pool.summary() and pool.plot()


def test_waits_agree_with_m_m_c():
    waits = tl.queue(poisson(6, lambda rng, n: rng.exponential(1, n)), servers=8).waits
    assert_mean(waits > 0, erlang_c(8, 6))
    assert_mean(waits > 0.5, erlang_c(8, 6) * math.exp(-(8 - 6) * 0.5))
    assert_mean(waits, erlang_c(8, 6) / (8 - 6))


def test_loss_and_waits_agree_with_m_m_c_k():
    trace = poisson(4.5, lambda rng, n: rng.exponential(1, n))
    pool = tl.queue(trace, servers=4, waiting_room=3)
    held = np.cumprod([1, *(4.5 / min(k, 4) for k in range(1, 8))])
    held /= held.sum()
    assert_mean(pool.lost, held[7])
    assert_mean(pool.waits, held[5:] @ [1, 2, 3] / (4.5 * (1 - held[7])))  # Little's law
    assert tl.queue(trace, servers=4, buffer=7) == pool


@pytest.mark.parametrize("service", [lambda rng, n: 1, lambda rng, n: rng.lognormal(-0.5, 1, n)])
def test_loss_agrees_with_erlang_b_whatever_the_service_times(service):
    pool = tl.queue(poisson(8, service), servers=10, waiting_room=0)
    assert_mean(pool.lost, erlang_b(10, 8))
    assert not pool.waits.any()


@pytest.mark.parametrize(("servers", "load"), [(1, 0.5), (10, 8), (3, 40), (200, 2), (900, 880)])
def test_erlangs_formulas_equal_their_sums_in_exact_fractions(servers, load):
    terms = [Fraction(load) ** k / math.factorial(k) for k in range(servers + 1)]
    assert erlang_b(servers, load) == pytest.approx(float(terms[-1] / sum(terms)), 1e-12, 1e-300)
    queued = terms[-1] * servers / (servers - Fraction(load))
    waiting = queued / (sum(terms[:-1]) + queued) if load < servers else 1
    assert erlang_c(servers, load) == pytest.approx(float(waiting), 1e-12, 1e-300)


@pytest.mark.parametrize("limit", [{}, {"buffer": 5, "buffer_unit": "packets"}])
def test_a_pool_of_one_is_the_single_server(limit):
    trace = tl.datasets.load("synthetic-lan")[:20_000]
    pool, single = tl.queue(trace, 0.8, servers=1, **limit), tl.queue(trace, 0.8, **limit)
    assert_array_equal(pool.lost, single.lost)
    assert_allclose(pool.waits, single.waits, atol=1e-9)


def test_a_speed_is_each_servers_own():
    trace = tl.Arrivals([0, 1, 2, 9], sizes=[8, 8, 8, 8])
    assert tl.queue(trace, servers=2, capacity=2).waits.tolist() == [0, 0, 2, 0]
    assert tl.queue(trace, 0.5, servers=4).utilization == pytest.approx(0.5)


@pytest.mark.parametrize(
    "index",
    [
        ["18:00", "8:00"],
        [datetime.time(18), datetime.time(8)],
        pd.to_timedelta([18, 8], "h"),
    ],
)
def test_a_closed_night_makes_requests_wait_for_the_morning(index):
    trace = tl.Arrivals(np.array([0, 2, 24]) * 3600, service=7200, start="2024-06-04 17:00")
    pool = tl.queue(trace, servers=pd.Series([0, 3], index))
    assert (pool.waits / 3600).tolist() == [0, 13, 0] and pool.servers == 3 * 10 / 24
    assert pool.response_times[0] == 7200  # its server stayed for an hour after closing


@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2024-03-29 23:17:05.3", "Europe/Berlin"),
        ("2024-10-25 01:00", "Europe/Berlin"),
        ("2024-10-27 11:00", "Europe/Berlin"),
        ("2024-03-31 11:00", "Europe/Berlin"),
        ("2024-04-05 12:00", "Australia/Lord_Howe"),
        ("2024-09-06 12:00", "America/Santiago"),
        ("2024-06-04 09:00", None),
    ],
)
def test_a_schedule_follows_the_local_clock_through_summer_time(start, zone):
    minutes = [10, 105, 150, 480, 1410]
    trace = tl.Arrivals([0, 4 * 86_400], service=1, start=pd.Timestamp(start, tz=zone))
    staffing = Staffing.of(pd.Series(range(1, 6), pd.to_timedelta(minutes, "min")), trace)
    seconds = np.random.default_rng(1).uniform(0, trace.duration, 20_000)
    dates = trace.start + pd.to_timedelta(seconds, "s")
    expected = (np.searchsorted(minutes, 60 * dates.hour + dates.minute, "right") - 1) % 5 + 1
    assert_array_equal(staffing.counts[np.searchsorted(staffing.changes, seconds) - 1], expected)


def test_a_backlog_is_served_on_the_days_after_the_trace():
    trace = tl.Arrivals(np.zeros(30), service=3600, start="2024-06-04 08:00")
    waits = tl.queue(trace, servers=pd.Series({"08:00": 1, "09:00": 0})).waits
    assert (waits / 86_400).tolist() == list(range(30))


def test_a_schedule_may_be_indexed_by_dates():
    trace = tl.Arrivals([0, 1], service=500, start="2024-06-04 09:00")
    schedule = pd.Series([1, 2], pd.to_datetime(["2024-06-04 00:00", "2024-06-04 09:01"]))
    assert tl.queue(trace, servers=schedule).waits.tolist() == [0, 59]


@pytest.mark.parametrize(
    ("trace", "servers", "doubt"),
    [
        (LOG, 1, "overloaded"),
        (LOG, pd.Series({"08:00": 4}), "undated"),
        (LOG, pd.Series({0: 0, 100: 1}), "no-servers"),
        (tl.Arrivals([0, 86_400], service=1), pd.Series([1] * 24), "hours-or-seconds"),
        (
            tl.Arrivals(np.floor(poisson(100, lambda *_: 1, 3000).times), service=0.01),
            3,
            "coarse-clock",
        ),
    ],
)
def test_doubts_are_warned_of_and_kept(trace, servers, doubt):
    with warned(doubt):
        assert doubt in codes(tl.queue(trace, servers=servers))


def test_a_tick_far_below_the_service_times_is_no_doubt(dataset):
    assert [n for n in range(2, 30) if tl.queue(dataset("alibaba-genai"), servers=n).notes] == []


@pytest.mark.parametrize(
    ("trace", "options", "cause"),
    [
        (tl.Series([1, 2]), {"servers": 2}, "needs-arrivals"),
        (LOG.with_service(None), {"servers": 2}, "no-service-times"),
        (
            LOG.with_service(None),
            {"servers": pd.Series([2]), "utilization": 0.5},
            notice("load-or-capacity", "capacity"),
        ),
        (LOG, {"servers": 2, "capacity": 1}, "does-not-apply"),
        (LOG, {}, notice("load-or-capacity", "servers", pool=holding("only servers="))),
        (LOG, {"servers": 0}, "not-whole"),
        (LOG, {"servers": 2.5}, "not-whole"),
        (LOG, {"servers": [1, 2]}, "bad-schedule"),
        (LOG, {"servers": 2, "waiting_room": -1}, notice("not-whole", name="waiting_room")),
        (LOG, {"servers": 2, "buffer": 1}, notice("pool-buffer", "waiting_room")),
        (LOG, {"capacity": 1, "waiting_room": 1}, "does-not-apply"),
        (LOG, {"servers": pd.Series([1, np.nan])}, notice("not-whole", name="A schedule's count")),
        (LOG, {"servers": pd.Series([1, 0])}, "no-servers"),
        (LOG, {"servers": pd.Series([1, 2], [0, 0])}, "bad-schedule"),
        (LOG, {"servers": pd.Series([1], [5])}, "late-schedule"),
        (LOG, {"servers": pd.Series({"25:00": 1})}, "bad-schedule"),
        (LOG.with_service(1e10), {"servers": pd.Series({"08:00": 1})}, "endless-service"),
    ],
)
def test_refusals_name_the_cause(trace, options, cause):
    with refused(cause):
        tl.queue(trace, **options)
