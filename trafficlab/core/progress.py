"""Progress reports, which are also where long work can be cancelled."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from trafficlab.core.errors import refusal

T = TypeVar("T")
Callback: TypeAlias = Callable[[float, str], object]
ProgressArg: TypeAlias = Callback | bool | None


@dataclass(frozen=True)
class Progress:
    """Passes ``(fraction done, message)`` to a callback, which may raise ``Cancelled``."""

    callback: Callback | None = None
    start: float = 0.0
    stop: float = 1.0

    def __call__(self, fraction: float, message: str = "") -> None:
        """Report."""
        if self.callback is not None:
            self.callback(self._overall(fraction), message)

    def part(self, start: float, stop: float) -> Progress:
        """A reporter for the stage that runs from ``start`` to ``stop`` of this work."""
        return Progress(self.callback, self._overall(start), self._overall(stop))

    def over(self, items: Collection[T], message: str = "") -> Iterator[tuple[T, Progress]]:
        """Each item with a reporter for its equal share, after a report that it has begun."""
        for done, item in enumerate(items):
            self(done / len(items), message)
            yield item, self.part(done / len(items), (done + 1) / len(items))

    def _overall(self, fraction: float) -> float:
        return self.start + min(max(fraction, 0.0), 1.0) * (self.stop - self.start)


SILENT = Progress()


@contextmanager
def reporting(progress: ProgressArg) -> Iterator[Progress]:
    """The reporter for a ``progress=`` argument: None, True for a text bar, or a callback."""
    if progress is None or progress is False:
        yield SILENT
    elif progress is True:
        from tqdm.auto import tqdm

        with tqdm(total=100, leave=False, bar_format="{l_bar}{bar}| {elapsed}") as bar:

            def advance(fraction: float, message: str) -> None:
                bar.set_description(message, refresh=False)
                bar.update(int(100 * fraction) - bar.n)

            yield Progress(advance)
    elif callable(progress):
        yield progress if isinstance(progress, Progress) else Progress(progress)
    else:
        raise refusal("wrong-type", "progress must be True or a function of (fraction, message).")
