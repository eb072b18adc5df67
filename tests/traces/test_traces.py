import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trafficlab as tl
from tests.notices import notice, refused
from trafficlab.traces import as_traffic, merged


@given(st.lists(st.integers(0, 50), min_size=5, max_size=200), st.integers(1, 30))
def test_binning_equals_integer_arithmetic_even_on_edges(ticks, width):
    stamps = np.cumsum([0, *ticks, width])
    expected = np.bincount(stamps // width)[:-1]
    trace = tl.Arrivals.from_gaps(np.diff(stamps) / 1000)
    assert trace.bin(width / 1000).values.tolist() == expected.tolist()


def test_bellcore_bins_are_those_of_r(dataset, shared):
    reference = json.loads((shared / "reference/fracdiff_bellcore.json").read_text())
    blocks = dataset("bellcore-aug89").bin(0.01).values[:10_000].reshape(5, -1)
    for block, expected in zip(blocks, reference["t0_0us_left_closed"], strict=True):
        assert block[:10].tolist() == expected["first_counts"]
        assert block.var() == pytest.approx(expected["var_n"], rel=1e-12)


def test_bytes_are_binned_and_a_partial_bin_is_dropped():
    series = tl.Arrivals([5, 5.5, 6, 7.5], [10, 20, 30, 40]).bin(1, of="bytes")
    assert (series.values.tolist(), series.unit, series.step) == ([30, 30], "bytes", 1)


def test_times_out_of_order_are_sorted_stably_with_a_note():
    trace = tl.Arrivals([3.0, 1.0, 1.0, 2.0], [1, 2, 3, 4])
    assert (trace.times.tolist(), trace.sizes.tolist()) == ([0, 0, 1, 2], [2, 3, 4, 1])
    assert notice("out-of-order", count=1) in trace.notices


@pytest.mark.parametrize("zone", [None, "Europe/Vienna"])
def test_dates_keep_nanoseconds(zone):
    stamps = pd.Series(pd.to_datetime([1_800_000_000 * 10**9 + n for n in (0, 1)]))
    assert tl.Arrivals(stamps.dt.tz_localize(zone)).gaps.tolist() == [1e-9]


def test_slices_in_time_are_closed_on_the_left():
    assert tl.Arrivals([0, 1, 2, 3], [1, 2, 3, 4]).between(1, 3).sizes.tolist() == [2, 3]
    series = tl.Series(range(10), 0.01, "IBBPIBBPIB").between(0.03, 0.07)
    assert (series.values.tolist(), "".join(series.frame_types)) == ([3, 4, 5, 6], "PIBB")


@pytest.mark.parametrize("name", ["synthetic-lan", "synthetic-video", "synthetic-poisson"])
def test_pandas_round_trip_keeps_numbers_and_labels(name):
    trace = tl.datasets.load(name)
    again = type(trace).from_pandas(trace.to_pandas())
    pd.testing.assert_frame_equal(again.to_pandas(), trace.to_pandas())
    assert (again.headline, again.synthetic) == (trace.headline, True)


def test_a_trace_does_not_change_with_its_source():
    values = np.ones(3)
    series = tl.Series(values)
    values[0] = 9
    assert series.values.tolist() == [1, 1, 1]
    assert not series.values.flags.writeable


def test_the_synthetic_label_survives_every_operation():
    trace = tl.datasets.load("synthetic-lan").labelled("mine")
    result = trace.between(1, 50).bin(0.1).aggregate(2)[1:]
    assert result.synthetic and result.name == "synthetic mine"


def test_names_stay_text_in_the_html_summary():
    html = tl.Series([1], name="<img src=x>", notes=["<b>$x$"])._repr_html_()
    assert "<img" not in html and "&lt;img src=x&gt;" in html and "$x$" not in html


def test_streams_merge_as_a_shared_link_sees_them():
    both = merged(as_traffic([tl.Arrivals([0, 2], [1, 2]), tl.Arrivals([0, 1], [3, 4])]))
    assert (both.times.tolist(), both.sizes.tolist()) == ([0, 0, 1, 2], [1, 3, 4, 2])
    assert merged(as_traffic([[1, 2], [10, 20]])).values.tolist() == [11, 22]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: tl.Arrivals([]), "empty"),
        (lambda: tl.Arrivals([0, np.nan]), notice("not-finite", count=1, first=1)),
        (lambda: tl.Arrivals(["a"]), "not-numbers"),
        (lambda: tl.Arrivals.from_gaps([1, -1]), "negative-values"),
        (lambda: tl.Arrivals.from_gaps([1, 1], [5, 5]), "lengths-differ"),
        (lambda: tl.Arrivals([0, 1]).bin(2), "shorter-than-a-bin"),
        (lambda: tl.Arrivals([0, 1]).bin(0.1, of="bytes"), "no-sizes"),
        (lambda: tl.Arrivals([0, 1, 1e9]).bin(0.01), notice("above-limit", field="points")),
        (lambda: tl.Arrivals([0, 1]).between(5, 6), notice("empty-part", what="Nothing arrives")),
        (lambda: tl.Arrivals([0, 1])[0.0:1.0], "slice-by-time"),
        (lambda: tl.Series([[1, 2]]), "not-one-column"),
        (lambda: tl.Series([1], step=0), notice("out-of-range", name="step")),
        (lambda: tl.Series(np.ma.array([1, 2], mask=[0, 1])), "not-finite"),
        (lambda: tl.Series.from_pandas(pd.Series([1, 2, 3], [0.0, 1.0, 3.0])), "uneven-steps"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, words):
    with refused(words):
        make()
