"""The loops behind the notebooks on Tomić and Casale, against routes that do not share them."""

import numpy as np
import pytest

import trafficlab as tl
from trafficlab.course import casale_figures, check, tomic_runs


@pytest.mark.filterwarnings("ignore::trafficlab.TrafficLabWarning")  # a burst looks like a shift
def test_the_quick_estimates_are_those_of_hurst():
    table = tomic_runs.hurst_estimates(slots=20_000, runs=1, seed=3)
    first_stream = np.random.default_rng(3).spawn(1)[0]
    series = tomic_runs.shares("chaotic map", 0.55, 0.5, 20_000, first_stream)
    for method, H in table.loc["chaotic map", 0.55, 0].items():
        assert pytest.approx(tl.hurst(series, method).H) == H


def test_a_load_has_no_entry_just_where_the_chain_cannot_give_it():
    asked = tomic_runs.load_errors(slots=1000, runs=1)["infinite chain"].index.droplevel("run")
    cases = [(H, load) for H in (0.75, 0.85, 0.95) for load in (0.5, 0.6, 0.7, 0.8, 0.9)]
    assert list(asked) == [(H, load) for H, load in cases if load < 1 / (2 - 2 ** (2 * H - 2))]


def test_the_simulated_tails_are_those_of_the_solved_queue():
    trace = tl.models.Poisson(100).sample(200_000, seed=1)
    tails = casale_figures.queue_tails(trace, {"twins": tl.fit(trace, "poisson")}, twins=2)
    solved = tl.queueing.solve(tl.models.Poisson(1), 0.5, service="deterministic").at_arrivals
    # A queue at 50% load forgets within 10 packets, which bounds the standard error by 0.0035.
    for name in tails:
        np.testing.assert_allclose(tails.loc[0.5, name][:3], solved.tail([0, 1, 2]), atol=0.014)
    assert casale_figures.reached(tails, 0.1).loc["trace", 0.5] == solved.quantile(0.9)


@pytest.mark.parametrize(
    ("name", "slip"),
    [
        ("tomic-4", 1 / (2 - 2**-0.2)),
        ("tomic-5", lambda H, load, N: tl.models.InfiniteChain(H, load).jumps(range(N + 1))),
        ("tomic-6", 1 / (2 * 0.8 * 0.6)),
        ("tomic-7", lambda counts, load: (0, np.mean(counts) / load)),
        ("casale-4", 13),
        ("casale-5", lambda D0, D1, places, powers: tl.models.MAP(D0, D1).moment(sum(powers))),
        ("casale-6", 93),
        ("casale-7", lambda D0, D1, mu: 1 / (mu / tl.models.MAP(D0, D1).rate - 1)),
    ],
)
def test_a_likely_slip_is_not_accepted(name, slip):
    assert "not yet" in check(name, slip)
