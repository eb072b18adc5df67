"""How a table's columns are inferred: each question has a list of rules, and the first decides.

A rule is a pure function of the ``Facts``. It returns a ``Clue``, or None if it does not apply.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from trafficlab.core.checks import Floats
from trafficlab.core.errors import Notice
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.tables.column import Column
from trafficlab.io.tables.table import Origin


@dataclass(frozen=True)
class Facts:
    """A table's first block, the caller's options, and the answers so far."""

    columns: list[Column]
    options: Options
    taken: list[Column]
    """The columns that ``size=`` and ``service=`` name."""
    kind: str = ""
    time: Any = None
    """The ``Column`` of times or gaps, or the one that is being judged as such."""
    values: list[Column] = field(default_factory=list)
    """The columns that may hold sizes, or the values of a series."""
    seconds: Callable[[], Floats] | None = None
    """Reads the block's times."""

    @property
    def origin(self) -> Origin:
        """What the format itself says."""
        return self.columns[0].table.origin

    @property
    def free(self) -> list[Column]:
        """The columns that are not taken."""
        return [column for column in self.columns if column not in self.taken]

    @property
    def numeric(self) -> list[Column]:
        """The free columns of numbers. One that numbers the rows counts only as a last resort."""
        numeric = [column for column in self.free if column.type == "number"]
        return [c for c in numeric if not c.counts_rows] or ([] if self.taken else numeric)


class Clue(NamedTuple):
    """A rule's evidence: the ``answer``, and what the user should know of it."""

    answer: Any
    notice: Notice | None = None


Rule = Callable[[Facts], Clue | None]


def decide(rules: Sequence[Rule], facts: Facts, notes: Notes) -> Any:
    """The answer of the first rule that applies, or None. Its notice goes to ``notes``."""
    answer, notice = next(filter(None, (rule(facts) for rule in rules)), Clue(None))
    notes.add(*filter(None, [notice]))
    return answer
