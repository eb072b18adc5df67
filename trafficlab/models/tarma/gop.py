"""A repeating pattern of frame types, each with its own distribution."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from trafficlab.core.checks import Floats, Ints
from trafficlab.core.errors import TrafficLabError
from trafficlab.models.empirical import Empirical
from trafficlab.models.record import Record
from trafficlab.models.tarma.polynomial import Polynomial

LONGEST_PATTERN = 10_000
MOST_TYPES = 32


@dataclass(frozen=True, eq=False, repr=False)
class GOP(Record):
    """A group of pictures: the frame types of ``pattern`` take turns on one Gaussian background.

    ``transforms`` has one transform for each type: a dictionary, or a list in the order in which
    the types first appear. With ``typed=False``, samples do not carry the types.

    >>> GOP("IPPP", {"I": Polynomial([9000, 900]), "P": Polynomial([2000, 400])})
    <GOP: IPPP>
    """

    pattern: Any
    transforms: Any
    typed: bool = True

    def __post_init__(self) -> None:
        pattern = tuple(self.pattern) if np.iterable(self.pattern) else ()
        if not (0 < len(pattern) <= LONGEST_PATTERN and all(isinstance(t, str) for t in pattern)):
            raise TrafficLabError(
                f"A pattern is 1 to {LONGEST_PATTERN:,} frame types, such as 'IBBPBB'."
            )
        self._set(pattern=tuple(map(str, pattern)), typed=bool(self.typed))
        given = self.transforms
        if isinstance(given, Mapping):
            given = [given.get(name) for name in self.frame_types]
        if not (
            isinstance(given, list | tuple)
            and len(given) == len(self.frame_types) <= MOST_TYPES
            and all(isinstance(each, Polynomial | Empirical) for each in given)
        ):
            raise TrafficLabError(
                f"Give a Polynomial or an Empirical for each frame type, of which there may be "
                f"{MOST_TYPES}: {', '.join(self.frame_types[: MOST_TYPES + 1])}."
            )
        self._set(transforms=tuple(given))

    @property
    def frame_types(self) -> tuple[str, ...]:
        """The frame types, in the order of ``transforms``."""
        return tuple(dict.fromkeys(self.pattern))

    def __repr__(self) -> str:
        return f"<GOP: {self._spelled}>"

    @property
    def _spelled(self) -> str:
        shown = ("" if max(map(len, self.frame_types)) == 1 else " ").join(self.pattern[:36])
        return f"{shown}… ({len(self.pattern)} steps)" if len(self.pattern) > 36 else shown

    @cached_property
    def _codes(self) -> Ints:
        return self._coded(np.array(self.pattern))

    def _coded(self, frame_types: NDArray[np.str_]) -> Ints:
        """Each frame's place in ``frame_types``, or -1 for a type that the pattern lacks."""
        codes = np.full(frame_types.size, -1)
        for code, name in enumerate(self.frame_types):
            codes[frame_types == name] = code
        return codes

    def _shaped(self, normal: Floats, codes: Ints) -> Floats:
        values = np.empty(normal.size)
        for code, transform in enumerate(self.transforms):
            chosen = np.flatnonzero(codes == code)
            values[chosen] = transform.from_normal(normal[chosen])
        return values
