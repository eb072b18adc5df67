"""Opens a saved model."""

from __future__ import annotations

from typing import IO, Any

from trafficlab.core.atomic import PathLike
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.base import Model
from trafficlab.models.record import load_record


def load_model(path: PathLike | IO[Any]) -> Model:
    """The model that ``model.save(path)`` wrote. The same seed gives the same samples again."""
    record = load_record(path)
    if not isinstance(record, Model):
        raise TrafficLabError(f"{path} holds only a part of a model. Save the whole model again.")
    return record
