"""Writes Parquet, with the trace's labels in the file's metadata."""

from __future__ import annotations

from typing import BinaryIO

import pyarrow as pa
import pyarrow.parquet as pq

from trafficlab.io import labels
from trafficlab.io.notes import Notes
from trafficlab.io.writers.csv import columns_of
from trafficlab.traces import Trace


def write(trace: Trace, file: BinaryIO, notes: Notes) -> None:
    """Write the same columns as CSV has."""
    table = pa.table(columns_of(trace), metadata={labels.KEY: labels.describe(trace)})
    pq.write_table(table, file, write_page_checksum=True)
