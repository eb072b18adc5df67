"""Refusals and doubts."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches


class TrafficLabError(ValueError):
    """A refusal. The message names the cause and the remedy."""


class TrafficLabWarning(UserWarning):
    """A doubt. The same words stay on the result, in its ``notes`` or ``caveats``."""


class Cancelled(Exception):
    """Raise this from a ``progress`` callback to stop the work that calls it."""


# warnings.catch_warnings is process-wide, so it cannot silence one worker thread.
_silenced: ContextVar[bool] = ContextVar("silenced", default=False)


def warn(message: str) -> str:
    """Issue a doubt, and return it so that the caller can keep it on its result."""
    if not _silenced.get():
        warnings.warn(message, TrafficLabWarning, stacklevel=3)
    return message


@contextmanager
def quiet() -> Iterator[None]:
    """Keep doubts off the console in this thread, for callers that show them elsewhere."""
    token = _silenced.set(True)
    try:
        yield
    finally:
        _silenced.reset(token)


def unknown(what: str, given: object, known: Iterable[object]) -> TrafficLabError:
    """The refusal for a name that is not among the known ones."""
    names = [str(name) for name in known]
    close = get_close_matches(str(given).lower(), names, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    choices = f"Choose from: {', '.join(names)}." if names else "Leave it out."
    return TrafficLabError(f"Unknown {what} {given!r}.{hint} {choices}")
