"""Tests assert what a notice is and holds, so that its words are free to change."""

from contextlib import contextmanager

import pytest

import trafficlab as tl
from trafficlab.core.words import mentions

NOT_STATIONARY = {"running-total", "trend", "level-shift", "slow-variation"}


class notice:
    """Equal to a notice with this code and these values.

    A dict after the code is a remedy that it must offer, and text is an argument or a call that it
    must name. Floats are written to three digits.
    """

    def __init__(self, code, /, *python, **values):
        self.code, self.python, self.values = code, python, values

    def __eq__(self, other):
        if not isinstance(other, tl.Notice):
            raise TypeError(f"{other!r} is no notice")  # so that `not in` can fail
        known = [*other.remedies, *(each.name.rstrip("=") for each in mentions(other.text))]
        return (
            other.code == self.code
            and all(each in known for each in self.python)
            and all(
                (pytest.approx(v, 5e-3) if type(v) is float else v) == other.values.get(name)
                for name, v in self.values.items()
            )
        )

    def __repr__(self):
        return f"notice({self.code!r}, *{self.python}, **{self.values})"


class holding(str):
    """Equal to a value that holds this text, such as a path or another library's reason."""

    def __eq__(self, value):
        return str(self) in str(value)


def _matcher(expected):
    return notice(expected) if isinstance(expected, str) else expected


def _shown(notices):
    return [(each.code, each.values, each.remedies, str(each)) for each in notices]


@contextmanager
def refused(expected):
    """A block that must end in a refusal with this code, or as ``notice``."""
    with pytest.raises(tl.TrafficLabError) as caught:
        yield caught
    assert _matcher(expected) == caught.value.notice, _shown([caught.value.notice])


@contextmanager
def warned(expected):
    """A block that must warn of a doubt with this code, or as ``notice``. It gives its doubts."""
    notices = []
    with pytest.warns(tl.TrafficLabWarning) as caught:
        yield notices
    notices += [each.message.notice for each in caught if hasattr(each.message, "notice")]
    assert _matcher(expected) in notices, _shown(notices)


def doubts_of(result):
    return [each for each in result.notices if each.kind == "doubt"]


def codes(notices):
    """The codes of some notices, or of a result's."""
    return [each.code for each in getattr(notices, "notices", notices)]
