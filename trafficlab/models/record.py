"""Models as versioned JSON. A file names types from a fixed list, and never runs code."""

from __future__ import annotations

import dataclasses
import json
import re
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from trafficlab.core.atomic import PathLike, atomic_write
from trafficlab.core.errors import TrafficLabError, unknown
from trafficlab.core.limits import limits

FORMAT = "trafficlab-model"
VERSION = 1
_UNITS = {"time": "seconds", "rate": "per second", "size": "bytes unless a unit field says other"}
_NUMBER_LIST = re.compile(r"\[\n[-+.,eE0-9\s]+\]")


class Record:
    """A frozen dataclass of numbers, text, arrays, tuples and other records.

    Its class name and field names are the file format. ``__post_init__`` must check every field
    and turn lists into arrays or tuples, because a file's content arrives there unchecked.
    """

    types: ClassVar[dict[str, type[Record]]] = {}

    def __init_subclass__(cls) -> None:
        Record.types.setdefault(cls.__name__, cls)

    def to_dict(self) -> dict[str, Any]:
        """The record as plain JSON values."""
        fields = [field.name for field in dataclasses.fields(self) if field.init]  # type: ignore[arg-type]
        return {"type": type(self).__name__, **{f: _plain(getattr(self, f)) for f in fields}}

    def count_numbers(self) -> int:
        """How many numbers the record holds, apart from its time step."""
        return _count(self.to_dict())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Record) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(type(self))

    def _set(self, **checked: Any) -> None:
        """Store checked fields, from ``__post_init__``."""
        for name, value in checked.items():
            object.__setattr__(self, name, value)


def save_record(record: Record, path: PathLike) -> None:
    """Write a record. Floats keep every digit, so the same seed gives the same samples."""
    document = {"format": FORMAT, "version": VERSION, "units": _UNITS, "model": record.to_dict()}
    text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
    text = _NUMBER_LIST.sub(lambda numbers: json.dumps(json.loads(numbers[0])), text)
    with atomic_write(path) as file:
        file.write(f"{text}\n".encode())


def load_record(path: PathLike) -> Record:
    """Read a record that ``save_record`` wrote."""
    remedy = "Give a file written by model.save(path); traces open with tl.load."
    try:
        file = Path(path).expanduser()
        limits.check("model_bytes", file.stat().st_size, "bytes of model", "Check the file")
        document = json.loads(file.read_bytes())
        if not isinstance(document, dict) or document.get("format") != FORMAT:
            raise TrafficLabError(f"it is not a TrafficLab model. {remedy}")
        if document.get("version") != VERSION:
            raise TrafficLabError(
                f"its format version is {document.get('version')!r}, and this release reads "
                f"version {VERSION}. Upgrade TrafficLab."
            )
        record = _built(document["model"])
        if not isinstance(record, Record):
            raise TypeError("it holds no model")
        return record
    except TrafficLabError as error:
        raise TrafficLabError(f"Cannot load {path}: {error}") from None
    except OSError as error:
        raise TrafficLabError(f"Cannot open {path}: {error.strerror}. Check the path.") from None
    except (ValueError, TypeError, LookupError, AttributeError, RuntimeError, ArithmeticError) as e:
        raise TrafficLabError(f"Cannot load {path}: it is damaged ({e}). {remedy}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, Record):
        return value.to_dict()
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


def _built(value: Any) -> Any:
    if isinstance(value, list):
        return [_built(item) for item in value]
    if not isinstance(value, dict):
        return value
    if value.get("type") not in Record.types:
        raise unknown("model type", value.get("type"), sorted(Record.types))
    return Record.types[value["type"]](**{k: _built(v) for k, v in value.items() if k != "type"})


def _count(value: Any) -> int:
    if isinstance(value, dict):
        return sum(_count(item) for key, item in value.items() if key != "step")
    if isinstance(value, list):
        return sum(map(_count, value))
    return int(isinstance(value, int | float) and not isinstance(value, bool))
