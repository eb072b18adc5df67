"""What a reader assumed or doubts, gathered while it works."""

from __future__ import annotations

from collections.abc import Iterator

_SHOWN_CHARACTERS = 40


class Notes:
    """Remarks in order, each said once. Counts add up over the blocks of a file."""

    def __init__(self) -> None:
        self._counts: dict[str, int] = {}
        self._doubts: set[str] = set()
        self._firsts: dict[str, str] = {}

    def add(self, text: str, *, doubt: bool = False) -> None:
        """Keep an assumption. A doubt is also issued as a warning."""
        self._counts.setdefault(text, 0)
        if doubt:
            self._doubts.add(text)

    def doubt(self, text: str) -> None:
        """Keep a doubt."""
        self.add(text, doubt=True)

    def count(self, what: str, amount: object, *, doubt: bool = False, first: str = "") -> None:
        """Add to the remark ``what: amount``. ``first`` says where the first one was."""
        if amount:
            self.add(what, doubt=doubt)
            self._counts[what] += int(amount)  # type: ignore[call-overload]
            self._firsts.setdefault(what, first and f" (the first is {first})")

    def clear(self) -> None:
        """Forget every remark, before reading afresh."""
        self._counts, self._doubts, self._firsts = {}, set(), {}

    def merge(self, other: Notes) -> None:
        """Take over the remarks on another file."""
        for text, amount in other._counts.items():
            self.add(text, doubt=text in other._doubts)
            self._counts[text] += amount
        self._firsts = other._firsts | self._firsts

    def __iter__(self) -> Iterator[tuple[str, bool]]:
        """Each remark, and whether it is a doubt."""
        for text, amount in self._counts.items():
            said = f"{text}: {amount:,}{self._firsts[text]}." if amount else text
            yield said, text in self._doubts

    def __str__(self) -> str:
        return " ".join(text for text, _ in self)


def quoted(text: object) -> str:
    """A file's own words, short and on one line, for use in a message."""
    words = str(text)
    return repr(words if len(words) <= _SHOWN_CHARACTERS else f"{words[:_SHOWN_CHARACTERS]}…")


def listed(items: list[str], most: int = 8) -> str:
    """The first few items, set apart by commas."""
    return ", ".join(items[:most]) + (", …" if len(items) > most else "")
