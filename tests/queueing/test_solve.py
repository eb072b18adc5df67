import json
import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import linalg, optimize

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.models import MAP, Poisson
from trafficlab.queueing import solve
from trafficlab.queueing.solved import levels as levels_module

SERVICES = ["exponential", "deterministic"]
BURSTY = MAP([[-8, 1, 2], [0, -6, 4], [0.3, 0, -0.5]], [[4, 1, 0], [0, 2, 0], [0, 0.1, 0.1]])
SLOW = MAP([[-2.00002, 0], [0, -0.50001]], [[2, 2e-5], [1e-5, 0.5]])


def erlang(k):
    return np.eye(k)[0], k * (np.eye(k, k=1) - np.eye(k))


@pytest.fixture(scope="module")
def casale(shared):
    return MAP(*(np.loadtxt(shared / f"reference/casale_map16_D{i}.txt") for i in (0, 1)))


def test_every_queue_of_butools(shared):
    maps = json.loads((shared / "reference/butools_map_queues.json").read_text())["maps"]
    cases = [
        (arrivals, queue) for arrivals in maps.values() for queue in arrivals["queues"].values()
    ]
    assert len(cases) == 12
    for arrivals, queue in cases:
        result = solve((arrivals["D0"], arrivals["D1"]), service=MAP(queue["S0"], queue["S1"]))
        n = np.arange(1500)
        pmf = result.over_time.pmf(n)
        assert_allclose(pmf[:51], queue["p_number_in_system_0_to_50"], rtol=1e-8)
        assert_allclose([result.over_time.mean, pmf @ n**2], queue["number_moments"], rtol=1e-8)
        assert_allclose(result.mean_sojourn, queue["sojourn_moments"][0], rtol=1e-8)


@pytest.mark.parametrize("load", [0.01, 0.5, 0.999999])
def test_mm1_tail_keeps_its_digits(load):
    n = np.round(np.array([0, 1, 20, 100]) / -math.log(load))
    result = solve(Poisson(3), load)
    for view in (result.over_time, result.at_arrivals):
        assert_allclose(view.tail(n), load ** (n + 1), rtol=1e-7)
        assert view.quantile(0.95) == math.ceil(math.log(0.05) / math.log(load)) - 1


@pytest.mark.parametrize(
    ("load", "room"), [(0.5, 1), (0.8, 2), (0.8, 100), (1, 37), (1, 10**7), (1.5, 6), (3, 10**9)]
)
def test_mm1k(load, room):
    r = mp.mpf(load)
    loss = 1 / (room + 1) if load == 1 else (1 - r) * r**room / (1 - r ** (room + 1))
    mean = room / 2 if load == 1 else (r - (room + 1) * r * loss) / (1 - r)
    result = solve(Poisson(2), load, buffer=room)
    found = result.loss, result.time_full, result.at_arrivals.mean, result.mean_sojourn
    assert_allclose(found, np.array([loss, loss, mean, mean / (2 - 2 * loss)], float), rtol=1e-8)


@pytest.mark.parametrize("load", [0.1, 0.8, 0.99])
def test_md1_against_erlangs_formula(load):
    result = solve(Poisson(1), load, service="deterministic")
    n = [0, 1, 2, 5, result.over_time.quantile(1 - 1e-9) if load < 0.9 else 300]
    with mp.workdps(400):  # N ≤ n exactly when the work in the system is at most n services
        r = mp.mpf(load)
        terms = [[(r * (k - x), k) for k in range(x + 1)] for x in n]
        below = [(1 - r) * sum(y**k * mp.exp(-y) / mp.factorial(k) for y, k in t) for t in terms]
        expected = [float(1 - value) for value in below]
    assert_allclose(result.over_time.tail(n), expected, rtol=1e-10)
    assert_allclose(result.at_arrivals.tail(n), expected, rtol=1e-10)


@pytest.mark.parametrize("room", [1, 2, 9, 40])
def test_md1k_loss_follows_from_the_unlimited_tail(room):
    beyond = solve(Poisson(1), 0.8, service="deterministic").over_time.tail(room - 1)
    result = solve(Poisson(1), 0.8, service="deterministic", buffer=room)
    assert result.loss == pytest.approx(0.2 * beyond / (1 - 0.8 * beyond), rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("service", "scv"),
    [("deterministic", 0), (erlang(5), 0.2), (([0.5, 0.5], np.diag([-1, -1 / 3])), 1.5)],
)
def test_pollaczek_khinchine(service, scv):
    result = solve(Poisson(9), capacity=10, service=service)
    assert result.mean_wait == pytest.approx(0.9 * (1 + scv) / (2 * 10 * 0.1), rel=1e-11)


