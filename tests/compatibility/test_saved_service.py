"""Saved traces with service times keep opening whole."""

from pathlib import Path

import pytest

import trafficlab as tl

SAVED = Path(__file__).with_name("saved")


@pytest.mark.parametrize("ending", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("name", "sizes"), [("service", [60, 1500, 0, 90]), ("service-only", None)]
)
def test_saved_service_times_open_whole(name, sizes, ending):
    log = tl.load(SAVED / f"{name}-2.{ending}")
    assert log.service.tolist() == [0.1, 2, 0, 1234.000000001]
    assert (None if log.sizes is None else log.sizes.tolist()) == sizes
    assert (log.times.tolist(), log.tick, log.unit) == ([0, 0, 2, 6], 2, "requests")
    assert log.synthetic and log.start.isoformat() == "2024-06-04T09:00:00+02:00"
