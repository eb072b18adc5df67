"""Service times stay with their arrivals."""

import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.models.twin import make_twin
from trafficlab.traces import Streams, as_traffic
from trafficlab.traces.streams import same_numbers, spread

LOG = tl.Arrivals([0, 0, 1, 3, 4], [10, 20, 30, 40, 50], service=[1, 2, 3, 4, 5], unit="requests")


@given(st.lists(st.integers(0, 20), min_size=2, max_size=30), st.integers(0, 28))
def test_each_service_time_stays_with_its_size_through_every_operation(times, cut):
    marks = np.arange(len(times)) + 1.0
    trace = tl.Arrivals(times, 10 * marks, service=marks)
    assert trace.service.tolist() == marks[np.argsort(times, kind="stable")].tolist()
    for other in (
        trace[cut % len(times) :],
        trace.between(0, cut + 1),
        trace.spread(seed=1),
        spread(trace),
        trace.labelled("other"),
        Streams([trace, trace[1:]]).merged(),
        tl.Arrivals.from_pandas(trace.to_pandas()),
        as_traffic(trace.to_pandas()),
        pickle.loads(pickle.dumps(trace)),
    ):
        assert (10 * other.service).tolist() == other.sizes.tolist()
        assert not other.service.flags.writeable


def test_sizes_and_service_times_are_replaced_apart():
    assert LOG.with_sizes(None).service.tolist() == [1, 2, 3, 4, 5]
    assert LOG.with_service(None).service is None and tl.Arrivals([0, 1]).service is None
    assert LOG.with_service(2).service.tolist() == [2] * 5
    assert Streams([LOG, LOG.with_service(None)]).merged().service is None


def test_traces_that_differ_only_in_service_times_differ():
    assert same_numbers(LOG, LOG.with_service([1, 2, 3, 4, 5]))
    assert not same_numbers(LOG, LOG.with_service(1))
    assert not same_numbers(LOG, LOG.with_service(None))


def test_durations_become_seconds_and_a_column_of_names_is_left_alone():
    took = pd.to_timedelta([250, 1500], "ms")
    table = pd.DataFrame({"time": [0, 1], "took": took, "service": ["cart", "search"]})
    assert tl.Arrivals.from_pandas(table, service="took").service.tolist() == [0.25, 1.5]
    assert tl.Arrivals.from_pandas(table).service is None


@pytest.mark.parametrize(
    ("service", "cause"),
    [
        ([1], notice("lengths-differ", arrivals=2, given=1)),
        ([1, -1], "negative-values"),
        ([1, np.nan], "not-finite"),
        ("x", "wrong-type"),
    ],
)
def test_bad_service_times_are_refused(service, cause):
    with refused(cause):
        tl.Arrivals([0, 1], service=service)


def test_the_summary_gives_the_offered_load():
    assert "3 erlangs" in LOG.summary()  # one arrival a second, of 3 s each


@pytest.mark.parametrize(("ending", "read"), [("csv", pd.read_csv), ("parquet", pd.read_parquet)])
def test_saved_files_have_a_column_of_service_times(tmp_path, ending, read):
    LOG.with_service(LOG.service / 4).save(path := tmp_path / f"log.{ending}")
    assert read(path)["service"].tolist() == [0.25, 0.5, 0.75, 1, 1.25]


def test_a_sample_with_a_date_of_its_own_keeps_it_in_the_twin():
    trace, rng = tl.Arrivals([0, 1, 2], start="2024-06-04"), np.random.default_rng(1)

    def start_of(drawn):
        return make_twin(lambda n, rng: drawn, "model", trace, None, rng).start

    own = pd.Timestamp("2025-01-01 09:00")
    assert start_of(tl.Arrivals([0, 1, 2])) == trace.start
    assert start_of(tl.Arrivals([0, 1, 2], start=own)) == own
    assert start_of(tl.Series([0, 0, 3], 60, start=own)).floor("min") == own.replace(minute=2)
