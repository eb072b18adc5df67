"""A table's dates, zone and kind of values are found, and each remedy that is offered works."""

import io
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trafficlab as tl
from tests.io.outcomes import doubted, offered, refusal, sure
from tests.notices import holding, notice
from trafficlab.core.words import mentions

UNIX = 1_717_491_600  # 2024-06-04 09:00 UTC
VALUES = np.random.default_rng(1).integers(100, 900, 48)
UNEVEN = np.cumsum(np.random.default_rng(2).integers(1, 9, 48))


def table(header, *columns):
    rows = (",".join(map(str, row)) + "\n" for row in zip(*columns, strict=True))
    return (header + "\n" * bool(header) + "".join(rows)).encode()


def polls(count=48, step=60):
    return UNIX + step * np.arange(count)


@pytest.mark.parametrize(
    ("stamp", "start"),
    [
        ("2024-06-04 09:00:0{}.25", "2024-06-04T09:00:01.250000"),
        ("2024-06-04T09:00:0{}+02:00", "2024-06-04T09:00:01+02:00"),
        ("2024-06-04T09:00:0{}Z", "2024-06-04T09:00:01+00:00"),
        ("04/Jun/2024:09:00:0{} -0700", "2024-06-04T09:00:01-07:00"),
        ("2024-06-04 09:00:0{} CEST", "2024-06-04T09:00:01"),
        ("2024.06.04_09.00.0{}", "2024-06-04T09:00:01"),
        ("171749160{}", "2024-06-04T09:00:01+00:00"),
        ("171749160{}500", "2024-06-04T09:00:01.500000+00:00"),
        ("1336196520{}0000000", "2024-06-04T09:00:01+00:00"),
        ("04/06/2024 09:00:0{}", None),
        ("09:00:0{}", None),
        ("{}.5", None),
    ],
)
@pytest.mark.parametrize("options", [{}, {"bin": 2}])
def test_the_start_is_the_earliest_date(stamp, start, options):
    data = table("time,size", map(stamp.format, (2, 1, 4, 8, 9)), VALUES[:5])
    trace = tl.load(data, kind="times", **options)
    assert (trace.start and trace.start.isoformat()) == start
    assert trace.duration == 8


def test_timezone_shows_any_dated_trace_in_that_zone():
    trace = tl.load(table("time,count", polls(), VALUES), timezone="Asia/Tokyo")
    assert trace.start.isoformat() == "2024-06-04T18:00:00+09:00"
    assert tl.load(trace, timezone="UTC").start.hour == 9 and trace.start.hour == 18
    zoned = pd.Series(VALUES, pd.date_range("2024-06-04", periods=48, freq="min", tz="Asia/Tokyo"))
    assert tl.load(zoned).start.isoformat() == "2024-06-04T00:00:00+09:00"
    assert refusal(zoned, timezone="Mars/Olympus") == notice("unknown-zone")
    doubted([0.5, 1.5, 4.0], "zone-unused", timezone="UTC")


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("step", ["5min", "h"])
@pytest.mark.parametrize(
    ("night", "zone"),
    [
        ("2023-10-29", "Europe/Berlin"),
        ("2024-03-31", "Europe/Berlin"),
        ("2023-11-05", "America/New_York"),
    ],
)
def test_every_step_is_kept_when_the_clocks_change(night, zone, step, newest_first):
    dates = pd.date_range(night, periods=48, freq=step, tz=zone)
    order = slice(None, None, -1 if newest_first else 1)
    data = table("time,count", dates.tz_localize(None)[order], VALUES[order])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        with pytest.raises((tl.TrafficLabError, tl.TrafficLabWarning)) as caught:
            tl.load(data)
    named = {each.name: each.value for each in mentions(caught.value.notice.text)}
    trace = tl.load(data, timezone=named["timezone"])
    assert_array_equal(trace.values, VALUES)
    assert trace.start == dates[0]


def test_days_stay_days_across_a_change_of_the_clocks():
    data = table("date,count", pd.date_range("2024-03-28", periods=6).date, VALUES[:6])
    assert tl.load(data, timezone="Europe/Berlin").step == 86_400


def test_a_twelve_hour_clock_is_doubted():
    hours = ("09:10", "11:45", "12:30", "01:05", "03:55")
    doubted(table("time,size", (f"2024-06-04 {h}" for h in hours), VALUES[:5]), "twelve-hour-clock")