def test_arrivals_of_a_renewal_process_find_a_geometric_length():
    start, rates = erlang(4)
    result = solve((rates, np.outer(-rates.sum(axis=1), start)), capacity=1.25)
    root = optimize.brentq(lambda s: (4 / (4 + 1.25 * (1 - s))) ** 4 - s, 0, 0.99, xtol=1e-15)
    n = np.array([0, 3, 60])
    assert_allclose(result.at_arrivals.tail(n), root ** (n + 1), rtol=1e-10)
    assert_allclose(result.over_time.tail(n), 0.8 * root**n, rtol=1e-10)


@pytest.mark.parametrize("load", [0.8, 0.99])
def test_a_stiff_tail_against_sixty_digits(load):
    with mp.workdps(60):
        up, down = mp.matrix(SLOW.D1.tolist()), mp.mpf(SLOW.rate) / load * mp.eye(2)
        local = -mp.diag(up * mp.ones(2, 1)) - down
        a, b, c, first = up, local, down, local
        for _ in range(45):  # cyclic reduction
            there, back = a * b**-1 * c, c * b**-1 * a
            a, b, c, first = -a * b**-1 * a, b - there - back, -c * b**-1 * c, first - there
        ratio = -up * first**-1
        phases = mp.matrix([[up[1, 0], up[0, 1]]]) / (up[1, 0] + up[0, 1])
        n = [0, 10**3, 10**6, 10**7]
        expected = [float(sum(phases * ratio ** (k + 1))) for k in n]
    assert_allclose(solve(SLOW, load).over_time.tail(n), expected, rtol=1e-8)


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.parametrize("load", [0.8, 0.95, 0.99])
@pytest.mark.slow
def test_conservation_and_decay_on_the_published_map(casale, load, service):
    result = solve(casale, load, service=service)
    far = result.over_time.quantile(1 - 1e-9)
    assert result.over_time.pmf(0) == pytest.approx(1 - load, rel=1e-10) and not result.notes
    if service == "exponential":  # each level is crossed as often upwards as downwards
        n = np.array([0, 10, far])
        assert_allclose(load * result.at_arrivals.pmf(n), result.over_time.pmf(n + 1), rtol=1e-9)

    def drift(decay):
        z = math.exp(decay)
        growth = linalg.eigvals(casale.D0 + z * casale.D1).real.max() / result.capacity
        return growth / (decay if service == "deterministic" else 1 - 1 / z) - 1

    near, further = result.over_time.tail([2 * far, 3 * far])
    decay = optimize.brentq(drift, 2 / far, 100 / far, xtol=1e-18)
    assert math.log(near / further) / far == pytest.approx(decay, rel=1e-6)


@pytest.mark.parametrize("room", [None, 1_000_000])
@pytest.mark.slow
def test_deterministic_service_is_the_limit_of_erlangs(casale, room):
    def figures(service):
        result = solve(casale, 0.99, service=service, buffer=room)
        n = [100, 999_999]
        return np.log([result.mean_wait, *result.at_arrivals.tail(n), *result.over_time.tail(n)])

    phases = np.array([3, 4, 5, 6, 8, 11])
    limit = np.polyfit(1 / phases, [figures(erlang(k)) for k in phases], 5)[-1]
    assert_allclose(figures("deterministic"), limit, atol=1e-6)


def test_compressed_levels_agree_with_whole_ones(casale, monkeypatch):
    whole = solve(casale, 0.95, service="deterministic")
    monkeypatch.setattr(levels_module, "_WIDEST_UNCOMPRESSED", 0)
    compressed = solve(casale, 0.95, service="deterministic")
    n = np.geomspace(1, whole.over_time.quantile(1 - 1e-9), 20).round()
    assert_allclose(compressed.at_arrivals.tail(n), whole.at_arrivals.tail(n), rtol=1e-6)


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.slow
def test_sixty_four_states_that_hide_sixteen(casale, service):
    speeds = np.ones(4)  # a second chain that moves at each arrival, and changes nothing
    padded = casale.kron(MAP(-np.diag(speeds), 0.99 * np.eye(4) + 0.01 * np.eye(4)[[1, 2, 3, 0]]))
    small, large = (solve(model, 0.99, service=service) for model in (casale, padded))
    n = [0, 1000, 2_000_000]
    assert_allclose(large.at_arrivals.tail(n), small.at_arrivals.tail(n), rtol=1e-6)
    assert large.mean_wait == pytest.approx(small.mean_wait, rel=1e-7)


@pytest.mark.parametrize(("load", "error"), [(0.3, 1e-5), (0.8, 1e-9)])
def test_compression_keeps_the_digits_of_a_light_tail(load, error):
    events = np.random.default_rng(1).dirichlet(np.ones(64), 64)  # Poisson in disguise
    large, small = (
        solve(m, load, service="deterministic") for m in ((-np.eye(64), events), Poisson(1))
    )
    n = np.arange(small.over_time.quantile(1 - 1e-9) + 1)
    assert_allclose(large.at_arrivals.tail(n), small.at_arrivals.tail(n), rtol=error)


