"""What every model is: an immutable set of parameters that can make traffic, and be saved."""

from __future__ import annotations

from collections.abc import Iterable
from typing import IO, Any

import numpy as np

from trafficlab.core import checks
from trafficlab.core.atomic import PathLike
from trafficlab.core.checks import Floats, Seed
from trafficlab.core.display import Summarised, Summary, figure
from trafficlab.core.errors import TrafficLabError
from trafficlab.core.limits import limits
from trafficlab.models.record import Record, load_record, save_record
from trafficlab.models.twin import Sampler, make_twin
from trafficlab.traces import Arrivals, Series, Traffic

_PARAMS_IN_A_REPR = 6


class Model(Record, Summarised):
    """The base of all models. A subclass is a frozen dataclass, whose fields are saved."""

    @property
    def title(self) -> str:
        """A short name, such as ``FARIMA(1,d,1)``."""
        return type(self).__name__

    @property
    def params(self) -> dict[str, float]:
        """The parameters worth reading, by name."""
        raise NotImplementedError

    @property
    def n_params(self) -> int:
        """How many numbers define the model."""
        return self.count_numbers()

    @property
    def equation(self) -> str:
        """The defining equation with the numbers filled in, where there is one."""
        return ""

    def sample(self, n: int, seed: Seed = None) -> Traffic:
        """A synthetic trace of ``n`` arrivals or steps, of the model's own kind."""
        raise NotImplementedError

    def twin(self, trace: Traffic, n: int | None = None, seed: Seed = None) -> Traffic:
        """A synthetic trace of the same kind, units and fields as ``trace``, and of its length."""
        length = None if n is None else sample_size(n)
        return make_twin(
            self._twin_sampler(trace), self.title, trace, length, checks.generator(seed)
        )

    def save(self, path: PathLike) -> None:
        """Write versioned JSON, which ``tl.load_model`` reads."""
        save_record(self, path)

    def summary(self) -> Summary:
        """The equation and the parameters."""
        lines = [self.equation] if self.equation else []
        return Summary.of(self.title, lines=lines, tables=[((), list(self.params.items()))])

    def __repr__(self) -> str:
        shown = list(self.params.items())[:_PARAMS_IN_A_REPR]
        return f"<{self.title}: {', '.join(f'{name}={figure(value)}' for name, value in shown)}>"

    def _twin_sampler(self, trace: Traffic) -> Sampler:
        """What draws the numbers of a twin of ``trace``."""
        return self.sample

    def _series(
        self, values: Floats, step: float | None, unit: str, types: Iterable[str] | None = None
    ) -> Series:
        return Series(values, step, types, name=self.title, synthetic=True, unit=unit)

    def _arrivals(self, gaps: Floats, sizes: Floats | None = None, **units: Any) -> Arrivals:
        return Arrivals.from_gaps(gaps, sizes, name=self.title, synthetic=True, **units)


def sample_size(n: Any) -> int:
    """The checked length of a sample."""
    length = checks.whole("n", n, 1)
    limits.check("points", length, "samples", "Ask for fewer at a time")
    return length


def start_sample(n: Any, seed: Seed) -> tuple[int, np.random.Generator]:
    """The checked arguments of ``sample``."""
    return sample_size(n), checks.generator(seed)


def load_model(path: PathLike | IO[Any]) -> Model:
    """The model that ``model.save(path)`` wrote. The same seed gives the same samples again."""
    record = load_record(path)
    if not isinstance(record, Model):
        raise TrafficLabError(f"{path} holds only a part of a model. Save the whole model again.")
    return record
