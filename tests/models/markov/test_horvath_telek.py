import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import trafficlab as tl
from tests.notices import holding, notice, refused, warned
from trafficlab.core.progress import SILENT
from trafficlab.models import MAP
from trafficlab.models.markov.horvath_telek import RateCascade

LAN = tl.datasets.load("synthetic-lan")[:20_000]
CASCADE = RateCascade(4.0, np.array([0.002, 0.02, 0.2]), np.array([0.2, 0.3, 0.6]))
SOURCE = MAP(*CASCADE.matrices())


def fit(trace=LAN, **options):
    return tl.fit(trace, "horvath-telek", **options)


def haar_energies(model, windows):
    """From the index of dispersion, which the MAP finds by a matrix exponential."""
    return model.rate * windows * (4 * model.idc(windows) - 2 * model.idc(2 * windows))


@given(st.integers(0, 2**32), st.integers(1, 5))
def test_the_closed_form_is_the_energy_of_the_map(seed, chains):
    rng, windows = np.random.default_rng(seed), np.geomspace(0.01, 1000, 6)
    cascade = RateCascade(3.0, 10 ** rng.uniform(-4, 1, chains), rng.uniform(0, 0.99, chains))
    model = MAP(*cascade.matrices())
    assert model.rate == pytest.approx(3) and model.stationary == pytest.approx(0.5**chains)
    assert cascade.energies(windows) == pytest.approx(haar_energies(model, windows), rel=1e-6)


def test_exact_energies_give_back_the_cascade():
    found = RateCascade.matching(4.0, haar_energies(SOURCE, 2.0 ** np.arange(12)), 3, SILENT)
    assert found.flips == pytest.approx(CASCADE.flips, rel=0.01)
    assert found.amplitudes == pytest.approx(CASCADE.amplitudes, rel=0.01)


@pytest.mark.slow
def test_the_energies_are_measured_without_bias():
    fits = [fit(SOURCE.sample(40_000, seed), bin=1, chains=3, octaves=7) for seed in range(20)]
    found = np.array([each.details["trace_energies"] for each in fits])
    misses = found.mean(axis=0) - haar_energies(SOURCE, 2.0 ** np.arange(7))
    assert np.all(abs(misses) < 4.5 * stats.sem(found))
    assert not any(each.caveats for each in fits)


def test_the_summary_and_the_details_describe_the_model():
    result = fit(bin=0.02, chains=4, octaves=6)
    model, details, (rate, *energies) = result.model, result.details, result.estimate.targets
    assert model.states == 16 and rate.result == pytest.approx(LAN.rate)
    assert details["windows"] == pytest.approx(0.02 * 2.0 ** np.arange(6))
    assert [each.result for each in energies] == pytest.approx(
        haar_energies(model, details["windows"])
    )
    assert energies[0].target == pytest.approx(np.mean(np.diff(LAN.bin(0.02).values) ** 2))
    assert "Haar energy at 20 ms" in result.summary()
    rebuilt = RateCascade(LAN.rate, details["flip_rates"], details["amplitudes"]).matrices()
    assert np.allclose(rebuilt, [model.D0, model.D1])


def test_poisson_traffic_gives_a_nearly_poisson_model():
    result = fit(tl.models.Poisson(100).sample(100_000, seed=1))
    assert result.model.scv == pytest.approx(1, abs=0.03) and not result.caveats


def test_smooth_traffic_is_out_of_reach():
    with warned(notice("statistics-missed", cause=holding("smoother there than Poisson"))):
        assert fit(tl.Arrivals.from_gaps([0.1] * 2000)).model.scv == pytest.approx(1, abs=0.01)


def test_too_few_chains_for_the_bursts_say_so():
    bursts = tl.Arrivals.from_gaps(
        np.random.default_rng(1).choice([1e-4, 1], 50_000, p=[0.98, 0.02])
    )
    with warned(notice("statistics-missed", cause=holding("Try more chains"))):
        fit(bursts, chains=2, bin=0.002)
    assert not fit(bursts, chains=8, bin=0.002).caveats


@pytest.mark.parametrize(
    ("trace", "options", "message"),
    [
        (LAN[:100], {}, notice("too-few-points", what="bins")),
        (LAN, {"bin": 1000}, "shorter-than-a-bin"),
        (LAN, {"octaves": 30}, notice("not-whole", name="octaves, for this trace and bin,")),
        (LAN.bin(), {}, "needs-arrivals"),
    ],
)
def test_refusals_name_the_cause(trace, options, message):
    with refused(message):
        fit(trace, **options)


@pytest.mark.parametrize("unit", [1e-9, 86_400])
def test_the_fit_is_blind_to_the_unit_of_time(unit):
    scaled = fit(tl.Arrivals(LAN.times * unit), bin=0.0123 * unit).model
    assert scaled.idc(unit) == pytest.approx(fit(bin=0.0123).model.idc(1), rel=0.01)


def test_bellcore_queues_like_the_trace(dataset):
    result = fit(dataset("bellcore-aug89"))
    assert result.model.states == 32 and not result.caveats and result.queue_error(8) <= 1.6