def test_bursts_far_faster_than_service_act_as_batches():
    batches = MAP([[-1, 0], [0, -1e9]], [[0.1, 0.9], [1e8, 9e8]])  # geometric, of mean 10
    result = solve(batches, 0.8, service="deterministic")
    assert result.mean_wait * result.capacity == pytest.approx((0.8 + 18) / (2 * 0.2), rel=1e-6)


@pytest.mark.parametrize("service", SERVICES)
@pytest.mark.parametrize(("load", "room"), [(0.6, None), (0.8, 6), (1.4, 11)])
def test_against_simulation(service, load, room):
    trace = BURSTY.sample(400_000, seed=1)
    if service == "exponential":
        trace = trace.with_sizes(np.random.default_rng(2).exponential(size=len(trace)))
    result = solve(BURSTY, load, service=service, buffer=room)
    run = tl.queue(trace, capacity=result.capacity, buffer=room, buffer_unit="packets")
    came, work = trace.times[~run.lost], 1 if trace.sizes is None else trace.sizes[~run.lost]
    left = came + run.waits + work / result.capacity

    def length(times):
        return np.searchsorted(came, times) - np.searchsorted(left, times)

    found, sampled = length(trace.times), length(np.linspace(0, trace.duration, 400_000))
    for samples, expected in [
        (run.waits, result.mean_wait),
        (run.lost, result.loss),
        (found, result.at_arrivals.mean),
        (found > 4, result.at_arrivals.tail(4)),
        (sampled, result.over_time.mean),
        (sampled == 2, result.over_time.pmf(2)),
    ]:
        batches = np.array([batch.mean() for batch in np.array_split(samples, 50)])
        assert abs(batches.mean() - expected) <= 4 * batches.std(ddof=1) / np.sqrt(50)


@given(
    st.lists(st.floats(-3, 1), min_size=8, max_size=8),
    st.floats(0.05, 2),
    st.integers(1, 70),
    st.sampled_from([*SERVICES, erlang(3)]),
)
def test_any_finite_queue_balances(powers, load, room, service):
    hidden, events = 10 ** np.reshape(powers, (2, 2, 2))
    model = MAP(hidden - np.diag((hidden + events).sum(axis=1)), events)
    result, n = solve(model, load, service=service, buffer=room), np.arange(room + 1)
    assert result.over_time.tail(0) == pytest.approx(load * (1 - result.loss), rel=1e-9)
    for view in (result.over_time, result.at_arrivals):
        assert_allclose(view.pmf(n).cumsum() + view.tail(n), 1, rtol=1e-9)
        assert view.pmf(n) @ n == pytest.approx(view.mean, rel=1e-9)


def test_a_transient_state_and_the_unit_of_time_change_nothing():
    d0, d1 = np.array([[-5, 5], [0, -2.0]]), np.array([[0, 0], [0, 2.0]])
    for service, scale in zip(SERVICES, (1e9, 1e-6), strict=True):
        plain = solve(Poisson(2), 0.7, service=service)
        result = solve((d0 * scale, d1 * scale), 0.7, service=service)
        assert result.mean_wait * scale == pytest.approx(plain.mean_wait, rel=1e-10)


def test_a_fit_its_summary_and_its_plot():
    result = solve(tl.fit(tl.Arrivals([0, 1, 2], [5, 5, 5]), "poisson"), 0.5, buffer=3)
    assert "M/M/1/3" in result.summary() and "sizes are not used" in result.summary()
    assert_allclose(result.plot().marks[0].y, [7 / 15, 3 / 15, 1 / 15, 0])
    assert_allclose(result.over_time.tail([-1, 0.5, 1e30]), [1, 7 / 15, 0])
    assert result.over_time.pmf([[-1, 0.5, 4]]).tolist() == [[0, 0, 0]]


def test_cancel_stops_the_solver():
    def cancel(fraction, message):
        if 0 < fraction < 1:
            raise tl.Cancelled

    with pytest.raises(tl.Cancelled):
        solve(SLOW, 0.9, progress=cancel)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        (tl.models.FGN(0.8), {"utilization": 0.5}, "not-markovian"),
        (BURSTY, {}, "load-or-capacity"),
        (BURSTY, {"utilization": 1}, "overloaded"),
        (BURSTY, {"utilization": 0.5, "buffer": 0}, notice("not-whole", name="buffer")),
        (
            BURSTY,
            {"utilization": 0.5, "service": "fixed"},
            notice("unknown-choice", what="service"),
        ),
        (BURSTY, {"service": ([0.5], [[-1]])}, "bad-service"),
        (([[-1]], [[2]]), {"utilization": 0.5}, notice("row-sum", row=0)),
        ((-np.eye(2), np.eye(2)), {"utilization": 0.5}, "no-equilibrium"),
    ],
)
def test_refusals(model, options, words):
    with refused(words):
        solve(model, **options)
