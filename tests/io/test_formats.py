"""Each format, with no hints, gives the trace that it was written from."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trafficlab as tl
from tests.io import capture_bytes as raw
from tests.io import samples
from tests.io.samples import COUNTS, SIZES, TIMES, TYPES
from tests.notices import holding, notice, refused, warned
from trafficlab.datasets.real import REAL

BINARIES = samples.binaries()


def assert_is_the_sample(trace):
    assert_allclose(trace.times, TIMES, rtol=0, atol=1e-11)
    assert_array_equal(trace.sizes, SIZES)


@pytest.mark.parametrize("name", [*samples.ARRIVALS, *BINARIES])
def test_arrivals(name, write):
    trace = tl.load(write((samples.ARRIVALS | BINARIES)[name]))
    assert_is_the_sample(trace)
    assert trace.name == "input" and notice("read-as") in trace.notices


@pytest.mark.parametrize(
    ("name", "unit", "meaning"),
    [
        ("wireshark.csv", "packets", notice("known-layout", meaning=holding("on the wire"))),
        ("fields.tsv", "packets", notice("meaning-of-sizes", meaning="whole frames on the wire")),
        (
            "tcpdump.txt",
            "packets",
            notice("meaning-of-sizes", meaning=holding("payload, without headers")),
        ),
        ("conn.log", "connections", notice("known-layout", meaning=holding("IP bytes, both ways"))),
        (
            "conn.jsonl",
            "connections",
            notice("known-layout", meaning=holding("IP bytes, both ways")),
        ),
        ("ns2.tr", "packets", notice("meaning-of-rows", size="the simulator's packet size")),
        ("access.log", "requests", notice("known-layout", meaning=holding("that of the response"))),
    ],
)
@pytest.mark.filterwarnings("error::trafficlab.TrafficLabWarning")
def test_a_note_says_what_size_means(name, unit, meaning):
    trace = tl.load(samples.ARRIVALS[name].encode())
    assert trace.unit == unit and meaning in trace.notices


@pytest.mark.parametrize("name", samples.SERIES)
def test_series(name):
    trace = tl.load(samples.SERIES[name].encode())
    assert (trace.values.tolist(), trace.step) == (COUNTS.tolist(), 300)


@pytest.mark.parametrize("name", samples.VIDEO)
def test_video_is_in_bytes_and_display_order(name):
    trace = tl.load(samples.VIDEO[name].encode())
    assert (trace.values.tolist(), trace.frame_types.tolist()) == (SIZES.tolist(), TYPES)
    assert (trace.step, trace.unit) == (0.04, "bytes")


@pytest.mark.parametrize("row", ["{n}\t{type}\t{ms}\t", "{type} {ms}", "{n},{type},{ms}"])
def test_the_times_of_frames_without_sizes_are_not_read_as_sizes(row):
    rows = [row.format(n=n, type="IBBP"[n % 4], ms=40 * n) for n in range(40)]
    with refused("no-frame-sizes"):
        tl.load("\n".join(rows).encode())


def test_one_column_is_times_gaps_counts_or_a_link(write):
    found = {name: tl.load(write(text, name)) for name, text in samples.ONE_COLUMN.items()}
    for name in ("times.txt", "gaps.txt"):
        assert_allclose(found[name].times, TIMES, atol=1e-11)
        assert (
            notice("read-as", reading=holding(f"as {name[:-4]}")) in found[name].notices
            and found[name].sizes is None
        )
    assert_array_equal(found["counts.txt"].values, COUNTS)
    assert_array_equal(found["link.down"].times, samples.MICROSECONDS // 100_000 / 1000)
    assert set(found["link.down"].sizes) == {1500}


def zipped(content, *others):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in ("data/trace", *others):
            archive.writestr(name, content)
    return file.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "zip": lambda content: zipped(content, "__MACOSX/data/._trace", "README.txt"),
    "zstd": lambda content: pa.compress(content, "zstd", asbytes=True),
    "lz4": lambda content: pa.compress(content, "lz4", asbytes=True),
    "zip in gzip": lambda content: gzip.compress(zipped(content)),
}


@pytest.mark.parametrize("packer", PACKERS)
def test_compression_round_any_format(packer):
    for content in (samples.ARRIVALS["wireshark.csv"].encode("utf-16"), *BINARIES.values()):
        assert_is_the_sample(tl.load(PACKERS[packer](content)))
    assert len(tl.load(PACKERS[packer](raw.pcap(raw.office())))) == 60


def test_member_sheet_and_variable_choose_a_part():
    archive = zipped(samples.ARRIVALS["time-size.csv"], "other")
    with refused(notice("several-members", "member")):
        tl.load(archive)
    assert_is_the_sample(tl.load(archive, member="other"))
    book = samples.workbook(About=[["Read me"]], A=[[1.5], [2.5]], B=[[1.5], [3.5]])
    with warned(notice("sheet-chosen", sheet="'A'", others=", not 'B'")):
        assert tl.load(book).duration == 1
    assert tl.load(book, sheet="B").duration == tl.load(book, sheet=2).duration == 2
    arrays = samples.written(lambda file: np.savez(file, a=TIMES, b=TIMES[:30]))
    with refused(notice("several-arrays", "variable")):
        tl.load(arrays)
    assert len(tl.load(arrays, variable="b")) == 30


def test_a_workbook_with_a_title_dates_and_totals():
    rows = [
        [None, step.replace(tzinfo=None), int(n)]
        for step, n in zip(samples.STEPS, COUNTS, strict=True)
    ]
    sheet = [["Traffic, March"], [], [None, "When", "Requests"], *rows, [], [None, "Total", 9]]
    trace = tl.load(samples.workbook(Data=sheet))
    assert (trace.values.tolist(), trace.step, trace.unit) == (COUNTS.tolist(), 300, "requests")


def test_objects_in_memory_and_open_files(write):
    text = samples.ARRIVALS["wireshark.csv"]
    table = pd.read_csv(io.StringIO(text))
    with open(write(text), encoding="utf-8") as as_text, open(write(text, "b"), "rb") as as_bytes:
        for source in (
            *(as_text, as_bytes, as_bytes, io.StringIO(text)),
            *(table, table.astype(str), table.convert_dtypes(), table.set_index("Time")),
            pd.Series(SIZES, pd.DatetimeIndex(samples.MOMENTS)),
            np.column_stack([TIMES, SIZES]).tolist(),
            (TIMES, SIZES),
            {"time": TIMES, "size": SIZES},
        ):
            assert_is_the_sample(tl.load(source))
    series = tl.load(pd.Series(COUNTS, pd.DatetimeIndex(samples.STEPS).tz_convert("Asia/Tokyo")))
    assert (series.values.tolist(), series.step) == (COUNTS.tolist(), 300)
    moments = pd.Series(samples.MOMENTS)
    assert_array_equal(tl.load(moments).times, TIMES)
    assert_allclose(tl.load(moments.diff()[1:]).times, TIMES, rtol=0, atol=1e-11)


@pytest.mark.parametrize("name", REAL)
def test_each_raw_dataset_loads_to_the_catalogues_numbers(name, dataset):
    told = {"alibaba-genai": {"service": "exec_time_seconds"}, "uk-backbone": {"step": 300}}
    trace, expected = tl.load(tl.datasets.fetch(name), **told.get(name, {})), dataset(name)
    assert trace.to_pandas().equals(expected.to_pandas())


def test_the_shared_video_and_link_samples(shared):
    folder = shared / "formats"
    verbose = np.loadtxt(folder / "h264-verbose.txt", usecols=(0, 3))
    trace = tl.load(folder / "h264-verbose.txt")
    assert_array_equal(trace.values, verbose[np.argsort(verbose[:, 0]), 1] / 8)
    assert ("".join(trace.frame_types[:5]), trace.step) == ("IBBBP", 1 / 30)
    trace = tl.load(folder / "evalvid.st")
    assert_array_equal(trace.values, np.loadtxt(folder / "evalvid.st", usecols=2))
    assert (set(trace.frame_types), trace.step) == ({"I", "P"}, 1 / 30)
    trace = tl.load(folder / "ffprobe.csv")
    assert (len(trace), trace.values[0], trace.frame_types[0], trace.step) == (250, 6413, "I", 0.04)
    assert_array_equal(
        tl.load(folder / "mahimahi.down").times, np.loadtxt(folder / "mahimahi.down") / 1000
    )


@pytest.fixture
def capture(write):
    """A capture across midnight, and its trace."""
    path = write(raw.pcap(raw.office(start=raw.EPOCH // 86_400 * 86_400 - 1)), "own.pcap")
    return path, tl.load(path)


@pytest.mark.tool("tshark")
@pytest.mark.parametrize(
    "arguments",
    [
        "",
        "-Tfields -eframe.number -eframe.time -eip.src -eframe.len -e_ws.col.Info",
        "-Tfields -Eheader=y -Eseparator=, -Equote=d -eip.len -eframe.time_delta -eframe.len",
        "-Tjson -eframe.time_epoch -eframe.len",
    ],
)
@pytest.mark.slow
def test_what_tshark_prints_is_the_same_trace_as_the_capture(arguments, capture, run):
    path, expected = capture
    trace = tl.load(run("tshark", path, *arguments.split()).encode())
    assert_allclose(trace.times, expected.times, rtol=0, atol=1e-12)
    assert_array_equal(trace.sizes, expected.sizes)


@pytest.mark.tool("tcpdump")
@pytest.mark.parametrize(
    "flags", ["", "-tt", "-ttt", "-tttt", "-ttttt", "-q", "-v", "-X", "-# --nano"]
)
def test_what_tcpdump_prints_is_the_same_trace_as_the_capture(flags, capture, run, monkeypatch):
    monkeypatch.setenv("TZ", "UTC")
    path, expected = capture
    framed, plain = (
        tl.load(run("tcpdump", path, *flags.split(), *e).encode()) for e in (["-e"], [])
    )
    for trace in (framed, plain):
        assert_allclose(trace.times, expected.times, rtol=0, atol=1e-12)
    assert_array_equal(framed.sizes, expected.sizes)
    assert notice("meaning-of-sizes", meaning=holding("on the wire")) in framed.notices
    assert_array_equal((expected.sizes - plain.sizes)[::6], 14 if flags == "-v" else 54)


@pytest.mark.parametrize("name", samples.TEXTS)
def test_small_blocks_and_binning_on_the_way_change_nothing(name, monkeypatch):
    content = samples.TEXTS[name].replace("\n", "\r\n").encode()
    whole = tl.load(content)
    monkeypatch.setattr("trafficlab.io.text.lines.BLOCK_BYTES", len(content) * 3 // 10)
    options = {"kind": "times", "unit": "ms"} if name == "link.down" else {}
    pieces = tl.load(content, **options)
    assert_array_equal(pieces.times, whole.times)
    if isinstance(whole, tl.Series):
        assert_array_equal(pieces.values, whole.values)
        assert_array_equal(
            tl.load(content, bin=4 * (whole.step or 1)).values, whole.aggregate(4).values
        )
    else:
        assert_array_equal(tl.load(content, bin=0.01, **options).values, whole.bin(0.01).values)


def test_rotated_logs_join_even_newest_first(write, tmp_path):
    lines = samples.ARRIVALS["access.log"].splitlines(keepends=True)
    write("".join(lines[25:]), "access.log")
    write(gzip.compress("".join(lines[:25]).encode()), "access.log.1.gz")
    trace = tl.load(tmp_path / "access.log*")
    assert_is_the_sample(trace)
    assert_array_equal(tl.load(tmp_path / "access.log*", bin=1).values, trace.bin(1).values)


def test_a_preview_shows_the_beginning_even_of_a_file_that_is_refused():
    seen = tl.io.preview(samples.ARRIVALS["wireshark.csv"].encode("utf-16"), rows=2)
    assert (seen.format, seen.is_capture, seen.problem) == ("Wireshark packet list", False, "")
    assert seen.columns[:2] == ("No.", "Time") and len(seen.rows) == 2
    assert seen.rows[0][-1] == '443 → 5 [ACK, PSH] a="0"'
    unclear = b"5,9,2\n1,3,7\n4,1,6,<b>\n8,2\n"
    seen = tl.io.preview(unclear)
    assert seen.columns == ("0", "1", "2") and "kind=" in seen.problem
    assert "&lt;i&gt;" in tl.io.preview(b"<i>,size\n0.5,60\n")._repr_html_()
    seen = tl.io.preview(gzip.compress(raw.pcap(raw.office())))
    assert (seen.format, seen.is_capture, seen.rows[0]) == ("pcap", True, ("0.000000000", "74"))
    assert "binary" in tl.io.preview(bytes(range(256))).problem
    assert all(tl.io.preview(content).rows for content in BINARIES.values())
