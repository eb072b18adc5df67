import dataclasses
import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

import trafficlab as tl
from tests.notices import refused
from trafficlab.evaluation.choosing import Contender, ranking_order
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.models import registry

TRACE = tl.datasets.load("synthetic-lan")[:10_000]
QUICK = ["farima", "renewal", "poisson"]


@pytest.mark.slow
def test_every_suitable_family_is_a_row_with_its_own_queue_error():
    arrived = []
    ranking = tl.compare(TRACE, twins=2, on_result=lambda row: arrived.append(row.name))
    names = [family.name for family in tl.models.families(TRACE)]
    assert sorted(ranking.table.model) == sorted(arrived) == sorted(names) == sorted(ranking.fits)
    assert ranking.best.trace is TRACE and ranking.best.name == ranking.table.model.iloc[0]
    assert ranking.table.queue_error.tolist() == [f.queue_error(2) for f in ranking.fits.values()]


def test_fast_models_come_first(monkeypatch):
    monkeypatch.setattr("trafficlab.core.parallel._LOCAL_THREADS", 10**6)  # so: no threads
    arrived = []
    tl.compare(TRACE, QUICK, twins=2, on_result=lambda row: arrived.append(row.name))
    assert arrived == QUICK[::-1]


@pytest.mark.parametrize("error", [tl.TrafficLabError("Too odd."), ZeroDivisionError("Too odd.")])
def test_a_model_that_fails_becomes_a_row_with_its_reason(monkeypatch, error):
    def fail(*_, **__):
        raise error

    broken = dataclasses.replace(registry.family("farima"), estimate=fail)
    monkeypatch.setitem(registry._FAMILIES, "farima", broken)
    ranking = tl.compare(TRACE, QUICK, twins=2)
    assert ranking.table.model.iloc[-1] == "farima" and "Too odd." in ranking.table.verdict.iloc[-1]
    assert len(ranking.fits) == 2 and "Too odd." in ranking.summary()
    with refused("not-fitted"):
        ranking["farima"]


@given(st.lists(st.tuples(st.floats(1, 1.5), st.floats(1, 1.5), st.integers(1, 99)), max_size=12))
def test_a_worse_model_goes_first_only_if_it_is_near_and_no_larger(models):
    errors, sizes = [QueueError(error) for error, _, _ in models], [size for *_, size in models]
    for error, (_, floor, _) in zip(errors, models, strict=True):
        error.noise_floor = (1, floor)
    order = ranking_order([Contender(e, size) for e, size in zip(errors, sizes, strict=True)])
    assert sorted(order) == list(range(len(models)))
    for rank, place in enumerate(order):
        lowest = min(order[rank:], key=lambda later: errors[later])
        perfect = min(1.10, errors[place].noise_floor[1])
        assert (
            errors[place] <= max(1.03 * errors[lowest], perfect) and sizes[place] <= sizes[lowest]
        )


@pytest.mark.parametrize(
    ("name", "model"),
    [
        ("kpc", tl.models.MAP.two_state(1, 3, 0.999).kron(tl.models.MAP.two_state(1, 2, 0.9))),
        ("farima", tl.models.FARIMA(0.25, [0.6], mean=100, sigma=9)),
    ],
)
@pytest.mark.slow
def test_a_larger_true_family_ranks_in_the_top_quarter(name, model):
    ranking = tl.compare(model.sample(40_000, seed=1), twins=16)
    assert list(ranking.fits).index(name) < len(ranking.rows) / 4


def test_a_model_tuned_on_the_queue_must_lead_by_more_than_its_price():
    def first(tuned_error):
        field = [Contender(QueueError(1.3), 90), Contender(QueueError(tuned_error), 9, tuned=True)]
        for each in field:
            each.error.noise_floor = (1, 1)
        return ranking_order(field)[0]

    assert [first(1.29), first(1.2)] == [0, 1]


def test_a_holdout_fits_the_first_part_and_scores_the_rest():
    ranking = tl.compare(TRACE, ["renewal"], twins=2, holdout=0.6)
    assert len(ranking.best.trace) == 6000
    assert ranking.rows[0].error == tl.fit(TRACE, "renewal").holdout(0.6, 2).error


def test_cancelling_leaves_no_thread_behind():
    def cancel(row):
        raise tl.Cancelled

    before = set(threading.enumerate())
    with pytest.raises(tl.Cancelled):
        tl.compare(TRACE, on_result=cancel)
    assert set(threading.enumerate()) <= before


def test_fits_are_scored_as_they_are_and_fitted_again_for_a_holdout():
    fits = [tl.fit(TRACE, "farima", p=p, q=0) for p in (0, 1)]
    ranking = tl.compare(TRACE, [*fits, "poisson", "poisson"], twins=2)
    assert sorted(ranking) == ["farima", "farima (2)", "poisson"]
    assert ranking["farima (2)"].model is fits[1].model
    assert ranking.table.set_index("model").queue_error["farima"] == fits[0].queue_error(2)
    unseen = tl.compare(TRACE, fits[1], twins=2, holdout=0.5)
    assert unseen.rows[0].error == fits[1].holdout(0.5, 2).error
    with refused("other-trace"):
        tl.compare(TRACE[:5000], fits)
