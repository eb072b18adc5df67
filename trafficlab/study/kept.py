"""What a study keeps. Nothing here changes, so a save can read it while work goes on."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from trafficlab.core.errors import Notice, doubt
from trafficlab.evaluation.diagnostics import Diagnostics, Evidence
from trafficlab.evaluation.fitting import Fit
from trafficlab.evaluation.queue_error import QueueError
from trafficlab.evaluation.ranking import Ranking
from trafficlab.planning import Plan, ServerPlan
from trafficlab.traces import Traffic

_TWINS = 8


@dataclass(frozen=True, eq=False)
class KeptFit:
    """A kept fit, which the generated code calls ``variable``. It has a ``color`` while ticked."""

    fit: Fit
    variable: str
    label: str
    color: int | None = None
    error: QueueError | None = None
    evidence: Evidence | None = None

    @property
    def twins(self) -> int:
        """How many twins judge it, even if a comparison dropped it after fewer."""
        return self.error.twins if self.error and not self.error.dropped else _TWINS


@dataclass(frozen=True, eq=False)
class KeptPlan:
    """A ``plan`` for the fit that the script calls ``source``, or for the trace if that is None."""

    plan: Plan | ServerPlan
    variable: str
    source: str | None
    arguments: Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class Reading:
    """A ``whole`` trace as it was loaded, which its parts share.

    An upload has its ``content``. A file on disk has a ``stamp``, its size and time of change.
    """

    whole: Traffic
    path: Any = None
    content: bytes | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    doubts: tuple[Notice, ...] = ()
    stamp: tuple[int, ...] | None = None

    @property
    def file(self) -> tuple[Any, bytes | None] | None:
        """The first two arguments of ``Study.load_file``, if it came from a file."""
        return None if self.path is None else (self.path, self.content)


@dataclass(frozen=True, eq=False)
class UnreadFit:
    """A fit as it was ``saved``, whose ``model`` file was ``refused`` here."""

    saved: Mapping[str, Any]
    model: bytes
    refused: Notice

    @property
    def notice(self) -> Notice:
        """What to tell the user."""
        return doubt(
            "fit-unread",
            "{label} stays in the file, but cannot be shown: the class {given!r} is not defined."
            if self.refused.code == "unknown-choice"
            else "{label} stays in the file, but cannot be shown: {cause}",
            "If the model is your own, define its class and open the study again.",
            label=self.saved["label"],
            given=self.refused.values.get("given"),
            cause=self.refused.text,
        )


@dataclass(frozen=True, eq=False)
class SetAside:
    """Unread ``fits``, and the saved form of the ``ranking`` that is shown without them."""

    fits: tuple[UnreadFit, ...] = ()
    ranking: Ranking | None = None
    saved_ranking: dict[str, Any] | None = None


@dataclass(frozen=True, eq=False)
class KeptTrace:
    """A trace with all the work on it. A script of several traces calls it ``variable``.

    ``code`` holds its lines of the script, in which it is called ``trace``. ``judged`` holds the
    errors on it of other traces' fits, by their variables.
    """

    label: str
    variable: str
    reading: Reading
    trace: Traffic
    code: Mapping[str, str]
    entries: tuple[KeptFit, ...] = ()
    ranking: Ranking | None = None
    plans: tuple[KeptPlan, ...] = ()
    judged: Mapping[str, QueueError] = field(default_factory=dict)
    diagnostics: Diagnostics | None = None
    aside: SetAside = field(default_factory=SetAside)
    span: tuple[Any, Any] | None = None
    """The start and stop by which a part was chosen."""

    @property
    def has_work(self) -> bool:
        """Whether dropping it would lose a result."""
        results = self.entries or self.plans or self.judged or self.aside.fits
        return bool(results) or self.ranking is not None


@dataclass(frozen=True, eq=False)
class Refusal:
    """A load that was refused: the arguments of ``Study.load_file``, and the ``notice``."""

    path: Any
    content: bytes | None
    options: Mapping[str, Any]
    notice: Notice

    @property
    def message(self) -> str:
        """The notice as text."""
        return str(self.notice)


def stamp_of(path: Any) -> tuple[int, ...] | None:
    """A file's size and time of change, which tell cheaply that it is as it was."""
    try:
        found = os.stat(os.path.expanduser(path))
    except (OSError, TypeError, ValueError):
        return None
    return found.st_size, found.st_mtime_ns
