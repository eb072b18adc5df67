"""Work that the fits of one comparison do once among them, such as binning the trace."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from typing import Any, TypeAlias, TypeVar, cast

F = TypeVar("F", bound=Callable[..., Any])
Memo: TypeAlias = dict[tuple[Any, ...], tuple[Any, Any]]

_memo: ContextVar[Memo | None] = ContextVar("memo", default=None)


@contextmanager
def sharing(memo: Memo) -> Iterator[None]:
    """Keep the results of this thread's ``shared`` calls in ``memo``, and reuse those there."""
    token = _memo.set(memo)
    try:
        yield
    finally:
        _memo.reset(token)


def shared(function: F) -> F:
    """Marks a function whose result nobody changes, and whose arguments are known by identity."""

    @wraps(function)
    def remembering(*arguments: Any, **named: Any) -> Any:
        memo = _memo.get()
        if memo is None or named:
            return function(*arguments, **named)
        key = (function, *(each if type(each) is float else id(each) for each in arguments))
        if key not in memo:  # the arguments are kept, so that nothing else can take their ids
            memo[key] = arguments, function(*arguments)
        return memo[key][1]

    return cast(F, remembering)
