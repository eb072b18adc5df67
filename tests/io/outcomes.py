"""The three outcomes of a reading, and the remedy that a notice offers."""

import warnings

import pytest

import trafficlab as tl
from tests.notices import notice, warned


def _load(source, **options):
    """Text is a file's content here, and not its path."""
    return tl.load(source.encode() if isinstance(source, str) else source, **options)


def sure(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return _load(source, **options)


def doubted(source, expected, **options):
    """The trace, and its first doubt with the expected code, or as ``notice`` describes it."""
    expected = notice(expected) if isinstance(expected, str) else expected
    with warned(expected) as doubts:
        trace = _load(source, **options)
    return trace, doubts[doubts.index(expected)]


def refusal(source, **options):
    with pytest.raises(tl.TrafficLabError) as caught:
        _load(source, **options)
    return caught.value.notice


def offered(said, option):
    """The first value that a notice offers for an option."""
    return {option: next(each[option] for each in said.remedies if option in each)}
