"""The synthetic capture and the exercises of the notebook on your own capture."""

from __future__ import annotations

import atexit
import shutil
import tempfile
from functools import cache
from pathlib import Path

import numpy as np

from trafficlab import datasets
from trafficlab.core.errors import quiet
from trafficlab.course.exercise import Exercise
from trafficlab.course.start import sample_packets
from trafficlab.io.load import load
from trafficlab.traces import Arrivals, Series

_SECONDS = 120
_WINDOWS = (0.01, 0.1, 1.0)  # judgement: seconds, at which a student's function is tried
_FILE_HEADER = 24
_RECORD = np.dtype([("seconds", "<u4"), ("microseconds", "<u4"), ("rest", "V50")])
VIDEO_PORT, VOICE_PORT, DATA_PORT = 5004, 5006, 2049


@cache
def make_capture() -> Path:
    """A synthetic capture of video, voice and data, in a folder that lasts as long as Python runs.

    >>> load(make_capture(), port=VOICE_PORT)
    <Arrivals: synthetic-office.pcap · 6,000 packets · 120 s>
    """
    folder = Path(tempfile.mkdtemp(prefix="trafficlab-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    path, parts = folder / "synthetic-office.pcap", []
    calls = np.arange(50 * _SECONDS) / 50 + np.random.default_rng(7).uniform(
        0, 0.002, 50 * _SECONDS
    )
    flows: dict[int, Arrivals | Series] = {
        VIDEO_PORT: datasets.load("synthetic-video").between(0, _SECONDS),
        VOICE_PORT: Arrivals(calls, np.full(calls.size, 214), synthetic=True),
        DATA_PORT: datasets.load("synthetic-lan").between(0, _SECONDS),
    }
    for host, (port, trace) in enumerate(flows.items(), start=1):
        with quiet():  # frames are meant to be split into packets
            trace.save(path, host=host, port=port, max_frame=1518, headers_only=True)
        parts.append(np.fromfile(path, _RECORD, offset=_FILE_HEADER))
    records = np.concatenate(parts)
    records = records[np.lexsort((records["microseconds"], records["seconds"]))]
    path.write_bytes(path.read_bytes()[:_FILE_HEADER] + records.tobytes())
    return path


def _voice_kilobits() -> float:
    per_second = load(make_capture(), port=VOICE_PORT, bin=1, of="bytes")
    return float(np.mean(per_second)) * 8 / 1000  # type: ignore[arg-type]


def _busiest_tenth() -> float:
    return float(np.max(load(make_capture(), bin=0.1)))  # type: ignore[arg-type]


def _camera_scv() -> float:
    gaps = np.array([0, 0, 0, 0, 0, 0.04])
    return float(gaps.var() / gaps.mean() ** 2)


def _busiest_windows() -> list[int]:
    times = sample_packets().times
    ends = [np.searchsorted(times, times + width) for width in _WINDOWS]
    return [int(np.max(end - np.arange(times.size))) for end in ends]


EXERCISES = {
    "capture-1": Exercise(_voice_kilobits, "Load with port=5006; a byte is 8 bits.", 0.5),
    "capture-2": Exercise(_busiest_tenth, "Load with bin=0.1, then take the largest value."),
    "capture-3": Exercise(
        lambda: 0.108, 'Pass kind="gaps" and unit="ms", then ask for .duration.', 1e-6
    ),
    "capture-4": Exercise(_camera_scv, "Of every k gaps, all but one are zero.", 0.01),
    "capture-5": Exercise(
        _busiest_windows,
        "It is enough to try the intervals that start, or end, at a packet.",
        trial=lambda busiest: [busiest(sample_packets().times, width) for width in _WINDOWS],
    ),
}
