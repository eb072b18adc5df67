"""Inputs that are plausible but not the usual ones get the right answer, or a refusal."""

import copy
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest

import trafficlab as tl
from tests.notices import codes, doubts_of, notice, refused, warned
from trafficlab.core.errors import quiet

pytestmark = pytest.mark.filterwarnings("ignore::trafficlab.TrafficLabWarning")

COUNTS = np.random.default_rng(1).poisson(20, 500)
PACKETS = tl.models.Poisson(100).sample(2000, seed=1).with_sizes(np.resize([60, 1500], 2000))
DATES = pd.date_range("2020-01-01", periods=500, freq="10ms")


@pytest.mark.parametrize(
    "data",
    [
        pd.Series(COUNTS, DATES),
        pd.Series(COUNTS, DATES - DATES[0]),
        pd.Series(COUNTS, DATES.to_period("ms")),
        pd.DataFrame({"requests": COUNTS}, DATES),
        tl.Series(COUNTS, 0.01).to_pandas(),
    ],
)
def test_an_index_of_times_gives_the_step(data):
    assert tl.fit(data, "poisson").params["rate"] == pytest.approx(100 * COUNTS.mean())
    assert tl.queue(data, utilization=0.5).capacity == pytest.approx(200 * COUNTS.mean())


def test_other_pandas_objects_keep_their_meaning():
    assert tl.fit(PACKETS.to_pandas(), "poisson").params["rate"] == PACKETS.rate
    assert tl.fit(PACKETS.to_pandas()["size"], "poisson").params["rate"] == 780
    by_score = pd.Series(COUNTS, np.sqrt(np.arange(500)))
    assert tl.fit(by_score, "poisson").params["rate"] == pytest.approx(COUNTS.mean())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tl.fit(pd.Series(COUNTS, DATES).drop(DATES[9]), "poisson"), "uneven-steps"),
        (
            lambda: tl.fit(pd.DataFrame({"a": COUNTS, "b": COUNTS}), "poisson"),
            notice("not-one-column", count=2),
        ),
        (lambda: tl.queue(list(zip(COUNTS, COUNTS, strict=True)), capacity=1), "table-as-streams"),
        (lambda: tl.queue_error(PACKETS, PACKETS.with_sizes(None)), "work-differs"),
        (lambda: tl.queue_error(PACKETS, [PACKETS.bin(0.1)]), "work-differs"),
        (
            lambda: tl.fit(PACKETS.bin(0.1), "renewal").model.twin(PACKETS.bin(0.2)),
            notice("steps-differ", model=0.1),
        ),
        (
            lambda: tl.fit(PACKETS.bin(0.1, "bytes"), "fgn").model.twin(PACKETS),
            notice("work-differs", unit="bytes"),
        ),
        (lambda: tl.fit(PACKETS, "kpc", states=np.array([2, 4])), "one-value-only"),
        (
            lambda: tl.fit(PACKETS, "poisson").queue_error(loads=[]),
            notice("not-whole", name="The number of loads"),
        ),
        (lambda: tl.compare(PACKETS, 5), notice("unknown-choice", what="model")),
        (lambda: tl.Arrivals(PACKETS), "wrong-type"),
        (lambda: tl.Arrivals.from_gaps([[1], [1, 2]]), "not-numbers"),
        (lambda: tl.Arrivals.from_pandas(pd.Series(COUNTS)), "not-a-table"),
        (lambda: tl.Series.from_pandas(COUNTS), "wrong-type"),
    ],
)
def test_a_mistake_is_named(call, words):
    with refused(words):
        call()


def test_fits_go_side_by_side_by_their_numbers_and_not_their_names():
    fit = tl.fit(COUNTS, "poisson")
    renamed = tl.fit(tl.Series(COUNTS, name="other"), "renewal")
    assert "Distribution" in repr(fit.plot("distribution", beside=renamed, twins=2))
    with refused("other-trace"):
        fit.plot(beside=[tl.fit(2 * COUNTS, "poisson")])


