"""Files, caches and workers that are not as they should be."""

import io
import json
import multiprocessing
import os
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import trafficlab as tl
from tests.notices import holding, notice, refused, warned
from trafficlab.extension.notebooks import copy_tutorials

TRACE = tl.Arrivals([0, 1, 3], [60, 70, 80])


def test_a_read_only_file_is_refused_and_kept(tmp_path):
    (old := tmp_path / "old.csv").write_text("mine")
    old.chmod(0o444)
    with refused(notice("cannot-write", cause="it is read-only")):
        TRACE.save(old)
    assert old.read_text() == "mine" and os.listdir(tmp_path) == ["old.csv"]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
@pytest.mark.parametrize("ending", ["pcap", "parquet"])
def test_a_named_pipe_is_written_through(tmp_path, ending):
    os.mkfifo(pipe := tmp_path / f"pipe.{ending}")
    read = []
    reader = threading.Thread(target=lambda: read.append(pipe.read_bytes()), daemon=True)
    reader.start()
    TRACE.save(pipe)
    reader.join(60)
    assert pipe.is_fifo() and tl.load(read[0]).sizes.tolist() == [60, 70, 80]


def test_a_folder_is_not_a_file_to_write(tmp_path):
    with refused(notice("cannot-write", cause="Is a directory")):
        TRACE.save(tmp_path, format="csv")


def test_two_matrices_are_saved_together_or_not_at_all(tmp_path):
    (d0 := tmp_path / "d0.txt").write_text("mine")
    with refused(notice("cannot-write", path=holding("d1.txt"))):
        tl.models.MAP.two_state(1, 3, 0.5).save(d0, tmp_path / "nowhere" / "d1.txt")
    assert d0.read_text() == "mine" and os.listdir(tmp_path) == ["d0.txt"]


def test_the_frames_of_a_pcap_fit_an_ethernet_or_it_is_said(tmp_path):
    def saved(sizes, **options):
        tl.Arrivals(np.arange(len(sizes)), sizes).save(tmp_path / "out.pcap", **options)
        return tl.load(tmp_path / "out.pcap").sizes.tolist()

    with warned(notice("checksum-dropped", count=2)):
        assert saved([64, 1514, 1515, 1518]) == [64, 1514, 1511, 1514]
    assert saved([64, 1518], max_frame=1518) == [64, 1518]
    with warned(notice("frames-too-long", ethernet=1514)):
        assert saved([1518, 3000]) == [1518, 3000]
    assert saved([1518, 3000], max_frame=1514) == [759, 759, 1500, 1500]


def test_a_flow_prints_on_a_windows_console(tmp_path):
    TRACE.save(tmp_path / "one.pcap")
    assert b"192.0.2.1:49152 -> " in str(tl.io.flows(tmp_path / "one.pcap")).encode("cp1252")


@pytest.mark.slow
def test_the_callers_limits_reach_workers_in_other_processes(monkeypatch):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        monkeypatch.setattr(tl.limits, "points", 50)
        with refused(notice("above-limit", limit=50)):
            tl.queue_error(TRACE, tl.models.FGN(0.7, 1e-3, 1e-9, step=1e-3), 2, executor=pool)


LOOP = """
import sys
from numba.core import caching
from trafficlab.queueing.lindley import lindley

def full(*_):
    raise OSError(28, "No space left on device")

if sys.argv[1:]:
    caching.IndexDataCacheFile._open_for_write = full
print(lindley(1.0, 2.0, 0.5), len(lindley.stats.cache_hits))
"""


@pytest.mark.slow
def test_a_full_disk_or_a_damaged_cache_costs_only_a_compilation(tmp_path):
    def run(*arguments):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
        command = [sys.executable, "-c", LOOP, *arguments]
        return subprocess.check_output(command, env=environment, text=True).split()

    assert run("full") == run() == ["2.5", "0"]
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert [run(), run()] == [["2.5", "0"], ["2.5", "1"]]


def test_a_tutorial_that_is_cut_short_is_copied_again(tmp_path, monkeypatch):
    class Full(io.FileIO):
        def write(self, content):
            super().write(content[:10])
            raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        usual = Path.open
        patch.setattr(
            Path, "open", lambda p, mode: Full(p, "x") if mode == "xb" else usual(p, mode)
        )
        copy_tutorials(tmp_path)
    assert json.loads(copy_tutorials(tmp_path).first.read_text("utf-8"))["cells"]
