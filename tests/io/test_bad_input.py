import bz2
import gzip
import io
import json
import pickle
import struct
import tracemalloc
import zipfile
import zlib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import trafficlab as tl
from tests.io import capture_bytes as raw
from tests.io import samples
from tests.io.damage import damaged, odd_table
from tests.notices import codes, holding, notice, refused

BINARIES = samples.binaries()
FILES = (
    {name: text.encode() for name, text in samples.TEXTS.items()} | BINARIES | samples.captures()
)
MODEL = tl.models.FARIMA(0.3, ar=(0.5,))


def npy_claiming(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return samples.written(lambda file: np.lib.format.write_array_header_1_0(file, header)) + bytes(
        80
    )


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf", notice("no-numbers", held="nothing")),
        (b" \n\n# only a comment\n", "no-numbers"),
        (gzip.compress(b""), "empty"),
        (np.random.default_rng(0).bytes(5000), "format-not-read"),
        (bytes(5000), "format-not-read"),
        (b"Dear reader,\nthis is a letter.\n", "no-numbers"),
        (pickle.dumps([1.0, 2.0]), notice("format-not-read", what=holding("pickle"))),
        (samples.written(lambda file: np.save(file, np.array([{}, 1]))), "pickled"),
        (npy_claiming((10**12,)), notice("above-limit", field="points")),
        (npy_claiming((10**8,)), "cut-off"),
        (samples.written(lambda file: np.save(file, np.ones((3, 3, 3)))), "not-a-table"),
        (gzip.compress(FILES["time-size.csv"])[:-20], notice("cut-off", packing="gzip")),
        (bz2.compress(FILES["time-size.csv"])[:-20], notice("cut-off", packing="bzip2")),
        (
            gzip.compress(FILES["time-size.csv"])[:-8] + bytes(8),
            notice("damaged", what="gzip file"),
        ),
        *(
            (BINARIES[name][:-30], "damaged")
            for name in ("matrix.mat", "book.xlsx", "table.parquet")
        ),
        (b"MATLAB 7.3".ljust(124) + b"\0\x02IM", "format-not-read"),
        (b"[" * 100_000, "nested-json"),
        (
            b"1," * 20_000 + b"\n" + b"2," * 20_000,
            notice("above-limit", what="columns", field="columns"),
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_hopeless_file_is_refused_with_its_cause(content, cause):
    with refused(cause):
        tl.load(content)


def test_a_path_that_cannot_be_opened(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path, tmp_path / "*.pcap", "a\0b"):
        for use in (tl.load, tl.io.preview, tl.io.flows):
            with refused("cannot-open"):
                use(path)


def bombs():
    zeros = bytes(2**20)
    yield gzip.compress(raw.pcap([])) + gzip.compress(zeros) * 4000
    yield bz2.compress(b"0.5\n") + bz2.compress(b" " * 2**20) * 4000
    packer = zlib.compressobj()
    body = b"".join(packer.compress(zeros) for _ in range(40)) + packer.flush()
    yield BINARIES["matrix.mat"][:128] + struct.pack("<II", 15, len(body)) + body
    for name in ("a.npy", "a.csv", "[Content_Types].xml"):
        file = io.BytesIO()
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(name, b"1")
            archive.filelist[0].file_size = 3 * 2**30
        yield file.getvalue()


def test_a_compression_bomb_is_refused_in_little_memory():
    tl.load(FILES["little.pcap"])  # compiling is slow while memory is traced
    for bomb in bombs():
        tracemalloc.start()
        with refused(notice("above-limit", field="unpack_ratio")):
            tl.load(bomb)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 150e6


@pytest.mark.parametrize(
    ("field", "low", "content"),
    [
        ("points", 11, FILES["little.pcap"]),
        ("points", 39, FILES["counts.txt"]),
        ("unpacked_bytes", 100, gzip.compress(FILES["gaps.txt"])),
        ("record_bytes", 50, FILES["access.log"]),
        ("record_bytes", 100, FILES["little.pcap"]),
        ("columns", 6, FILES["wireshark.csv"]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_limit_is_named_and_can_be_moved(field, low, content, monkeypatch):
    assert len(tl.load(content)) > 10
    monkeypatch.setattr(tl.limits, field, low)
    damage = notice("damaged", cause=holding(field))  # such a record is seldom a true one
    with refused(
        damage if (field, low) == ("record_bytes", 100) else notice("above-limit", field=field)
    ):
        tl.load(content)


def outcome(source, **options):
    """The trace, or None for a refusal that has a code of its own. Anything else fails the test."""
    try:
        return tl.load(source, **options)
    except tl.TrafficLabError as error:
        assert error.notice.code != "text" and str(error).endswith((".", "?"))


@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused_and_nothing_else():
    rng = np.random.default_rng(0)
    found = [outcome(damaged(FILES[name], rng)) for name in rng.choice(sorted(FILES), 400)]
    read = [trace for trace in found if trace is not None]
    assert 100 < len(read) < 300 and all(np.isfinite(trace.duration) for trace in read)


def test_an_odd_table_is_read_or_refused_and_nothing_else():
    rng, kinds = np.random.default_rng(0), [None, *tl.io.KINDS]
    found = [outcome(odd_table(rng), kind=kinds[at % len(kinds)]) for at in range(150)]
    read = [trace for trace in found if trace is not None]
    assert 15 < len(read) < 135 and all("read-as" in codes(trace) for trace in read)


@pytest.mark.parametrize("name", sorted(samples.captures()))
def test_a_cut_capture_never_gives_packets_that_it_did_not_hold(name):
    content, whole = FILES[name], tl.load(FILES[name])
    parts = [outcome(content[:end]) for end in np.linspace(0, len(content) - 1, 12).astype(int)]
    assert parts[0] is None and len(parts[-1]) >= len(whole) - 1
    for part in filter(None, parts):
        assert (
            set(zip(part.times, part.sizes, strict=True))
            <= set(zip(whole.times, whole.sizes, strict=True))
            <= set(zip(whole.times, whole.sizes, strict=True))
        )


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    MODEL.save(path)
    return path.read_text()


def test_a_model_loads_from_an_open_file_in_any_unicode_encoding(saved):
    assert json.loads(saved)["units"]["time"] == "seconds"
    for file in (
        io.StringIO(saved),
        *(io.BytesIO(saved.encode(e)) for e in ("utf-8-sig", "utf-16")),
    ):
        assert tl.load_model(file) == MODEL


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 2', "newer-format"),
        ('"version": 1', '"version": true', "newer-format"),
        ('"seconds"', '"ms"', "units-changed"),
        ('"FARIMA"', '"os.system"', notice("unknown-choice", what="model type")),
        ('"FARIMA"', '"Model"', notice("unknown-choice", what="model type")),
        ('"d":', '"dd":', "unknown-choice"),
        ('"d": 0.3', '"d": 0.3, "d": 0.1', notice("damaged", cause="the field 'd' is given twice")),
        ('"d": 0.3', '"d": NaN', notice("damaged", cause=holding("not a finite number"))),
        ('"d": 0.3', '"d": 7', notice("out-of-range", name="d")),
        ('"d": 0.3', '"d": 1' + "0" * 400, "damaged"),
        ("[0.5]", "[" * 200 + "]" * 200, notice("damaged", cause="it is nested too deeply")),
        ("[0.5]", "[" * 10**5, notice("damaged", cause="it is nested too deeply")),
        ("{", "time,size\n", "not-a-model"),
    ],
    ids=range(13),
)
def test_a_lying_model_file_is_refused(saved, old, new, cause, write):
    assert old in saved
    with refused(cause):
        tl.load_model(write(saved.replace(old, new, 1)))


def test_a_model_file_is_read_no_further_than_the_limit(monkeypatch):
    class Endless:
        def read(self, size):
            return b" " * size

    monkeypatch.setattr(tl.limits, "model_bytes", 10**6)
    with refused(notice("above-limit", field="model_bytes")):
        tl.load_model(Endless())


@given(st.integers(0, 2**32))
def test_a_damaged_model_is_read_or_refused_and_nothing_else(saved, seed):
    content = damaged(saved.encode(), np.random.default_rng(seed))
    with suppress(tl.TrafficLabError):
        assert len(tl.load_model(io.BytesIO(content)).sample(10, seed=1)) == 10