def test_where_compares_text_and_numbers():
    data = table("time,port,host,size", UNEVEN, [80, 443] * 24, "abc" * 16, VALUES)
    assert_array_equal(tl.load(data, where={"port": 80.0}).sizes, VALUES[::2])
    assert len(tl.load(data, where={1: "443", "host": ["a", "b"]})) == 16
    assert refusal(data, where={"host": "d"}) == notice(
        "filter-matches-nothing", held=holding("'a', 'b', 'c'")
    )


@pytest.mark.parametrize("lag", [0, 0.02])
def test_several_series_are_listed_and_can_be_chosen_or_added(lag):
    times = np.repeat(polls(24), 2) + np.tile([0, lag], 24)
    data = table("time,link,bytes", times, ["up", "down"] * 24, VALUES)
    message = refusal(data)
    assert message == notice("several-series", labels="'up', 'down'")
    assert_array_equal(tl.load(data, **offered(message, "where")).values, VALUES[::2])
    both = VALUES[::2] + VALUES[1::2]
    assert_array_equal(tl.load(data, **offered(message, "repeats")).values, both)
    assert len(tl.load(data, **offered(message, "kind"))) == 48
    totals = (np.cumsum(VALUES.reshape(24, 2), axis=0) + np.array([10**9, 10**6])).ravel()
    data = table("time,link,ifInOctets", times, ["up", "down"] * 24, totals)
    assert_array_equal(tl.load(data, repeats="sum").values, both[1:])


def test_a_sum_that_lacks_a_series_is_doubted():
    data = table("time,link,count", np.repeat(polls(24), 2)[1:], (["a", "b"] * 24)[1:], VALUES[1:])
    _, message = doubted(data, notice("series-incomplete", steps=1), repeats="sum")
    assert tl.load(data, repeats="sum", **offered(message, "missing")).values[0] == VALUES[1]


@pytest.mark.parametrize("block", [150, 333, 700])
def test_small_blocks_change_nothing(block, monkeypatch):
    monkeypatch.setattr("trafficlab.io.text.lines.BLOCK_BYTES", block)
    dates = pd.date_range("2023-10-29", periods=48, freq="5min", tz="Europe/Berlin")
    stamps = np.tile(dates.strftime("%d%m%Y-%H%M"), 2)
    totals = np.tile(np.cumsum(VALUES), 2)
    data = table("time,link,bytes", stamps, ["a"] * 48 + ["b"] * 48, totals)
    options = {"kind": "counter", "date_format": "%d%m%Y-%H%M", "timezone": "Europe/Berlin"}
    trace = tl.load(data, where={"link": "b"}, **options)
    assert_array_equal(trace.values, VALUES[1:])
    assert trace.start == dates[0]


def test_a_label_that_recurs_does_not_part_a_series():
    days = pd.date_range("2024-01-01", periods=48)
    assert len(tl.load(table("date,weekday,count", days.date, days.day_name(), VALUES))) == 48


def test_steps_across_the_columns_are_refused():
    data = table("job," + ",".join(map(str, range(1, 13))), "abcd", *VALUES.reshape(12, 4))
    code = mentions(refusal(data).text)[0].python
    trace = eval(code, {"tl": tl, "pd": pd, "path": io.BytesIO(data)})
    assert_array_equal(trace.values, VALUES.reshape(12, 4).sum(axis=1))


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("In Mbps", "Mbps"),
        ("rx_mbps", "Mbps"),
        ("Requests/s", "requests/s"),
        ("rxkB/s", "kB/s"),
        ("BytesPerSecond", "bytes/s"),
        ("bitrate", "units/s"),
    ],
)
def test_a_header_tells_of_rates(name, unit):
    trace = tl.load(table(f"time,{name}", polls(), VALUES))
    assert (trace.per_second, trace.unit) == (True, unit)
    assert_array_equal(trace.values, VALUES)


def test_a_rate_per_minute_is_an_amount_only_at_steps_of_a_minute():
    for step, per_second, values in ((60, False, VALUES), (300, True, VALUES / 60)):
        trace = tl.load(table("time,requests per minute", polls(step=step), VALUES))
        assert trace.per_second is per_second
        assert_allclose(trace.values, values)


