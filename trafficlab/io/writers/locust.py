"""Writes a Locust script that sends an HTTP request at each of the trace's times."""

from __future__ import annotations

from typing import BinaryIO

from trafficlab.io.notes import Notes
from trafficlab.io.writers.load_test import write_script
from trafficlab.traces import Trace


def write(trace: Trace, file: BinaryIO, notes: Notes) -> None:
    """Write the script. The target and the request are given when it is run."""
    write_script(trace, file, notes, "locust.py.in", ascii)
