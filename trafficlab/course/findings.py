"""A notebook's conclusions, each held against the figures that it rests on."""

from __future__ import annotations

from trafficlab.core.display import Summary, html_text

UNSUPPORTED = "This run does not bear out what we expected, which was:"


def finding(text: str, holds: bool = True, otherwise: str | None = None) -> Summary:
    """A conclusion, which is stated only while the data bears it out.

    Parameters
    ----------
    text : str
        The conclusion, as plain text.
    holds : bool, default True
        The condition under which it is true.
    otherwise : str, optional
        What is true if it is not. If left out, the reader is told that the expectation failed.

    Returns
    -------
    Summary
        A paragraph for the notebook to show.

    Examples
    --------
    >>> from trafficlab.course import finding
    >>> error = 1.1
    >>> finding("The model fails.", holds=error > 2, otherwise="The model does well here.")
    The model does well here.
    """
    said = Summary(text if holds else otherwise or f'{UNSUPPORTED} "{text}"')
    style = "border-left:4px solid #2f7ed8;padding:4px 10px;margin:4px 0;max-width:48em"
    said.html = f'<div style="{style}">{html_text(said)}</div>'
    return said
