"""Dates whose offset from UTC changes inside a file."""

import numpy as np
import pandas as pd
import pytest

import trafficlab as tl
from trafficlab.core.errors import quiet


def loaded(path, dates, series=False, spell=pd.Timestamp.isoformat, **options):
    rows = (f"{spell(date)},{100 + date.hour}" for date in dates)
    path.write_text("\n".join([f"time,{'count' if series else 'bytes'}", *rows]))
    with quiet() as doubts:
        trace = tl.load(path, kind="counts" if series else "times", **options)
    return trace, {doubt.code: doubt for doubt in doubts}


@pytest.mark.parametrize("series", [False, True])
@pytest.mark.parametrize("spell", [pd.Timestamp.isoformat, "{:%d/%b/%Y:%H:%M:%S %z}".format])
@pytest.mark.parametrize(
    ("zone", "start"),
    [
        ("Europe/Berlin", "2024-10-14"),
        ("Europe/London", "2024-03-20"),
        ("America/Los_Angeles", "2024-03-01"),
        ("Australia/Lord_Howe", "2024-03-25"),
    ],
)
def test_summer_time_is_doubted_with_a_zone_that_mends_it(zone, start, series, spell, tmp_path):
    dates = pd.date_range(start, periods=24 * 21, freq="h", tz=zone)
    _, said = loaded(tmp_path / "log.csv", dates, series, spell)
    named = said["offset-changes"].values["zone"]
    trace, said = loaded(tmp_path / "log.csv", dates, series, spell, timezone=named)
    read = trace.start + pd.to_timedelta(trace.times, unit="s")
    np.testing.assert_array_equal(read.tz_localize(None), dates.tz_localize(None))
    assert not said.keys() & {"offset-changes", "zone-changes", "clock-change"}


@pytest.mark.parametrize("other", [slice(0), slice(200, None), slice(None, None, 3)])
def test_one_offset_a_journey_and_two_servers_are_no_summer_time(other, tmp_path):
    dates = list(pd.date_range("2024-07-01", periods=500, freq="h", tz="Europe/Berlin"))
    dates[other] = [date.tz_convert("Europe/London") for date in dates[other]]
    assert "offset-changes" not in loaded(tmp_path / "log.csv", dates)[1]
