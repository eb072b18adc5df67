"""The MAP's statistics, against BuTools, Casale's paper, theory and its own samples."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, stats

from tests.notices import holding, notice, refused
from trafficlab.models import MAP

EXAMPLE_A = MAP([[-10001, 0], [0, -101]], [[10000, 1], [1, 100]])
EXAMPLE_B = MAP([[-5, 5, 0], [1, -2.5, 1], [0, 0, -1]], [[0, 0, 0], [0.5, 0, 0], [1, 0, 0]])
seeds, orders = st.integers(0, 2**32), st.integers(1, 4)


def random_map(seed, states, hidden=1.0):
    rng = np.random.default_rng(seed)
    speeds = 10 ** rng.uniform(-1, 1, (states, 1))
    d1 = (rng.random((states, states)) ** 4 + 3 * np.eye(states)) * speeds
    d0 = hidden * rng.random((states, states)) * (1 - np.eye(states))
    return MAP(d0 - np.diag(d0.sum(axis=1) + d1.sum(axis=1)), d1)


def erlang(stages, rate=1.0):
    d0 = np.eye(stages, k=1) - np.eye(stages)
    return MAP(rate * d0, rate * np.eye(stages, k=1 - stages))


@pytest.fixture
def published(shared):
    return MAP.load(*(shared / "reference" / f"casale_map16_{name}.txt" for name in ("D0", "D1")))


def test_moments_and_acf_match_butools(shared):
    cases = json.loads((shared / "reference" / "butools_map_queues.json").read_text())["maps"]
    assert len(cases) == 4
    for case in cases.values():
        model = MAP(case["D0"], case["D1"])
        moments = [model.moment(k) for k in range(1, 6)]
        assert moments == pytest.approx(case["moments_1_to_5"], rel=1e-10)
        assert model.acf(range(1, 21)) == pytest.approx(case["acf_lags_1_to_20"], abs=1e-12)


def test_the_published_map_gives_table_1(published):
    ours = [published.moment(1), published.scv, published.moment(3), published.gamma2]
    assert [f"{value:.4e}" for value in ours] == [
        "3.1428e-03", "3.2235e+00", "1.1763e-05", "9.9995e-01"
    ]  # fmt: skip
    lags = np.array([1, 10, 10**3, 10**5, 10**6])
    assert published.acf_spectrum()(lags) == pytest.approx(published.acf(lags), rel=1e-6, abs=0)


def test_example_1_passes_the_limit_of_two_states():
    both = EXAMPLE_A.kron(EXAMPLE_B)
    ours = [EXAMPLE_A.scv, EXAMPLE_A.acf(1), EXAMPLE_B.scv, both.scv, both.acf(1)]
    assert ours == pytest.approx([49.515, 0.48500, 0.584, 39.008, 0.61564], rel=2e-5)
    assert both.states == 6 and EXAMPLE_B.acf([1, 2]) == pytest.approx(0, abs=1e-15)


@given(seeds, orders, orders, st.booleans())
def test_theorems_3_and_4(seed, n, m, swap):
    a, b = random_map(seed, n), random_map(seed + 1, m, hidden=0)
    both, lags = b.kron(a) if swap else a.kron(b), [1, 2, 7, 30]
    for k in range(5):
        assert both.moment(k) == pytest.approx(a.moment(k) * b.moment(k) / math.factorial(k))
    of_a, of_b = a.scv * a.acf(lags), b.scv * b.acf(lags)
    assert both.scv * both.acf(lags) == pytest.approx(of_a + of_b + of_a * of_b, abs=1e-10)
    assert 1 + both.scv == pytest.approx((1 + a.scv) * (1 + b.scv) / 2)
    joint = [each.joint_moment([0, 1, 5], [2, 1, 3]) for each in (both, a, b)]
    assert joint[0] == pytest.approx(joint[1] * joint[2] / (2 * 1 * 6))


@given(seeds, orders)
def test_lemma_1_and_theorems_1_and_2(seed, n):
    model, k = random_map(seed, n).rescaled(1), np.arange(9)
    reduced = np.array([model.moment(i) / math.factorial(i) for i in k])
    assert -model.moment_recurrence() @ reduced[-2 : -2 - n : -1] == pytest.approx(reduced[-1])
    assert model.moment_spectrum()(k) == pytest.approx(reduced)
    expected = [(1 - 1 / model.scv) / 2, *model.acf(k[1:])]
    assert model.acf_spectrum()(k) == pytest.approx(expected, abs=1e-9)


def test_repeated_eigenvalues_bring_polynomials():
    spectrum = erlang(3, rate=2).moment_spectrum()  # E[Xᵏ] / k! = 2⁻ᵏ (k + 1)(k + 2) / 2
    assert spectrum.eigenvalues == pytest.approx([0.5]) and spectrum.multiplicities == (3,)
    assert spectrum.coefficients[0] == pytest.approx([1, 1.5, 0.5])

    moves = np.array([[1, 1, 0], [0, 1, 1], [0.25, 0.75, 1]]) / 2  # 1/4 twice, with one eigenvector
    rates = np.diag([1.0, 3.0, 20.0])
    model, lags = MAP(-rates, rates @ moves), np.arange(1, 30)
    spectrum = model.acf_spectrum()
    assert spectrum.eigenvalues == pytest.approx([0.25]) and spectrum.multiplicities == (2,)
    assert abs(spectrum.coefficients[0][1]) > 0.01
    assert spectrum(lags) == pytest.approx(model.acf(lags), abs=1e-12)

    part = MAP.two_state(1, 4, 0.8)
    assert part.kron(part).kron(part).acf_spectrum().multiplicities == (3, 3, 1)
    assert EXAMPLE_A.kron(EXAMPLE_B).acf_spectrum().multiplicities == (1, 4)


def test_theorem_2_refuses_where_its_assumption_fails():
    moves = np.array([[1, 1, 0, 0], [0, 0, 1, 1]] * 2) / 2  # a shift register: it forgets in two
    rates = np.diag([1.0, 3.0, 4.0, 20.0])
    with refused("no-spectral-expansion"):
        MAP(-rates, rates @ moves).acf_spectrum()


def test_the_gap_distribution():
    t, law = np.array([[-1, 0, 1e-9], [0.3, 4, 90]]), stats.gamma(3, scale=0.5)
    assert erlang(3, 2).pdf(t) == pytest.approx(law.pdf(t), rel=1e-9, abs=0)
    assert erlang(3, 2).sf(t) == pytest.approx(law.sf(t), rel=1e-9, abs=0)
    model = random_map(1, 4)
    assert model.cdf(0.2) == pytest.approx(1 - sum(model.after_arrival @ linalg.expm(model.D0 / 5)))
    assert model.cdf(1e300) == 1 and model.pdf([]).shape == model.acf(np.arange(0)).shape == (0,)


def test_the_index_of_dispersion_of_an_mmpp_follows_heffes_and_lucantoni():
    high, low, down, up = 100, 2, 0.003, 0.001
    model = MAP([[-high - down, down], [up, -low - up]], np.diag([high, low]))
    t = np.geomspace(1e-2, 1e7, 10)
    swing = 2 * down * up * (high - low) ** 2 / (down + up) ** 2 / (high * up + low * down)
    x = (down + up) * t
    assert model.idc(t) == pytest.approx(1 + swing * (1 + np.expm1(-x) / x), rel=1e-7)
    assert erlang(4).idc([0, 1e8]) == pytest.approx([1, 0.25])


@given(seeds, orders, orders)
def test_superposition_adds_counts_and_rescaling_keeps_the_shape(seed, n, m):
    a, b = random_map(seed, n), random_map(seed + 1, m)
    both, slow = a.superpose(b), a.rescaled(1e-6)
    assert both.rate == pytest.approx(a.rate + b.rate)
    assert both.rate * both.idc(2) == pytest.approx(a.rate * a.idc(2) + b.rate * b.idc(2))
    assert [slow.moment(1), slow.scv, slow.acf(3)] == pytest.approx([1e6, a.scv, a.acf(3)])


@pytest.mark.parametrize(
    "model",
    [
        random_map(2, 5, hidden=0),
        random_map(2, 5),
        EXAMPLE_B,
        erlang(40),
        MAP.two_state(1, 6, 0.7).kron(erlang(12)),
        MAP(
            [[-1e9, 1e9, 0], [1e9, -1e9 - 9, 0], [0, 0, -1]], [[0, 0, 0], [0, 8, 1], [0.2, 0, 0.8]]
        ),
    ],
    ids=["diagonal", "dense", "renewal", "stages", "correlated stages", "10^8 hidden moves"],
)
def test_samples_have_the_distribution_and_the_joint_moments(model):
    gaps = model.sample(200_003, seed=1).gaps
    assert stats.kstest(gaps[::40], model.cdf).pvalue > 1e-4
    for values, expected in (
        (gaps[2:], model.moment(1)),
        (gaps[:-2] * gaps[1:-1], model.joint_moment([0, 1])),
        (gaps[:-2] * gaps[2:] ** 2, model.joint_moment([3, 5], [1, 2])),
    ):
        batches = values.reshape(100, -1).mean(axis=1)
        assert abs(batches.mean() - expected) < 4.5 * stats.sem(batches)


def test_samples_start_in_equilibrium():
    rng = np.random.default_rng(1)
    first = [EXAMPLE_A.sample(2, rng).gaps[0] for _ in range(3000)]
    assert stats.kstest(first, EXAMPLE_A.cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("d0", "d1", "message"),
    [
        ([[-1, 1]], [[1]], notice("not-square", name="D0")),
        ([[-1], [1, 2]], [[1]], notice("not-square", name="D0")),
        ([[-1]], [[1j]], notice("not-square", name="D1")),
        ([[-1]], np.eye(2), notice("matrices-differ", first=1, second=2)),
        ([[np.nan]], [[1]], notice("bad-rate", name="D0", row=0, column=0)),
        (
            [[1]],
            [[-1]],
            notice("bad-rate", name="D1", row=0, column=0, value=-1, rule=holding("MAP(D0, D1)")),
        ),
        (
            [[-1, -1], [0, -1]],
            [[2, 0], [1, 0]],
            notice("bad-rate", name="D0", row=0, column=1, value=-1),
        ),
        (
            [[0]],
            [[0]],
            notice("bad-rate", name="D0", rule=holding("diagonal of D0 must be negative")),
        ),
        ([[-2, 1], [1, -3]], np.eye(2), notice("row-sum", row=1, total=-1, diagonal=-2)),
        (-np.eye(2), np.eye(2), notice("no-equilibrium", first=0, second=1)),
        ([[-1, 1], [1, -1]], np.zeros((2, 2)), "arrivals-stop"),
        ([[-1e200]], [[1e200]], notice("bad-rate", rule=holding("another unit of time"))),
    ],
)
def test_a_refusal_names_the_entry(d0, d1, message):
    with refused(message):
        MAP(d0, d1)


def test_other_misuse_is_refused():
    for call, message in (
        (lambda: EXAMPLE_B.kron(EXAMPLE_B), "no-kronecker-product"),
        (
            lambda: erlang(40).superpose(erlang(40)),
            notice("above-limit", amount=1600, what="states", field="states"),
        ),
        (lambda: EXAMPLE_A.kron(3), "wrong-type"),
        (lambda: EXAMPLE_A.joint_moment([2, 1]), "bad-lags"),
        (lambda: EXAMPLE_A.moment(1.5), "not-whole"),
        (lambda: EXAMPLE_A.idc([-1]), notice("out-of-range", name="windows")),
    ):
        with refused(message):
            call()


def test_printed_digits_and_passing_states_are_accepted():
    rounded = MAP([[-1.0, 0.333333], [0, -2]], [[0.333333, 0.333333], [2, 0]])
    assert (rounded.D0 + rounded.D1).sum(axis=1) == pytest.approx(0, abs=1e-15)
    assert MAP([[-1, 1], [0, -2]], [[0, 0], [0, 2]]).stationary.tolist() == [0, 1]