@pytest.mark.parametrize(("name", "values"), [("value", VALUES / 8), ("eth0 in", VALUES)])
def test_values_with_no_unit_may_be_rates(name, values):
    data = table(f"time,{name}", polls(), values)
    trace, message = doubted(data, "amounts-or-rates")
    assert not trace.per_second and not tl.load(data, kind="counts").per_second
    assert tl.load(data, **offered(message, "kind")).per_second


def test_cells_may_carry_their_units():
    speeds = tl.load(table("Time,eth0", polls(4), ["812 kb/s", "1.2 Mb/s", "0", "2 KiB/s"]))
    assert (speeds.values.tolist(), speeds.unit) == ([812e3, 1.2e6, 0, 16_384], "bit/s")
    sizes = ["60 B", "1.5 MiB", "2kB", "70 B"]
    assert tl.load(table("time,size", UNEVEN[:4], sizes)).sizes.tolist() == [60, 3 * 2**19, 2e3, 70]
    for odd in ("3 MB", "17"):
        assert refusal(table("Time,in", polls(4), ["1 kb/s", "2 kb/s", odd, "4 kb/s"])) == notice(
            "not-a-number", cell=odd
        )


@pytest.mark.parametrize(("bits", "scale"), [(32, 10**6), (32, 1), (64, 1)])
def test_a_counter_is_exact_through_wraps(bits, scale):
    totals = [(int(total) * scale - 9_000) % 2**bits for total in np.cumsum(VALUES)]
    trace = tl.load(table("time,ifInOctets", polls(), totals))
    assert_array_equal(trace.values, VALUES[1:] * scale)
    assert (trace.unit, trace.step, trace.start.timestamp()) == ("bytes", 60, UNIX)


def test_a_counter_survives_resets_and_failed_late_or_missing_polls():
    totals = 10**6 + np.cumsum(VALUES)
    reset = np.append(totals[:20], np.cumsum(VALUES[20:]))
    trace, _ = doubted(table("time,requests_total", polls(), reset), "counter-resets")
    assert_array_equal(trace.values, VALUES[1:])
    for data in (
        table("time,x", np.delete(polls(), 9), np.delete(totals, 9)),
        table("time,x", polls(), np.where(np.arange(48) == 9, 0, totals)),
    ):
        trace, _ = doubted(data, "missing-steps", kind="counter")
        assert_allclose(trace.values[7:10], [VALUES[8], *[VALUES[9:11].mean()] * 2])
    dipping = table("time,x", polls(), totals - 2000 * (np.arange(48) == 9))
    assert doubted(dipping, "counter-falls", kind="counter")[0].values.max() < 3000
    late = polls() + np.arange(48) % 47 * 7 % 5
    assert_allclose(tl.load(table("time,x", late, late * 10), kind="counter").values, 600)


def test_an_unnamed_counter_is_found_with_a_warning():
    totals = 10**9 + np.cumsum(VALUES)
    data = table("time,bytes", polls(), totals)
    trace, message = doubted(data, "read-as-counter")
    assert_array_equal(trace.values, VALUES[1:])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        assert_array_equal(tl.load(data, **offered(message, "kind")).values, totals)
    assert_array_equal(tl.load(table("time,bytes_total", polls(), VALUES)).values, VALUES)


@pytest.mark.parametrize("seed", range(5))
def test_amounts_rates_and_a_counter_plan_the_same_capacity(seed):
    rng = np.random.default_rng(seed)
    step = int(rng.choice([10, 60, 300]))
    amounts = rng.gamma(4, 5e7, 400).astype(np.int64)
    totals = (rng.integers(2**32) + np.append(0, np.cumsum(amounts))) % 2**32
    traces = [
        tl.load(table("time,bytes", polls(400, step), amounts)),
        tl.load(table("time,In Mbps", polls(400, step), amounts * 8e-6 / step)),
        tl.load(table("time,ifInOctets", polls(401, step), totals)),
    ]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        capacities = [tl.plan(trace, delay=3 * step, quantile=0.9).capacity for trace in traces]
    assert_allclose(np.multiply(capacities, [1, 1e6 / 8, 1]), capacities[0], rtol=0.01)


