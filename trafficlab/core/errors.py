"""Refusals, doubts and notes. Each is a ``Notice``, which errors, warnings and results carry."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any

from trafficlab.core.data import as_data
from trafficlab.core.words import joined, mentions, words


@dataclass(frozen=True, repr=False)
class Notice:
    """A refusal, a doubt or a note, as data. Its ``code`` stays the same in later releases.

    Parameters
    ----------
    code : str
        What it is about, such as ``"overloaded"``. Plain text from your own code, or from a file
        that holds no codes, has the code ``"text"``.
    text : str
        The whole message. Its words may change in a later release.
    kind : {"refusal", "doubt", "note"}, default "doubt"
        A refusal ends the work, a doubt could change the answer, and a note says what was done.
    values : dict, optional
        The figures and names in the message, as JSON values.
    remedies : tuple of dict, optional
        Each holds arguments to add to the call. An argument that is None is to be left out.
    brief : str, optional
        What was found, without the advice. If left out, the whole text.

    Examples
    --------
    >>> import trafficlab as tl
    >>> rows = b"0.1\\n0.2\\noops\\n0.4\\n0.6\\n"
    >>> try:
    ...     tl.load(rows)
    ... except tl.TrafficLabError as error:
    ...     notice = error.notice
    >>> notice.code, notice.values["cell"], notice.remedies
    ('not-a-number', 'oops', ({'bad_rows': 'skip'},))
    >>> len(tl.load(rows, **notice.remedies[0]))
    4
    """

    code: str
    text: str
    kind: str = "doubt"
    values: Mapping[str, Any] = field(default_factory=dict, compare=False)
    remedies: tuple[dict[str, Any], ...] = field(default=(), compare=False)
    brief: str = field(default="", compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "brief", self.brief or self.text)

    def __str__(self) -> str:
        return str(self.text)

    def __repr__(self) -> str:
        return f"<{self.kind} {self.code!r}: {self.text}>"


def doubt(
    code: str, finding: str, advice: str = "", /, *, remedies: Iterable[Any] = (), **values: Any
) -> Notice:
    """A doubt from templates of ``core.words``. Its remedies are those that they offer, or more."""
    brief = words(finding, **values)
    text = joined([brief, words(advice, **values)])
    return Notice(code, text, "doubt", as_data(values), _offered(text, remedies), brief)


def note(code: str, finding: str, advice: str = "", /, **values: Any) -> Notice:
    """A note on what was done or assumed, in the same way."""
    return replace(doubt(code, finding, advice, **values), kind="note")


def refusal(code: str, template: str, /, **values: Any) -> TrafficLabError:
    """The error to raise, from a template that names the cause and the remedy."""
    return TrafficLabError(doubt(code, template, **values))


def framed(notice: Notice, template: str, /, **values: Any) -> Notice:
    """The same notice in a context, such as ``"{file}: {reason}"``. The reason is its old text."""
    text, brief = (words(template, reason=old, **values) for old in (notice.text, notice.brief))
    facts = {**notice.values, "reason": notice.text, **as_data(values)}
    remedies = _offered(text, notice.remedies)
    return replace(notice, text=text, brief=brief, values=facts, remedies=remedies)


def _offered(text: str, others: Iterable[dict[str, Any]]) -> tuple[dict[str, Any], ...]:
    found = [{each.name: as_data(each.value)} for each in mentions(text) if each.remedy]
    return (*found, *(each for each in others if each not in found))


def as_notices(
    said: str | Iterable[str | Notice], kind: str, known: Iterable[Notice] = ()
) -> tuple[Notice, ...]:
    """Notices as they are, and plain text as one of those ``known``, or else under ``"text"``."""
    by_text = {each.text: each for each in known}
    return tuple(
        each if isinstance(each, Notice) else by_text.get(each) or Notice("text", each, kind)
        for each in ([said] if isinstance(said, str | Notice) else said)
    )


class _Noticed(Exception):
    """An exception whose message is that of its ``notice``."""

    _kind: str

    def __init__(self, *given: Any) -> None:
        own = given[0] if given and isinstance(given[0], Notice) else None
        super().__init__(*([str(own)] if own else given))
        self.notice = replace(own or Notice("text", super().__str__()), kind=self._kind)


class TrafficLabError(_Noticed, ValueError):
    """A refusal. The message names the cause and the remedy.

    Attributes
    ----------
    notice : Notice
        The same as data, with a code, values and remedies.

    Examples
    --------
    >>> import trafficlab as tl
    >>> issubclass(tl.TrafficLabError, ValueError)
    True
    """

    _kind = "refusal"


class TrafficLabWarning(_Noticed, UserWarning):
    """A doubt. It also stays on the result, in its ``notices``.

    Attributes
    ----------
    notice : Notice
        The same as data, with a code, values and remedies.

    Examples
    --------
    >>> import trafficlab as tl
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as doubts:
    ...     warnings.simplefilter("always", tl.TrafficLabWarning)
    ...     overloaded = tl.queue(tl.Arrivals([0, 1, 2]), 1.5)
    >>> doubts[0].message.notice
    <doubt 'overloaded': The load is 150%, so waits grow without end. Add capacity.>
    """

    _kind = "doubt"

    @staticmethod
    def of(code: str) -> type[TrafficLabWarning]:
        """The category of the warnings with one code, by which to filter them.

        Parameters
        ----------
        code : str
            The code of a ``Notice``.

        Returns
        -------
        type
            A category for ``warnings.simplefilter``.

        Examples
        --------
        >>> import trafficlab as tl
        >>> import warnings
        >>> with warnings.catch_warnings():
        ...     warnings.simplefilter("error")
        ...     warnings.simplefilter("ignore", tl.TrafficLabWarning.of("overloaded"))
        ...     overloaded = tl.queue(tl.Arrivals([0, 1, 2]), 1.5)
        """
        return _CATEGORIES.setdefault(code, type("TrafficLabWarning", (TrafficLabWarning,), {}))

    def __reduce__(self) -> tuple[Any, ...]:
        return TrafficLabWarning, (self.notice,)  # another process lacks the categories


# A code gets a category only when asked, so other warnings remain of the class itself.
_CATEGORIES: dict[str, type[TrafficLabWarning]] = {}


class Cancelled(Exception):
    """Raise this from a ``progress`` callback to stop the work that calls it.

    Examples
    --------
    >>> import trafficlab as tl
    >>> from contextlib import suppress
    >>> def stop(fraction, message):
    ...     raise tl.Cancelled
    >>> with suppress(tl.Cancelled):
    ...     tl.fit([3, 1, 4], "poisson", progress=stop)
    """


# warnings.catch_warnings is process-wide, so it cannot silence one worker thread.
_held_back: ContextVar[list[Notice] | None] = ContextVar("held_back", default=None)


def warn(notice: Notice) -> Notice:
    """Issue a notice if it is a doubt, and return it so that the caller can keep it."""
    if notice.kind == "doubt" and (doubts := _held_back.get()) is not None:
        doubts.append(notice)
    elif notice.kind == "doubt":
        warning = _CATEGORIES.get(notice.code, TrafficLabWarning)(notice)
        warnings.warn(warning, stacklevel=_levels_inside())
    return notice


def _levels_inside() -> int:
    """The stack level of the user's own line, at which a warning should point."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "trafficlab":
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def quiet() -> Iterator[list[Notice]]:
    """Collect this thread's doubts in a list, for callers that show them elsewhere."""
    doubts: list[Notice] = []
    token = _held_back.set(doubts)
    try:
        yield doubts
    finally:
        _held_back.reset(token)


def unknown(what: str, given: object, known: Iterable[object]) -> TrafficLabError:
    """The refusal for a name that is not among the known ones. ``what`` may be ``Words``."""
    names = [str(name) for name in known]
    close = get_close_matches(str(given).lower(), names, n=1)
    return refusal(
        "unknown-choice",
        "Unknown {what} {given!r}.{hint} {offer}",
        what=what,
        given=given,
        choices=names,
        hint=f" Did you mean {close[0]!r}?" if close else "",
        offer=f"Choose from: {', '.join(names)}." if names else "Leave it out.",
    )


def cannot_open(path: object, error: Exception) -> TrafficLabError:
    """The refusal for a file that the system would not open."""
    return refusal(
        "cannot-open",
        "Cannot open {path}: {cause}. Check the path.",
        path=path,
        cause=getattr(error, "strerror", None) or error,
    )
