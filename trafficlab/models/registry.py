"""The one list of model families. Each family's file registers it."""

from __future__ import annotations

from trafficlab.core.errors import unknown
from trafficlab.models.family import Family
from trafficlab.traces import Traffic

_FAMILIES: dict[str, Family] = {}


def register(family: Family) -> Family:
    """Offer ``family`` to ``tl.fit``, ``tl.compare`` and the workbench."""
    _FAMILIES[family.name] = family
    return family


def family(name: str) -> Family:
    """The family that ``tl.fit`` knows as ``name``."""
    if not isinstance(name, str) or name.lower() not in _FAMILIES:
        raise unknown("model", name, sorted(_FAMILIES))
    return _FAMILIES[name.lower()]


def families(trace: Traffic | None = None) -> list[Family]:
    """Every family, or those that suit ``trace``, the fastest first.

    >>> families()[0].name
    'poisson'
    """
    suited = [f for f in _FAMILIES.values() if trace is None or not f.objection(trace)]
    return sorted(suited, key=lambda f: (f.cost, f.name))
