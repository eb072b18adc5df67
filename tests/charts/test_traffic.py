import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import trafficlab as tl
from tests.notices import refused
from trafficlab.charts.prepare import prepare
from trafficlab.charts.traffic import has_bits, traffic_chart
from trafficlab.evaluation.diagnostics import Diagnostics


@pytest.fixture(scope="module")
def packets():
    rng = np.random.default_rng(0)
    return tl.Arrivals.from_gaps(rng.exponential(0.004, 99_999), rng.integers(40, 1500, 100_000))


@given(st.integers(1, 6000), st.sampled_from([None, 0.04, 1, 7, 300]), st.floats(0, 1))
def test_the_axis_reaches_the_peak_wherever_it_is(length, step, place):
    values = np.ones(length)
    values[int(place * (length - 1))] = 656
    prepared = prepare(tl.Series(values, step=step).plot())
    assert max(drawn.y.max() for drawn in prepared.marks) == 656 <= prepared.y_span[1]


def test_a_series_is_binned_as_pandas_resamples_it():
    values = np.random.default_rng(1).poisson(60, 4037)
    chart = tl.Series(values, step=300, unit="requests").plot()
    hours = pd.Series(values, pd.to_timedelta(300 * np.arange(4037), "s")).resample("1h")
    line, band = chart.marks
    assert_allclose([line.y, band.low, band.high], [hours.mean(), hours.min(), hours.max()])
    assert chart.figure().axes[0].get_xlabel() == "time (days) · bins of 60 min"
    assert (chart.y.label, band.label) == ("requests per 5 min", "quietest to busiest 5 min")


def test_nothing_averaged_has_no_band():
    (line,) = tl.Series([3, 1, 4]).plot().marks
    assert line.y.tolist() == [3, 1, 4]


@pytest.mark.parametrize("bits", [False, True])
def test_packets_and_bits_a_second_match_a_histogram(packets, bits):
    chart = traffic_chart(packets, 20.3, 380, bits=bits)
    weights = 8 * packets.sizes if bits else None
    tenths = np.histogram(packets.times, np.arange(200, 3801) / 10, weights=weights)[0] * 10
    line, band = chart.marks
    assert_allclose(line.x, np.arange(20, 380) + 0.5)
    assert_allclose(line.y, tenths.reshape(-1, 10).mean(axis=1))
    assert_allclose(band.high, tenths.reshape(-1, 10).max(axis=1))
    assert chart.x.note == "bins of 1 s" and band.label == "quietest to busiest 100 ms"
    assert chart.y.label == ("bits" if bits else "packets") + " per second"


@pytest.mark.parametrize("tick", [1, 0.004, 1 / 64])
def test_even_traffic_on_a_coarse_clock_is_flat(tick):
    trace = tl.Arrivals(np.repeat(np.arange(9001) * tick, 5), tick=tick)
    line, *band = trace.plot().marks
    assert_allclose([line.y, *(each.high for each in band)], 5 / tick)


def test_bits_of_amounts_and_of_rates():
    amounts = tl.Series([300.0] * 9, step=60, unit="kB")
    rates = tl.Series([2.0] * 9, step=60, unit="Mbps", per_second=True)
    assert traffic_chart(amounts, bits=True).marks[0].y[0] == 40_000
    assert [m.y[0] for m in traffic_chart(rates, beside=("b", amounts)).marks] == [2e6, 40_000]
    for trace in (tl.Series([1, 2], unit="bytes"), tl.Arrivals([0, 1])):
        assert not has_bits(trace)
        with refused("units-differ"):
            traffic_chart(trace, bits=True)


def test_two_traces_share_a_unit_or_are_refused(packets):
    counts = tl.Series([600.0] * 9, step=60, unit="packets", synthetic=True)
    chart = traffic_chart(packets, beside=("other", counts))
    assert chart.y.label == "packets per second" and chart.marks[-1].y[0] == 10
    assert chart.marks[-1].label == "other, synthetic, in bins of 60 s"
    for other, cause in (
        (tl.Series([1, 2]), "no-step"),
        (tl.Series([1, 2], step=1), "units-differ"),
    ):
        with refused(cause):
            traffic_chart(packets, beside=("other", other))


@pytest.mark.parametrize("start, stop", [(-50, -10), (1e4, 2e4), (5, 5), (-1e6, 1e6), (5, 5.001)])
def test_a_zoom_may_go_anywhere(packets, start, stop):
    for trace in (packets, packets.bin(0.1, "bytes")):
        for drawn in prepare(traffic_chart(trace, start, stop, bits=True)).marks:
            assert ((drawn.x >= 0) & (drawn.x <= trace.duration)).all()


def test_every_diagnostic_is_drawn_with_no_model(packets):
    diagnostics = Diagnostics(packets[:3000])
    grid = diagnostics.grid([], diagnostics.views)
    assert len(grid.charts) == 7
    for chart in grid.charts:
        assert prepare(chart).marks[0].x.size > 10
        assert not {"twin", "twins:", "band"} & {*f"{chart.caption} {chart.y.label}".split()}
