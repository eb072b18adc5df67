"""A cheap look at the beginning of a file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from trafficlab.core import checks
from trafficlab.core.display import Summary
from trafficlab.core.errors import Notice, TrafficLabError
from trafficlab.core.lazy import pd
from trafficlab.core.progress import SILENT
from trafficlab.core.result import Result
from trafficlab.io.captures.magic import capture_format
from trafficlab.io.notes import Notes
from trafficlab.io.options import Options
from trafficlab.io.sources import Source, sources_of

_CELL_CHARACTERS = 80
_MOST_COLUMNS = 100


@dataclass(frozen=True, repr=False)
class Preview(Result):
    """A file's format, its columns and its first rows, as text.

    Attributes
    ----------
    format : str
        What the file was recognised as.
    is_capture : bool
        Whether it is a pcap or pcapng file.
    columns : tuple of str
        What ``time=`` and ``size=`` may name. A column with no name goes by its position.
    rows : tuple of tuple of str
        The first rows.
    problem : str
        Why ``tl.load`` would refuse these rows; empty if it would not.
    notices : tuple of Notice
        That refusal, with its remedies.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.io.preview(b"time,size\\n0,60\\n1,90\\n").columns
    ('time', 'size')
    """

    format: str
    is_capture: bool
    columns: tuple[str, ...] = ()
    rows: tuple[tuple[str, ...], ...] = ()
    problem: str = ""
    notices: tuple[Notice, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "problem", self.problem or " ".join(map(str, self.notices)))

    @property
    def table(self) -> pd.DataFrame:
        """The first rows, under the names of their columns."""

        return pd.DataFrame(self.rows, columns=self.columns or None)

    def summary(self) -> Summary:
        """The first rows, under the name of the format.

        Returns
        -------
        Summary
            A table, and any problem.

        Examples
        --------
        >>> import trafficlab as tl
        >>> tl.io.preview(b"time,size\\n0,60\\n1,90\\n").summary().splitlines()[0]
        'CSV'
        """
        remarks = [each.text for each in self.notices] or [self.problem]
        return Summary.of(self.format, tables=[(self.columns, self.rows)], remarks=remarks)


def preview(source: Any, rows: int = 5, **options: Any) -> Preview:
    """Look at the beginning of a file, even one that ``tl.load`` refuses.

    Parameters
    ----------
    source : path, open file, bytes, array_like or pandas object
        As for ``tl.load``.
    rows : int, default 5
        How many rows to show.
    **options
        The options of ``tl.load``, such as ``separator``.

    Returns
    -------
    Preview
        The format, the columns and the first rows.

    Examples
    --------
    >>> import trafficlab as tl
    >>> tl.io.preview(b"time;size\\n0,5;60\\n1,25;1500\\n").rows
    (('0,5', '60'), ('1,25', '1500'))
    """
    count = checks.whole("rows", rows, 1)
    options.pop("name", None)
    chosen = Options(**options, glance=True)
    sources = sources_of(source)[:1]
    form, head = "", b""
    try:
        for file in sources:
            with file.open(chosen) as stream:
                form, head = capture_format(stream.head), stream.head
        if form:
            return Preview(form, True, ("time (s)", "bytes"), _packets(sources[0], chosen, count))
        from trafficlab.io.formats import glance

        form, names, cells, problem = glance(source, sources, chosen, count)
    except TrafficLabError as error:
        if error.notice.code == "cannot-open":
            raise
        if form:
            return Preview(form, True, notices=(error.notice,))
        lines = [] if b"\0" in head else head.decode(errors="replace").splitlines()[:count]
        form, names, cells, problem = "unknown", [], [[line] for line in lines], (error.notice,)
    shown = (tuple(cell[:_CELL_CHARACTERS] for cell in row[:_MOST_COLUMNS]) for row in cells)
    return Preview(form, False, tuple(names[:_MOST_COLUMNS]), tuple(shown), notices=problem)


def _packets(source: Source, options: Options, count: int) -> tuple[tuple[str, ...], ...]:
    from trafficlab.io.captures.read import nothing_left, runs

    notes = Notes()
    everything = Options(member=options.member)
    for stamps, sizes, _ in runs(source, everything, notes, SILENT):
        pairs = zip(stamps[:count] - stamps[0], sizes[:count], strict=True)
        return tuple((f"{stamp / 1e9:.9f}", str(size)) for stamp, size in pairs)
    raise nothing_left(everything, notes)
