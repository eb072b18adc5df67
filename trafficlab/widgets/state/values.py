"""Results as JSON values. A file names types from a fixed list, and never runs code.

A tuple is a JSON list. Anything else that JSON lacks is an object with a ``type``.
"""

from __future__ import annotations

import dataclasses
import datetime
import io
import json
import math
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from trafficlab.evaluation.capacity_error import CapacityError
from trafficlab.evaluation.planning import Plan, ServerPlan
from trafficlab.evaluation.planning.curves import Curves
from trafficlab.evaluation.planning.erlang import ErlangPool
from trafficlab.evaluation.planning.headroom import Advice
from trafficlab.evaluation.planning.requirement import Requirement
from trafficlab.evaluation.planning.search import Congestion
from trafficlab.evaluation.planning.server_plan import Roster
from trafficlab.evaluation.planning.target import ServiceTarget
from trafficlab.evaluation.question import Question
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.evaluation.variation import Variation
from trafficlab.models import Model, load_model, record
from trafficlab.models.family import Target
from trafficlab.models.gaussian.inference import Portmanteau, ResidualTests
from trafficlab.traces.dates import date_text, timestamp

RESULTS: dict[str, Any] = {
    "queue error": QueueError,
    "capacity error": CapacityError,
    "variation": Variation,
    "fitted statistic": Target,
    "residual tests": ResidualTests,
    "portmanteau test": Portmanteau,
    "question": Question,
    "target": ServiceTarget,
    "link plan": Plan,
    "requirement": Requirement,
    "advice": Advice,
    "congestion": Congestion,
    "curves": Curves,
    "server plan": ServerPlan,
    "erlang pool": ErlangPool,
    "roster": Roster,
}
"""The name in a file, and today's class. Fields are saved by name, without a leading underscore."""

UPGRADES: list[Callable[[dict[str, Any]], None]] = []
"""The first changes a JSON object of version 1 in place into one of version 2, and so on.

A class may move, be renamed or gain a field with a default. Any other change needs a step here.
"""

_DTYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}


def plain(value: Any) -> Any:
    """``value`` as JSON. It raises ``TypeError`` for what a file cannot hold."""
    import pandas as pd

    for name, kind in RESULTS.items():
        if type(value) is kind:
            fields = {key: plain(getattr(value, field)) for key, field in _fields(kind).items()}
            return {"type": name, **fields} | ({"factor": _real(value)} if _is_factor(kind) else {})
    if isinstance(value, datetime.date | np.datetime64):
        return {"type": "date", "value": date_text(pd.Timestamp(value))}
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return _real(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    if isinstance(value, list | range):
        return {"type": "list", "items": plain(tuple(value))}
    if isinstance(value, Mapping):
        return {"type": "dict", "items": plain(tuple(value.items()))}
    if isinstance(value, Model) and type(value).__module__.startswith("trafficlab."):
        return {"type": "model", "file": model_file(value).decode()}  # a user's might not open
    if isinstance(value, pd.Index):
        return {"type": "index", "name": plain(value.name), "items": plain(tuple(value))}
    if isinstance(value, np.ndarray) and value.dtype.kind in _DTYPES:
        items = [
            _real(item) if isinstance(item, float) else item for item in value.ravel().tolist()
        ]
        dtype = _DTYPES[value.dtype.kind]
        return {"type": "array", "dtype": dtype, "shape": list(value.shape), "items": items}
    raise TypeError(f"a study cannot hold a {type(value).__name__}")


def plain_named(values: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the named ``values`` that a file can hold."""
    found = {}
    for name, value in values.items():
        with suppress(TypeError, RecursionError):
            found[str(name)] = plain(value)
    return found


def built(value: Any) -> Any:
    """What ``plain`` was given."""
    import pandas as pd

    if isinstance(value, list):
        return tuple(map(built, value))
    if not isinstance(value, dict):
        return value
    fields = built_named(value)
    match name := fields.pop("type"):
        case "float":
            return float(fields["value"])
        case "date":
            return timestamp("A date", fields["value"])
        case "list":
            return list(fields["items"])
        case "dict":
            return dict(fields["items"])
        case "model":
            return load_model(io.StringIO(fields["file"]))
        case "index":
            return pd.Index(list(fields["items"]), name=fields["name"])
        case "array" if fields["dtype"] in _DTYPES.values():
            return np.array(fields["items"], fields["dtype"]).reshape(fields["shape"])
    kind = RESULTS[name]
    factor = fields.pop("factor") if _is_factor(kind) else None
    given = {_fields(kind)[key]: item for key, item in fields.items()}
    if factor is None:
        return kind(**given)
    result = kind(factor)
    vars(result).update(given)
    return result


def built_named(values: Mapping[str, Any]) -> dict[str, Any]:
    """What ``plain_named`` kept."""
    return {name: built(value) for name, value in values.items()}


def model_file(model: Model) -> bytes:
    """A model has its own format, with its own versions."""
    document = {"format": record.FORMAT, "version": record.VERSION, "model": model.to_dict()}
    return json.dumps(document, allow_nan=False).encode()


def upgrade(value: Any, version: int) -> None:
    """Bring the JSON of an older file up to date, in place."""
    for step in UPGRADES[version - 1 :]:
        _visit(value, step)


def _visit(value: Any, step: Callable[[dict[str, Any]], None]) -> None:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            _visit(item, step)
    if isinstance(value, dict):
        step(value)


def _real(value: float) -> Any:
    return float(value) if math.isfinite(value) else {"type": "float", "value": str(float(value))}


def _is_factor(kind: type) -> bool:
    return issubclass(kind, float)


def _fields(kind: type) -> dict[str, str]:
    """The fields of a class, by their names in a file."""
    if dataclasses.is_dataclass(kind):
        names = [field.name for field in dataclasses.fields(kind) if field.init]
    else:
        names = list(kind.__annotations__)
    return {name.removeprefix("_"): name for name in names}
