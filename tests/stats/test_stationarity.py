import numpy as np
import pytest
from scipy import signal

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.stats import qu_test
from trafficlab.stats.spectrum import Bands
from trafficlab.stats.stationarity import stationarity_caveats

N = 4096
TIME = np.arange(N) / N
NOISE = np.random.default_rng(1).normal(size=N)


def paths(model, n, count):
    rng = np.random.default_rng(1)
    return [model.sample(n, seed=rng).values for _ in range(count)]


@pytest.mark.parametrize("n", [200, N])
@pytest.mark.parametrize(
    "model",
    [*map(tl.models.FGN, (0.2, 0.5, 0.8, 0.95)), tl.models.FARIMA(0.2, ar=[0.3], ma=[-0.3])],
)
@pytest.mark.slow
def test_stationary_paths_are_rarely_doubted(model, n):
    doubted = sum(len(stationarity_caveats(path)) for path in paths(model, n, 100))
    assert doubted <= 7  # at a rate of 2%, more has a chance of 0.001


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.cumsum(np.abs(NOISE)), notice("running-total")),
        (np.cumsum(NOISE), notice("running-total")),
        (NOISE + TIME, notice("trend")),
        (-np.arange(100.0), notice("trend")),
        (NOISE + (TIME > 0.7), notice("level-shift", place=0.7)),
        (1.0 * (TIME > 0.25), notice("level-shift", place=0.25)),
        (NOISE + np.sin(3 * np.pi * TIME**2).round() / 2, notice("slow-variation")),
    ],
)
def test_the_caveat_names_what_it_found(values, words):
    (caveat,) = stationarity_caveats(values)
    assert caveat == words
    assert stationarity_caveats(1e3 * values + 1e6, Bands.of(values)) == [caveat]


@pytest.mark.parametrize("values", [np.ones(100), np.arange(5.0), np.resize([0.0, 1, 5], 3000)])
def test_nothing_is_said_of_constant_tiny_or_cyclic_series(values):
    assert stationarity_caveats(values) == []


def test_qus_statistic_follows_its_definition():
    result = qu_test(NOISE)
    frequencies, power = (each[1 : result.m + 1] for each in signal.periodogram(NOISE))
    v = np.log(frequencies) - np.log(frequencies).mean()
    ratios = power * frequencies ** (2 * result.H - 1)
    terms = v * (ratios / ratios.mean() - 1)
    sums = [abs(terms[:j].sum()) for j in range(int(0.02 * result.m), result.m + 1)]
    assert result.m == 337 and result.statistic == pytest.approx(max(sums) / np.sqrt(v @ v))


def test_qus_test_has_its_size_and_its_power():
    rejected = np.mean([qu_test(path).rejected for path in paths(tl.models.FGN(0.8), N, 400)])
    assert 0 < rejected < 0.05 + 3 * np.sqrt(0.05 * 0.95 / 400)
    for drift in (TIME > 0.5, 2 * TIME):
        result = qu_test(NOISE + drift)
        assert result.statistic > result.critical[0.01] and "rejects" in result.summary()


@pytest.mark.parametrize(
    ("values", "m", "words"),
    [
        (NOISE[:50], None, notice("too-few-points", least=128)),
        (NOISE, N, notice("not-whole", name="m")),
        ([0, 1] * 100, None, "exact-cycle"),
    ],
)
def test_qus_refusals(values, m, words):
    with refused(words):
        qu_test(values, m=m)
