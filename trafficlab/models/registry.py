"""The one list of model families. Each family's file registers it."""

from __future__ import annotations

from collections.abc import Callable

from trafficlab.core.display import Summary
from trafficlab.core.errors import refusal, unknown
from trafficlab.core.result import Result
from trafficlab.models.family import Family
from trafficlab.traces import Traffic

_FAMILIES: dict[str, Family] = {}
LISTENERS: list[Callable[[], object]] = []
"""Called after each registration, so that what is made from the registry stays current."""


class FamilyList(Result, list[Family]):
    """A list of families that prints as a short table.

    Examples
    --------
    >>> import trafficlab as tl
    >>> "poisson" in repr(tl.models.families())
    True
    """

    def summary(self) -> Summary:
        """Each family's name, title and options.

        Returns
        -------
        Summary
            A row for each family.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.models.families().summary().splitlines()[0]
        'Model families'
        """
        rows = [(f.name, f.title, ", ".join(option.name for option in f.options)) for f in self]
        return Summary.of("Model families", tables=[(("name", "title", "options"), rows)])


def register(family: Family) -> Family:
    """Offer ``family`` to ``tl.fit``, ``tl.compare`` and the workbench.

    Parameters
    ----------
    family : Family
        It replaces any family of the same name. Capitals in a name make no difference.

    Returns
    -------
    Family
        The same family.

    Examples
    --------
    >>> import trafficlab as tl
    >>> poisson = tl.models.families()[0]
    >>> tl.models.register(poisson)
    <Family: poisson()>
    """
    if not isinstance(family, Family):
        raise refusal(
            "wrong-type", "register takes a `tl.models.Family`. Wrap the fitting function in one."
        )
    _FAMILIES[family.name.lower()] = family
    for listener in LISTENERS:
        listener()
    return family


def family(given: str | Family) -> Family:
    """A family as it is, or the one registered under a name, in capitals or not."""
    if isinstance(given, Family):
        return given
    if not isinstance(given, str) or given.lower() not in _FAMILIES:
        raise unknown("model", given, sorted(each.name for each in _FAMILIES.values()))
    return _FAMILIES[given.lower()]


def is_registered(family: Family) -> bool:
    """Whether the family's name leads to this very family."""
    return _FAMILIES.get(family.name.lower()) is family


def families(trace: Traffic | None = None) -> FamilyList:
    """The registered families of models. ``help(tl.fit)`` explains each one's options.

    Parameters
    ----------
    trace : Arrivals or Series, optional
        Keep only the families that suit this trace. ``seasonal`` suits one with a cycle.

    Returns
    -------
    list of Family
        The fastest first. It prints as a table.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.models.families()[0].name
    'poisson'
    """
    suited = list(_FAMILIES.values())
    if trace is not None:
        suited = [f for f in suited if not f.objection(trace) and (not f.suits or f.suits(trace))]
    return FamilyList(sorted(suited, key=lambda f: (f.cost, f.name)))
