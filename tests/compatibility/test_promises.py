"""Programs and files from an earlier release keep working."""

import json
from pathlib import Path

import numpy as np
import pytest

import trafficlab as tl
from tests.compatibility.surface import PINNED, surface
from trafficlab.models.record import Record

SAVED = Path(__file__).with_name("saved")
MODELS = sorted(SAVED.glob("*.json"))


def still_takes(old, new):
    """Whether every call that suited the ``old`` arguments suits the ``new`` ones."""
    old, new = old.split(), new.split()
    by_position = [word.rstrip("=") for word in old[: old.index("*") if "*" in old else None]]
    by_position = [word for word in by_position if not word.startswith("**")]
    return (
        [word.rstrip("=") for word in new[: len(by_position)]] == by_position
        and all(word in new or f"{word}=" in new for word in old if word != "*")
        and all(word in old or word.endswith("=") or word.startswith("*") for word in new)
    )


def test_the_check_of_arguments_tells_a_break_from_an_addition():
    assert still_takes("n seed= * how=", "n= seed= more= * how= also=")
    broken = ("seed= n * how=", "n * seed= how=", "n seed * how=", "n seed=", "n seed= * how= must")
    assert not any(still_takes("n seed= * how=", new) for new in broken)


def test_every_pinned_name_takes_its_old_arguments_and_every_name_is_pinned():
    pinned, now = json.loads(PINNED.read_text("utf-8")), surface()
    assert pinned.keys() == now.keys()
    assert {name: now[name] for name in pinned if not still_takes(pinned[name], now[name])} == {}


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.stem)
def test_a_saved_model_opens_whole(path):
    model, saved = tl.load_model(path), json.loads(path.read_text("utf-8"))["model"]
    assert model.to_dict() == saved
    drawn = model.sample(300, seed=1)
    assert {len(each) for each in (drawn if isinstance(drawn, tuple) else [drawn])} == {300}


def test_every_type_that_can_be_saved_has_a_saved_file():
    text = "".join(path.read_text("utf-8") for path in MODELS)
    ours = [cls for cls in Record.types.values() if cls.__module__.startswith("trafficlab")]
    leaves = [cls.__name__ for cls in ours if not cls.__subclasses__()]
    assert [name for name in leaves if f'"type": "{name}"' not in text] == []


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_saved_traces_open_whole(ending):
    arrivals, series = (tl.load(SAVED / f"{kind}.{ending}") for kind in ("arrivals", "series"))
    np.testing.assert_array_equal(arrivals.times, [0, 0.1, 0.1, 2.000000001])
    assert (arrivals.sizes.tolist(), arrivals.unit) == ([60, 1500, 0, 90], "requests")
    assert (series.values.tolist(), series.step) == ([900, 20.5, 300], 0.04)
    assert (arrivals.start, arrivals.tick, series.start, series.per_second) == (
        None,
        0,
        None,
        False,
    )
    assert ("".join(series.frame_types), series.unit) == ("IBP", "bytes")
    for trace in (arrivals, series):
        assert trace.synthetic and trace.name == "synthetic sample" and "A note." in trace.notes


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_saved_dates_ticks_and_rates_open_whole(ending):
    log, rates = (tl.load(SAVED / f"{kind}-2.{ending}") for kind in ("arrivals", "series"))
    assert (log.times.tolist(), log.tick) == ([0, 0, 2, 6], 2)
    assert (rates.values.tolist(), rates.step, rates.per_second) == ([1.5, 2, 0], 60, True)
    for trace in (log, rates):
        assert trace.start.isoformat() == "2024-06-04T09:00:00.000000001+02:00"
        assert str(trace.start.tz) == "Europe/Berlin"