MOMENTS = pd.Timestamp("2024-06-04 23:58") + pd.to_timedelta(UNEVEN - UNEVEN[0], "s")


@pytest.mark.parametrize(
    ("header", "forms", "options"),
    [
        ("stamp,size", ["%Hh%Mm%Ss %d|%m|%Y"], {"date_format": "%Hh%Mm%Ss %d|%m|%Y"}),
        ("a,b,size", ["%y%m%d", "%H%M%S"], {"date_format": "%y%m%d %H%M%S"}),
        ("Date,Time,size", ["%Y%m%d", "%H%M%S"], {}),
        ("Date,Time,size", ["%Y-%m-%d", "%H:%M:%S"], {}),
        ("Date,Time,size", ["%Y-%m-%d", "%H%M%S"], {}),
        ("a,b,size", ["%Y-%m-%d", "%H:%M:%S"], {"time": ["a", "b"]}),
        ("a,b,size", ["%Y-%m-%d", "%H:%M:%S"], {"time": ["b", "a"]}),
    ],
)
def test_dates_in_any_format_and_in_two_columns(header, forms, options):
    trace = tl.load(table(header, *map(MOMENTS.strftime, forms), VALUES), **options)
    assert trace.start == MOMENTS[0]
    assert_array_equal(trace.times, UNEVEN - UNEVEN[0])


def test_a_format_that_fits_nothing_is_refused():
    assert refusal(table("time,size", MOMENTS, VALUES), date_format="%d.%m.%y") == notice(
        "date-format-unmatched"
    )


@pytest.mark.parametrize("junk", ["soon,60", "2024-06-05 00:00:01,many", "2024-02-31 10:00:00,60"])
@pytest.mark.parametrize("options", [{}, {"bin": 10, "of": "bytes"}])
def test_a_bad_row_can_be_skipped(junk, options):
    lines = table("time,size", MOMENTS, VALUES).decode().splitlines()
    data = "\n".join([*lines[:20], junk, *lines[20:]]).encode()
    remedy = offered(refusal(data, **options), "bad_rows")
    trace, _ = doubted(data, notice("rows-skipped", count=1, first="line 21"), **remedy, **options)
    assert len(trace) == len(tl.load("\n".join(lines).encode(), **options))


def test_a_series_with_no_values_is_refused():
    data = table("timestamp,value", MOMENTS, [""] * 48)
    assert len(tl.load(data, **offered(refusal(data), "kind"))) == 48


