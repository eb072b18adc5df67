"""An exercise, and how an answer to it is judged."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from trafficlab.core import checks
from trafficlab.core.display import Summary
from trafficlab.core.errors import quiet


@dataclass(frozen=True)
class Exercise:
    """``expected`` works the answer out, so the check holds on stand-in data too.

    A number is right within ``tolerance``, in its own unit. A word must match apart from case.
    With ``trial``, the answer is a function: ``trial`` calls it, and the result is what is judged.
    """

    expected: Callable[[], ArrayLike]
    hint: str
    tolerance: float = 0.0
    trial: Callable[[Any], ArrayLike] | None = None

    def accepts(self, answer: object) -> bool:
        """Whether ``answer`` is right. An error in a student's function is left for them to see."""
        return not self.objection(answer)

    def objection(self, answer: object) -> str:
        """What to tell a student whose ``answer`` is wrong, or nothing."""
        with quiet():
            right = self.expected()
        hint = f"Hint: {self.hint}"
        if isinstance(right, str):
            return "" if str(answer).strip().lower() == right.lower() else hint
        if self.trial:
            if not callable(answer):
                return f"Give the function itself, by its name and with no brackets. {hint}"
            answer = self.trial(answer)
        given, wanted = _numbers(answer), np.squeeze(np.asarray(right, float))
        if given is None or given.shape != wanted.shape:
            if self.trial:
                return f"Your function must return the numbers that are asked for. {hint}"
            return f"Give one plain number, with no unit or % sign. {hint}"
        return "" if np.all(np.abs(given - wanted) <= self.tolerance) else hint


def _numbers(answer: object) -> np.ndarray | None:
    try:
        given = np.asarray(answer)
    except ValueError:  # rows of unequal length
        return None
    return np.squeeze(given) if given.dtype.kind in "biuf" else None


def exercises() -> dict[str, Exercise]:
    """Every exercise by name, from the ``EXERCISES`` of each notebook's module."""
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    found = (getattr(import_module(f"{__package__}.{name}"), "EXERCISES", {}) for name in names)
    return {name: exercise for group in found for name, exercise in group.items()}


def check(name: str, answer: object = ...) -> Summary:
    """Say whether an answer solves an exercise of the course, with a hint if it does not.

    Parameters
    ----------
    name : str
        The exercise, such as ``"start-1"``.
    answer : float, str or callable, optional
        In the unit that the exercise asks for, or the function that it asks you to write.
        If left out, nothing is judged.

    Returns
    -------
    Summary
        The verdict.

    Examples
    --------
    >>> from trafficlab.course import check
    >>> check("start-1", ...)
    start-1: put your answer in place of the dots.
    """
    known = exercises()
    exercise = known[checks.choice("exercise", name, known)]
    if answer is ... or answer is None:
        return Summary.of(f"{name}: put your answer in place of the dots.")
    if objection := exercise.objection(answer):
        return Summary.of(f"{name}: not yet.", lines=[objection])
    return Summary.of(f"{name}: correct.")
