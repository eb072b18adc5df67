"""One planner serves every kind of queue."""

import numpy as np
import pytest
from scipy import stats

import trafficlab as tl
from benchmarks import recommendation
from tests.planning.test_servers import markov
from trafficlab.core.progress import SILENT
from trafficlab.planning import headroom
from trafficlab.planning.planner import Planner
from trafficlab.planning.traffic import TrafficSource
from trafficlab.queueing.sizing.replay import Replay
from trafficlab.queueing.sizing.target import ServiceTarget


class Impatient(Replay):
    """A server of some speed, which turns away whoever finds it busy."""

    floor = 0.0
    guess = 1.0

    def missed(self, size, progress=SILENT):
        lost = 0
        for run in self.runs:
            free = 0.0
            for time, work in zip(np.append(0, run.gaps.cumsum()), run.work, strict=True):
                lost, free = (lost + 1, free) if time < free else (lost, time + work / size)
        return lost


@pytest.mark.slow
def test_a_new_kind_gets_its_search_interval_and_headroom_by_saying_what_misses():
    """Erlang's loss formula for one server: a load ρ loses ρ / (1 + ρ)."""
    trace = tl.models.Poisson(1).sample(8000, seed=1)
    traffic = TrafficSource.of(trace, None, None, 1.0, 0, None)
    answer, runs, _ = Planner(Impatient, traffic, ServiceTarget(0.2)).solve(1, SILENT)
    assert answer.ci[0] < 4 < answer.ci[1] < 4.6 and answer.recommended >= 1.05 * answer.value
    assert runs.meets(answer.value) and not runs.meets(0.99 * answer.value)


@pytest.mark.slow
def test_the_interval_of_a_pool_holds_erlangs_answer():
    """Exponential gaps and service times make Erlang's C formula exact."""
    runs, covered, widths = 30, 0, []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        trace = tl.models.Poisson(20).sample(20_000, rng).with_service(rng.exponential(size=20_000))
        plan = tl.plan(trace, delay=0.1, quantile=0.95, find="servers")
        covered += plan.ci[0] <= 27 <= plan.ci[1]
        widths.append(np.ptp(plan.ci))
    assert tl.plan(markov(20), delay=0.1, quantile=0.95, find="servers").erlang == 27
    assert covered >= stats.binom.ppf(0.001, runs, 0.9) and np.median(widths) <= 6


@pytest.mark.data
@pytest.mark.slow
def test_the_success_rates_that_a_plan_states_are_those_measured():
    assert recommendation.held(recommendation.catalogue_cases()) == headroom.HELD
