"""A trace's date follows it through everything that is done to it."""

import pickle

import numpy as np
import pandas as pd
import pytest

import trafficlab as tl
from tests.notices import holding, notice, refused
from trafficlab.charts.prepare import prepare, ticks

BERLIN = pd.Timestamp("2024-10-26 22:00", tz="Europe/Berlin")  # the clocks go back that night
HOURS = pd.date_range(BERLIN, periods=48, freq="h")


def dated_traces():
    rng = np.random.default_rng(1)
    offsets = np.sort(rng.integers(0, 48 * 3600 * 10**9, 3000))
    stamps = BERLIN + pd.to_timedelta(offsets - offsets[0], "ns")
    return {
        "arrivals": (tl.Arrivals(pd.Series(stamps)), stamps),
        "series": (tl.Series.from_pandas(pd.Series(rng.poisson(9, 48), HOURS)), HOURS),
    }


each_trace = pytest.mark.parametrize(
    ("trace", "stamps"), dated_traces().values(), ids=dated_traces()
)


def same(date, other):
    return abs(date - other) < pd.Timedelta(10, "ns") and str(date.tz) == str(other.tz)


@each_trace
def test_any_slice_starts_at_the_date_of_its_first_row(trace, stamps):
    for first in np.random.default_rng(2).integers(-len(trace), len(trace), 20):
        assert same(trace[first:].start, stamps[first])
        table = trace.to_pandas().iloc[first:]
        assert same(type(trace).from_pandas(table).start, stamps[first])


@each_trace
def test_between_dates_keeps_what_pandas_keeps(trace, stamps):
    for first, last in np.sort(np.random.default_rng(3).choice(48, (20, 2), replace=False)):
        part = trace.between(stamps[first], stamps[last].tz_convert("UTC"))
        assert len(part) == last - first and same(part.start, stamps[first])
    wanted = (stamps >= "2024-10-27 01:00") & (stamps < "2024-10-27 04:00")  # four hours
    assert len(trace.between("2024-10-27 01:00", "2024-10-27 04:00")) == wanted.sum()
    assert len(trace.between("1990-01-01", "23:00")) == (stamps < "2024-10-26 23:00").sum()


@each_trace
@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_the_date_is_saved_with_its_zone(trace, stamps, ending, tmp_path):
    trace[7:].save(tmp_path / f"trace.{ending}")
    assert same(tl.load(tmp_path / f"trace.{ending}").start, stamps[7])


@each_trace
def test_the_date_survives_the_rest(trace, stamps, tmp_path):
    wider = trace.bin(600) if isinstance(trace, tl.Arrivals) else trace.aggregate(3)
    trace.to_pandas().iloc[:20].to_parquet(tmp_path / "pandas.parquet")
    for other in (
        wider,
        trace.labelled("other"),
        pickle.loads(pickle.dumps(trace)),
        tl.fit(trace, "poisson").simulate(seed=1),
        tl.traces.Streams([trace, trace]).merged(),
        tl.load(trace.to_pandas()),
        tl.load(tmp_path / "pandas.parquet"),
    ):
        assert same(other.start, BERLIN)
    assert "Sat 2024-10-26 22:00:00 Europe/Berlin" in trace.summary()


def test_rows_cut_from_a_saved_file_move_its_date(tmp_path):
    table = tl.Series(np.arange(9) % 4, 60, start="2024-06-04").to_pandas()
    assert tl.load(table.iloc[2:]).start == pd.Timestamp("2024-06-04 00:02")


@pytest.mark.parametrize(
    ("start", "first", "words"),
    [
        (None, "2024-06-04", "undated"),
        ("2024-06-04", "2024-06-04 00:00Z", "no-zone"),
        ("2024-06-04", "04/06/2024", "not-a-date"),
        ("2024-06-04", "tea time", "not-a-date"),
        (
            "2024-06-04",
            "2025-01-01",
            notice("empty-part", ends=holding("Tue 2024-06-04 00:00:00 and Thu 2024-06-06")),
        ),
        (
            BERLIN,
            "2024-10-27 02:30",
            notice(
                "repeated-hour", date="2024-10-27 02:30:00", example="2024-10-27 02:30:00+02:00"
            ),
        ),
    ],
)
def test_a_date_that_cannot_be_placed_is_refused(start, first, words):
    with refused(words):
        tl.Series(np.ones(48), 3600, start=start).between(first)


def test_a_number_is_no_date():
    with refused("not-a-date"):
        tl.Arrivals([0, 1], start=1_700_000_000)
    assert tl.Arrivals([1_700_000_000, 1_700_000_001]).start is None


def axis_of(trace):
    chart = trace.plot()
    return chart.x.label, ticks(chart.x, *prepare(chart).x_span)


@pytest.mark.parametrize(
    ("seconds", "unit", "size"),
    [(90, "s", 1), (3000, "min", 60), (1e5, "h", 3600), (1e6, "days", 86400)],
)
def test_a_plot_counts_time_in_a_unit_that_suits(seconds, unit, size):
    label, marks = axis_of(tl.Series(np.ones(100), seconds / 100))
    assert label == f"time ({unit})" and len(marks) >= 3
    assert all(float(text) * size == pytest.approx(place) for place, text in marks.items())


@pytest.mark.parametrize("step", [0.1, 7, 60, 600, 3600, 86400, 10**6])
@pytest.mark.parametrize("start", [BERLIN, pd.Timestamp("1989-08-29 11:25:00.5")])
def test_each_tick_of_a_dated_plot_names_its_own_moment(start, step):
    series = tl.Series(np.ones(100), step, start=start)
    label, marks = axis_of(series)
    assert f"{start:%Y-%m-%d}" in label and 2 <= len(marks) <= 9 and series.plot().png()
    for place, text in marks.items():
        moment = start + pd.Timedelta(place, "s")
        assert text in [moment.strftime(form) for form in ("%H:%M", "%H:%M:%S", "%d %b", "%b %Y")]


@pytest.mark.parametrize("zone", ["Europe/Berlin", "UTC"])
def test_a_parquet_file_of_zoned_dates_keeps_its_moment(zone, tmp_path):
    table = pd.DataFrame({"time": HOURS.tz_convert(zone), "count": np.arange(48) % 5})
    table.to_parquet(tmp_path / "zoned.parquet")
    for options in ({}, {"timezone": "Asia/Tokyo"}):
        series = tl.load(tmp_path / "zoned.parquet", **options)
        assert (series.start, len(series), series.step) == (BERLIN, 48, 3600)
