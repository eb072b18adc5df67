"""The one way in which loops are compiled."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """Compile on first use, release the GIL, and cache on disk where a folder is writable."""
    return _compiled(function)


def in_place(function: F) -> F:
    """``compiled``, for a loop that makes no array. It compiles in less than half the time."""
    return _compiled(function, _nrt=False)


def inlined(function: F) -> F:
    """``in_place``, for a short step that becomes part of each loop that calls it."""
    return _compiled(function, _nrt=False, inline="always")


def _compiled(function: F, **options: Any) -> F:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        dispatcher = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package nor the home folder is writable
        return cast(F, numba.njit(**options)(function))
    if cache := getattr(dispatcher, "_cache", None):  # numba has no public hook for its failures
        cache.load_overload = _forgiving(cache.load_overload, cache.flush)
        cache.save_overload = _forgiving(cache.save_overload, cache.flush)
    return cast(F, dispatcher)


def _forgiving(access: Callable[..., Any], forget: Callable[[], None]) -> Callable[..., Any]:
    """A damaged cache or a full disk costs only a compilation."""

    def attempt(*arguments: Any) -> Any:
        try:
            return access(*arguments)
        except Exception:  # a cut pickle fails in any way
            with suppress(OSError):
                forget()
            return None

    return attempt
