"""Text and tables that print in a terminal and render in a notebook. All text is escaped."""

from __future__ import annotations

from collections.abc import Sequence
from html import escape
from numbers import Integral, Real

Rows = Sequence[Sequence[object]]


def figure(value: object, digits: int = 4) -> str:
    """A number to ``digits`` significant digits; anything else as it prints."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return "" if value is None else str(value)
    if isinstance(value, Integral) or 10**digits <= abs(float(value)) < 1e12:
        return f"{round(float(value)):,}"
    return f"{float(value):.{digits}g}"


def duration(seconds: float) -> str:
    """A time in its natural unit, such as ``52.4 min``."""
    for least, size, unit in (
        (172_800, 86_400, "days"),
        (7200, 3600, "h"),
        (120, 60, "min"),
        (1, 1, "s"),
        (1e-3, 1e-3, "ms"),
        (1e-6, 1e-6, "µs"),
        (1e-12, 1e-9, "ns"),
    ):
        if seconds >= least * (1 - 1e-9):
            return f"{figure(seconds / size, 3)} {unit}"
    return f"{seconds:g} s"


def text_table(rows: Rows, header: Sequence[str] = ()) -> str:
    """Rows as aligned columns."""
    cells = [[figure(cell) for cell in row] for row in ([header, *rows] if header else rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def html_text(text: str) -> str:
    """Text that stays text: neither the browser nor MathJax reads anything into it."""
    return escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def html_table(rows: Rows, header: Sequence[str] = ()) -> str:
    """Rows as an HTML table."""

    def line(cells: Sequence[object], tag: str) -> str:
        style = "text-align:left;padding:1px 12px 1px 0"
        body = "".join(f'<{tag} style="{style}">{html_text(figure(c))}</{tag}>' for c in cells)
        return f"<tr>{body}</tr>"

    head = f"<thead>{line(header, 'th')}</thead>" if header else ""
    body = "".join(line(row, "td") for row in rows)
    return f'<table style="margin:4px 0">{head}<tbody>{body}</tbody></table>'


class Summary(str):
    """A string that a notebook shows as a heading, tables and remarks.

    Attributes
    ----------
    html : str
        The same content for a notebook, with all text escaped.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.Series([3, 1, 4]).summary().html[:21]
    '<div><b>3 steps</b><t'
    """

    html: str

    @classmethod
    def of(
        cls,
        title: str,
        *,
        lines: Sequence[str] = (),
        tables: Sequence[tuple[Sequence[str], Rows]] = (),
        remarks: Sequence[str] = (),
    ) -> Summary:
        """Build a summary from plain text.

        Parameters
        ----------
        title : str
            The heading.
        lines : sequence of str, optional
            Lines under the heading.
        tables : sequence of (header, rows), optional
            Tables of text or numbers. Empty ones are left out.
        remarks : sequence of str, optional
            Small print at the end.

        Returns
        -------
        Summary
            The text, with its HTML.

        Examples
        --------
        >>> from trafficlab.core.display import Summary
        >>> Summary.of("Link", lines=["2 Mbit/s"])
        Link
        2 Mbit/s
        """
        filled = [(header, rows) for header, rows in tables if rows]
        blocks = ["\n".join([title, *lines]), *(text_table(r, h) for h, r in filled)]
        summary = cls("\n\n".join([*blocks, "\n".join(remarks)]).rstrip())
        summary.html = (
            f"<div><b>{html_text(title)}</b>"
            + "".join(f"<div>{html_text(line)}</div>" for line in lines)
            + "".join(html_table(rows, header) for header, rows in filled)
            + "".join(f'<div style="font-size:92%">{html_text(remark)}</div>' for remark in remarks)
            + "</div>"
        )
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self.html


class Summarised:
    """A result that a notebook shows as its ``summary()``."""

    def summary(self) -> Summary:
        """The result in words and tables."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html
