"""The question put to the planner."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from trafficlab.core import checks
from trafficlab.core.errors import TrafficLabError


@dataclass(frozen=True)
class ServiceTarget:
    """At most ``share`` may miss: by waiting longer than ``delay``, or else by being lost.

    The buffer is sought if the ``capacity`` is given, and otherwise the capacity.
    """

    share: float
    delay: float = math.inf
    buffer: float = math.inf
    capacity: float | None = None

    @classmethod
    def of(cls, delay: Any, quantile: Any, loss: Any, buffer: Any, capacity: Any) -> ServiceTarget:
        """The target that the arguments of ``plan`` describe."""
        if delay is not None and loss is None and buffer is None and capacity is None:
            level = 0.99 if quantile is None else checks.number("quantile", quantile, 0, 1)
            return cls(1 - level, delay=checks.positive("delay", delay))
        if loss is not None and delay is None and quantile is None:
            share = checks.number("loss", loss, 0, 1)
            if buffer is not None and capacity is None:
                return cls(share, buffer=checks.positive("buffer", buffer))
            if capacity is not None and buffer is None:
                return cls(share, capacity=checks.positive("capacity", capacity))
        raise TrafficLabError(
            "Ask one of three questions: delay= with quantile= gives the capacity, loss= with "
            "buffer= gives the capacity, and loss= with capacity= gives the buffer."
        )

    @property
    def sought(self) -> str:
        """``"capacity"`` or ``"buffer"``."""
        return "capacity" if self.capacity is None else "buffer"

    @property
    def counts_loss(self) -> bool:
        """Whether a miss is a loss, rather than a long wait."""
        return self.delay == math.inf

    def link(self, value: float) -> tuple[float, float]:
        """The capacity and the buffer, when what is sought has this ``value``."""
        return (value, self.buffer) if self.capacity is None else (self.capacity, value)