def test_one_load_or_note_needs_no_list():
    fit = tl.fit(PACKETS, "poisson")
    assert fit.queue_error(2, loads=0.5) == fit.queue_error(2, loads=[0.5])
    assert PACKETS.labelled(notes="One note.").notes == ("One note.",)


def test_a_ranking_takes_families_and_lists_its_names():
    ranking = tl.compare(PACKETS, tl.models.families(PACKETS)[:1], twins=2)
    assert (list(ranking), "poisson" in ranking, "kpc" in ranking) == (["poisson"], True, False)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda each: pickle.loads(pickle.dumps(each))])
def test_a_copy_is_as_immutable_as_its_original(clone):
    fit = tl.fit(PACKETS, "map2")
    again = clone(fit)
    arrays = [again.trace.times, again.trace.gaps, again.trace.sizes, again.model.D0]
    assert not any(array.flags.writeable for array in [*arrays, clone(tl.Series(COUNTS)).values])
    assert np.array_equal(again.simulate(seed=1).times, fit.simulate(seed=1).times)


def test_a_dozen_arrivals_have_a_scorecard():
    fit = tl.fit(tl.models.Poisson(1).sample(13, seed=1), "poisson")
    assert fit.scorecard(32).queue_error == fit.queue_error(32)


def test_sparse_counts_can_give_a_single_arrival():
    model = tl.fit(tl.Series(np.arange(2000) == 7, step=1), "renewal").model
    assert [len(model.twin(PACKETS, 1, seed)) for seed in range(5)] == [1] * 5


@pytest.mark.parametrize("name", ["map2", "mmpp2"])
def test_two_states_find_no_bursts_in_poisson_arrivals(name):
    # A Poisson model of 3,000 arrivals scores up to about 1.15.
    traces = [tl.models.Poisson(1).sample(3000, seed) for seed in range(12)]
    assert max(tl.fit(trace, name).queue_error() for trace in traces) < 1.25


def test_tarma_finds_memory_in_sparse_counts_only_where_there_is_some():
    rng = np.random.default_rng(0)
    for _ in range(6):
        independent = (rng.random(3000) < 0.02) * rng.poisson(30, 3000)
        assert tl.fit(independent, "tarma").model.filters[0].order == (0, 0)
    in_runs = np.repeat(rng.random(1000) < 0.02, 3) * rng.poisson(30, 3000)
    assert tl.fit(in_runs, "tarma").model.acf([1])[0] > 4 / np.sqrt(3000)  # beyond chance


@pytest.mark.parametrize("chunks", [20, 80])
def test_regimes_keeps_the_chunks_of_a_video_download_whole(chunks):
    rng = np.random.default_rng(2)
    lengths = rng.integers(100, 300, chunks)
    times = [4 * i + np.cumsum(rng.exponential(0.003, n)) for i, n in enumerate(lengths)]
    fit = tl.fit(tl.Arrivals(np.concatenate(times)), "regimes")
    assert fit.params["mean train"] == pytest.approx(lengths[:-1].mean())
    assert fit.queue_error(32) < 1.3


@pytest.mark.parametrize("wrap", [list, np.array, pd.Series])
def test_rising_numbers_get_a_warning_that_names_both_readings(wrap):
    times = tl.models.Poisson(10).sample(200, seed=1).times
    for use in (partial(tl.fit, model="poisson"), partial(tl.queue, capacity=99), tl.stats.idc):
        with warned(notice("times-or-values", "tl.Arrivals", "tl.Series")):
            use(wrap(times))
    assert doubts_of(tl.fit(wrap(times), "poisson"))[0] == notice("times-or-values")


@pytest.mark.parametrize("name", ["poisson", "farima", "tarma", "regimes"])
def test_a_series_that_rises_is_not_taken_for_times(name):
    with quiet() as doubts:
        series = tl.Series(tl.models.Poisson(10).sample(300, seed=1).times)
        tl.fit(series, name).scorecard(2)
        tl.hurst(series, "all"), tl.stats.qu_test(series), tl.stats.idi(series)
    assert "times-or-values" not in codes(doubts)
