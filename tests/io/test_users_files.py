"""Layouts that people really have: each is read rightly, or says what stands in the way."""

import json

import pandas as pd
import pytest

import trafficlab as tl
from tests.io.outcomes import offered
from tests.notices import codes, holding, notice
from trafficlab.core.errors import quiet
from trafficlab.core.words import mentions

# The words that must name the cause, and what a user adds to the message's own remedy.
# Each has a code, the option whose offered value is taken, and any that the user must choose.
ASKED = {
    "counters-per-interface.csv": ("several-series", "repeats", {"size": "bytes-sent"}),
    "grafana-long.csv": ("several-series", "where", {}),
    "influx-annotated.csv": ("several-series", "where", {}),
    "milan.txt": ("several-series", "repeats", {"size": 7}),
    "digit-date.log": ("no-stamps", "date_format", {}),
    "msr.csv": (notice("sizes-unclear", "size"), None, {"size": 5}),
}
REFUSED = {
    "ping.txt": notice("format-not-read", advice=holding("ping -D")),
    "iperf.txt": notice("format-not-read", advice=holding("iperf3 --json")),
    "rrd-dump.xml": notice("format-not-read", how=holding("rrdtool")),
    "sar-dev.txt": notice("format-not-read", advice=holding("sadf")),
    "azure-functions-wide.csv": notice("wide-table"),
    "twelve-hour.csv": notice("twelve-hour-clock"),
}
WARNED = {
    *("ping-D.txt", "omnet.vec", "date-time-digits.csv", "gnettrack.csv", "blkparse.txt"),
}


def attempt(path, **options):
    with quiet() as said:
        try:
            return tl.load(path, **options), said
        except tl.TrafficLabError as refusal:
            return None, [refusal.notice]


def check(trace, wanted, name):
    is_series = isinstance(trace, tl.Series)
    assert (type(trace).__name__, len(trace)) == (wanted["type"], wanted["length"]), name
    extent = trace.step if is_series else trace.duration
    assert extent == pytest.approx(wanted["step" if is_series else "duration"]), name
    amounts = trace.values if is_series else trace.sizes
    if wanted["total"] is not None and not (
        amounts is None and "no sizes is right" in wanted["why"]
    ):
        assert amounts.sum() == pytest.approx(wanted["total"]), name


@pytest.fixture
def expected(shared):
    return json.loads((shared / "inputs" / "expected.json").read_text())


def test_the_rest_need_no_options_and_sure_ones_no_warning(shared, expected):
    for name in expected.keys() - ASKED.keys() - REFUSED.keys():
        trace, said = attempt(shared / "inputs" / name)
        check(trace, expected[name], name)
        assert name in WARNED or not said, name


@pytest.mark.parametrize("name", ASKED)
def test_the_remedy_in_the_message_works(name, shared, expected):
    wanted, option, more = ASKED[name]
    path = shared / "inputs" / name
    said = attempt(path)[1]
    assert (notice(wanted) if option else wanted) in said
    assert expected[name]["must"] == "read with options"
    remedy = offered(said[codes(said).index(wanted)], option) if option else {}
    check(attempt(path, **remedy, **more)[0], expected[name], name)


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_names_the_true_cause(name, shared, expected):
    trace, said = attempt(shared / "inputs" / name)
    assert REFUSED[name] in said and "ragged-rows" not in codes(said)
    assert trace is None or "a warning" in expected[name]["why"]


def test_the_line_of_pandas_reads_a_wide_table(shared, expected):
    path = shared / "inputs" / "azure-functions-wide.csv"
    line = mentions(attempt(path)[1][0].text)[0].python.removesuffix(")")
    trace = eval(f"{line}, step=60)", {"tl": tl, "pd": pd, "path": path})
    check(trace, expected[path.name], path.name)
