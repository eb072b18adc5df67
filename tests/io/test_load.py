import json

import pytest

import trafficlab as tl


def test_pcap_files_match_tshark(shared):
    files = json.loads((shared / "formats/expected.json").read_text())["files"]
    for name in (name for name in files if name.endswith(".pcap")):
        trace = tl.load(shared / "formats" / name)
        assert (len(trace), trace.sizes.sum()) == (files[name]["packets"], files[name]["bytes"])
        assert trace.duration == pytest.approx(files[name]["duration"], abs=1e-12)


def test_text_columns_are_times_and_sizes(tmp_path):
    (tmp_path / "trace.txt").write_text("1.5 60\n2.0 1500\n")
    trace = tl.load(tmp_path / "trace.txt")
    assert (trace.times.tolist(), trace.sizes.tolist()) == ([0, 0.5], [60, 1500])
