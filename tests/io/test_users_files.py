"""Layouts that people really have: each is read rightly, or says what stands in the way."""

import json
import re

import pandas as pd
import pytest

import trafficlab as tl
from tests.io.outcomes import offered
from trafficlab.core.errors import quiet

# The words that must name the cause, and what a user adds to the message's own remedy.
ASKED = {
    "counters-per-interface.csv": ("several series.*eth1.*repeats=", {"size": "bytes-sent"}),
    "grafana-long.csv": ("several series.*eth1.*where=", {}),
    "influx-annotated.csv": ("several series.*bytes_sent.*where=", {}),
    "milan.txt": ("several series.*repeats=", {"size": 7}),
    "digit-date.log": ("free text.*date_format=", {}),
    "msr.csv": ("Choose with size=", {"size": 5}),
}
REFUSED = {
    "ping.txt": "no times of arrival",
    "iperf.txt": "iperf's report as text",
    "rrd-dump.xml": "XML",
    "sar-dev.txt": "sar's report",
    "azure-functions-wide.csv": "Time runs across",
    "twelve-hour.csv": "12-hour clock",
}
WARNED = {
    *("ping-D.txt", "omnet.vec", "date-time-digits.csv", "gnettrack.csv", "blkparse.txt"),
}


def attempt(path, **options):
    with quiet() as said:
        try:
            return tl.load(path, **options), " ".join(said)
        except tl.TrafficLabError as refusal:
            return None, str(refusal)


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
    words, more = ASKED[name]
    path = shared / "inputs" / name
    said = attempt(path)[1]
    assert re.search(words, said) and expected[name]["must"] == "read with options"
    remedy = offered(said, words.rpartition("*")[2].rstrip("=")) if "*" in words else {}
    check(attempt(path, **remedy, **more)[0], expected[name], name)


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_names_the_true_cause(name, shared, expected):
    trace, said = attempt(shared / "inputs" / name)
    assert REFUSED[name] in said and "ragged" not in said
    assert trace is None or "a warning" in expected[name]["why"]


def test_the_line_of_pandas_reads_a_wide_table(shared, expected):
    path = shared / "inputs" / "azure-functions-wide.csv"
    line = re.search(r"as in (tl\.load.*)\), and give step=", attempt(path)[1])[1]
    trace = eval(f"{line}, step=60)", {"tl": tl, "pd": pd, "path": path})
    check(trace, expected[path.name], path.name)
