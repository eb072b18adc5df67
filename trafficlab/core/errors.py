"""Refusals and doubts."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class TrafficLabError(ValueError):
    """A refusal. The message names the cause and the remedy.

    Examples
    --------
    >>> import trafficlab as tl
    >>> issubclass(tl.TrafficLabError, ValueError)
    True
    """


class TrafficLabWarning(UserWarning):
    """A doubt. The same words stay on the result, in its ``notes`` or ``caveats``.

    Examples
    --------
    >>> import trafficlab as tl
    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as doubts:
    ...     warnings.simplefilter("always", tl.TrafficLabWarning)
    ...     overloaded = tl.queue(tl.Arrivals([0, 1, 2]), 1.5)
    >>> print(doubts[0].message)
    The load is 150%, so waits grow without end. Add capacity.
    """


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
_held_back: ContextVar[list[str] | None] = ContextVar("held_back", default=None)


def warn(message: str) -> str:
    """Issue a doubt, and return it so that the caller can keep it on its result."""
    if (doubts := _held_back.get()) is None:
        warnings.warn(message, TrafficLabWarning, stacklevel=_levels_inside())
    else:
        doubts.append(message)
    return message


def _levels_inside() -> int:
    """The stack level of the user's own line, at which a warning should point."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "trafficlab":
        frame, level = frame.f_back, level + 1
    return level


@contextmanager
def quiet() -> Iterator[list[str]]:
    """Collect this thread's doubts in a list, for callers that show them elsewhere."""
    doubts: list[str] = []
    token = _held_back.set(doubts)
    try:
        yield doubts
    finally:
        _held_back.reset(token)


def unknown(what: str, given: object, known: Iterable[object]) -> TrafficLabError:
    """The refusal for a name that is not among the known ones."""
    names = [str(name) for name in known]
    close = get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    choices = f"Choose from: {', '.join(names)}." if names else "Leave it out."
    return TrafficLabError(f"Unknown {what} {given!r}.{hint} {choices}")