@pytest.mark.parametrize(
    ("data", "doubt"),
    [
        (
            table("", np.arange(48) // 24, VALUES),
            notice("time-guessed", why="it has only 2 distinct values"),
        ),
        (
            table("", np.cumsum(1 + (VALUES % 3 == 0) * 2), VALUES),
            notice("time-guessed", why="it may hold row numbers or ids"),
        ),
        (
            table("", UNEVEN / 4, np.cumsum(VALUES) / 7, VALUES),
            notice("time-guessed", why=holding("also run in order")),
        ),
        (
            table("rss,size", 2 * 10**9 + 4096 * UNEVEN, VALUES),
            notice("time-guessed", why=holding("memory")),
        ),
        (table("time,t,size", MOMENTS.strftime("%Hh%Mm%S"), UNEVEN, VALUES), "unread-times"),
        (
            table("timestamp,size", 3000 * (UNEVEN // 9), VALUES),
            notice("time-unit-guessed", "unit"),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_time_column_that_nothing_settles_is_doubted(data, doubt):
    doubted(data, doubt)


def test_a_date_in_digits_is_doubted():
    data = table("time,size", MOMENTS.strftime("%y%m%d%H%M%S"), VALUES)
    _, message = doubted(data, "dates-in-digits")
    assert tl.load(data, **offered(message, "date_format")).start == MOMENTS[0]


def test_ticks_of_dotnet_are_doubted():
    data = table("time,size", 638 * 10**15 + 10**7 * UNEVEN, VALUES)
    _, message = doubted(data, "time-unit-guessed")
    assert tl.load(data, **offered(message, "unit")).duration == np.ptp(UNEVEN)


def test_headers_that_settle_the_time_leave_no_doubt():
    data = table("id,time_ms,seq,size", UNEVEN, 3000 * UNEVEN, np.cumsum(VALUES), VALUES)
    assert tl.load(data).duration == 3 * np.ptp(UNEVEN)


def test_whole_values_are_counts_only_where_a_fraction_would_show():
    for content in (table("time,value", polls(), VALUES), table("", polls(), VALUES)):
        _, said = doubted(content, "amounts-or-rates")
        assert sure(content, **offered(said, "kind")).per_second
    for content in (
        table("time,value", polls(), VALUES.astype(float)),
        table("time,count", polls(), VALUES),
        table("time,value,Unit", polls(), VALUES, ["Count"] * 48),
        table("time,value", polls(step=1), VALUES),  # both readings are the same
    ):
        assert not sure(content).per_second


@pytest.mark.parametrize("links", [2, 3])
def test_series_that_take_turns_are_doubted(links):
    labels = [f"eth{i % links}" for i in range(48)]
    content = table("time,interface,bytes", polls(step=20), labels, VALUES)
    _, said = doubted(content, "series-take-turns")
    assert_array_equal(sure(content, **offered(said, "where")).values, VALUES[::links])
    assert_array_equal(sure(content, **offered(said, "step")).values, VALUES)
    added = sure(content, **offered(said, "repeats"))
    assert added.step == 20 * links
    assert_array_equal(added.values, VALUES.reshape(-1, links).sum(axis=1))


def test_weekdays_take_turns_within_one_series():
    days = [f"{pd.Timestamp(at, unit='s'):%A}" for at in polls(step=86_400)]
    assert len(sure(table("time,weekday,bytes", polls(step=86_400), days, VALUES))) == 48


@pytest.mark.parametrize(
    ("name", "unit"),
    [("throughput", "units/s"), ("request_rate", "requests/s"), ("rxKB/sec", "kB/s")],
)
def test_a_rates_unit_is_not_its_raw_name(name, unit):
    assert sure(table(f"time,{name}", polls(), VALUES)).unit == unit


def test_points_may_set_millions_apart():
    cells = [f"{1000 * value + 10**6:,}".replace(",", ".") for value in VALUES]
    content = table("time,bytes", polls(), cells).replace(b",", b";")
    assert_array_equal(sure(content).values, 1000 * VALUES + 10**6)


@pytest.mark.parametrize("block", [400, 2000, 10**6])
@pytest.mark.parametrize("form", ["%d/%m/%Y %H:%M:%S", "%m/%d/%Y %H:%M:%S"])
@pytest.mark.parametrize("options", [{}, {"bin": 3600}, {"bad_rows": "skip"}])
def test_a_date_in_a_late_block_settles_the_order(block, form, options, monkeypatch):
    monkeypatch.setattr("trafficlab.io.text.lines.BLOCK_BYTES", block)
    seconds = np.sort(np.random.default_rng(3).choice(14 * 86_400, 600, replace=False))
    dates = pd.Timestamp("2024-03-01") + pd.to_timedelta(seconds, "s")
    data = table("time,size", dates.strftime(form), [100] * 600)
    found = tl.load(data, **options)
    told = tl.load(data, day_first=form[1] == "d", **options)
    assert_array_equal(found.times, told.times)
    assert found.start == told.start == dates[0]
    assert len(found.notes) == len(told.notes) + 1
    unsettled = table("time,size", dates[:400].strftime(form), [100] * 400)
    assert refusal(unsettled, **options) == notice("ambiguous-dates")


@pytest.mark.parametrize("block", [400, 10**6])
def test_series_that_follow_one_another_are_doubted_if_they_name_their_source(block, monkeypatch):
    monkeypatch.setattr("trafficlab.io.text.lines.BLOCK_BYTES", block)
    labels = ["eth0"] * 40 + ["eth1"] * 8
    data = table("timestamp,interface,count", polls(), labels, VALUES)
    _, message = doubted(data, notice("second-source", first="eth0"))
    assert_array_equal(sure(data, **offered(message, "where")).values, VALUES[:40])
    assert len(sure(table("timestamp,shift,count", polls(), labels, VALUES))) == 48


def test_lines_inside_a_quote_that_look_like_rows_are_doubted():
    data = b'time,size,info\n0.1,100,ok\n0.25,100,ok\n0.7,100,"a\n0.9,5,b"\n1.3,100,ok\n'
    assert len(doubted(data, notice("open-quote", line=4))[0]) == 5
