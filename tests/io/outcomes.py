"""The three outcomes of a reading, and the remedy that a message offers."""

import ast
import re
import warnings

import pytest

import trafficlab as tl


def _load(source, **options):
    """Text is a file's content here, and not its path."""
    return tl.load(source.encode() if isinstance(source, str) else source, **options)


def sure(source, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        return _load(source, **options)


def doubted(source, match, **options):
    """The trace, and the first warning that matches."""
    with pytest.warns(tl.TrafficLabWarning) as caught:
        trace = _load(source, **options)
    said = [str(each.message) for each in caught if re.search(match, str(each.message))]
    assert said, [str(each.message) for each in caught]
    return trace, said[0]


def refusal(source, **options):
    with pytest.raises(tl.TrafficLabError) as caught:
        _load(source, **options)
    return str(caught.value)


def offered(message, option):
    """The first value that a message gives for an option."""
    value = re.search(rf"""\b{option}=("[^"]*"|'[^']*'|\d+|True|\{{.*?\}})""", message)[1]
    return {option: ast.literal_eval(value)}
