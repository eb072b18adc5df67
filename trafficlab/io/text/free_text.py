"""Tells free text from a table, and finds the stamp in its lines."""

from __future__ import annotations

import re
from collections import Counter
from datetime import datetime

from trafficlab.core.errors import refusal
from trafficlab.core.words import words
from trafficlab.io.options import Options
from trafficlab.io.tables.names import known_names
from trafficlab.io.tables.spellings import STAMP, spelling_for
from trafficlab.io.text.delimited import find_separator
from trafficlab.io.text.records import share
from trafficlab.io.text.rows import BLANKS, cells_of, is_typed

_UNIX = r"1\d{9}(?:\d{3}){0,3}"
_PREFIX = r"^.{0,120}?"
_BRACKETED = rf"^[^,;\t]{{0,120}}?[\[(] *(?P<time>{_UNIX}(?:\.\d+)?)[\]):]"
_UPTIME = r"^\s*[\[(] *(?P<time>\d+\.\d{3,})[\])]"  # as the kernel writes it
_STAMPS = (
    rf"^(?:.{{0,120}}?[\s\[(|<>:=])??(?P<time>{STAMP})(?:[\s\])|>:,]|$)",
    _BRACKETED,
    _UPTIME,
    rf"^\s*(?P<time>{_UNIX}(?:\.\d+)?):?\s",
    rf"{_PREFIX}\s(?P<time>1\d{{9}}\.\d+):?\s",  # a whole number in mid-line may be an id
)
_LIKELY_FORMATS = (
    *("%Y%m%d %H%M%S", "%y%m%d %H%M%S", "%Y%m%d-%H:%M:%S:%f", "%Y-%m-%d-%H.%M.%S.%f"),
    *("%Y%m%d %H:%M:%S", "%y%m%d %H:%M:%S", "%m-%d %H:%M:%S.%f", "%m%d %H:%M:%S.%f"),
    *("%m.%d %H:%M:%S", "%H:%M:%S.%f", "%H:%M:%S"),
)
_WORD = re.compile(r"(?<!\S)\S*[^\W\d_]{2}")
_PAIRED_DIGITS = re.compile(r"^ *\d+,\d+ +\d")  # as in a device's numbers, which are one word
_CHARACTERS = 1000
_FARTHEST_WORD = 100


def is_free(sample: list[str]) -> bool:
    """Whether the lines are words that fall into no columns."""
    sample = [line[:_CHARACTERS] for line in sample]
    numbered = [line for line in sample if re.search(r"\d", line)]
    if len(numbered) < max(2, len(sample) / 2):
        return False
    if max(share(sample, _BRACKETED), share(sample, _UPTIME)) >= 0.5:
        return True  # no table writes its numbers so
    words = [len(_WORD.findall(line)) for line in numbered]
    if sum(map(bool, words)) < 0.9 * len(words) or sum(words) < 2 * len(words):
        return False
    if any(known_names(line.split()) > 1 for line in sample[:5] if line not in numbered):
        return False  # a header
    separator = find_separator(sample)
    marked = sum(separator in _PAIRED_DIGITS.sub("", line) for line in sample)
    if separator != BLANKS and marked >= 0.7 * len(sample):
        return False
    widths = [len(cells_of(line, BLANKS)) for line in numbered]
    usual, alike = Counter(widths).most_common(1)[0]
    first = widths.index(usual)
    if 2 * alike > len(widths) and set(widths[first : first + alike]) == {usual}:
        return False  # a table between its titles and its totals
    return alike < 0.8 * len(widths) or sum(width > usual for width in widths) > 1


def stamp_pattern(sample: list[str], options: Options) -> str:
    """The pattern whose groups are a line's stamp, or else the words that the caller numbered."""
    if options.date_format:
        pattern = _pattern_of(options.date_format)
        if not share(sample, pattern):
            raise refusal(
                "date-format-unmatched",
                "No line holds a stamp written as {form!r}; the first is {line:quoted}. Correct "
                "`date_format=`.",
                form=options.date_format,
                line=sample[0],
            )
        return pattern
    sizes = options.size if isinstance(options.size, list | tuple) else [options.size]
    places = [at for at in (options.time, *sizes) if type(at) is int and 0 <= at < _FARTHEST_WORD]
    if places and options.time in places and options.time is not False:
        words = (r"\d[\d.:]*" if at == options.time else r"\S+" for at in range(max(places) + 1))
        return r"^\s*" + r"\s+".join(f"(?P<_{at}>{w})" for at, w in enumerate(words)) + r"(?:\s|$)"
    # An entry may run on over several lines, which are then indented.
    entries = [line for line in sample if not line[0].isspace()] or sample
    for pattern in _STAMPS:
        if max(share(sample, pattern), share(entries, pattern)) >= 0.5:
            return pattern
    raise refusal(
        "no-stamps",
        "The file is free text, such as {line:quoted}, with no stamp of a known form. {advice}",
        line=sample[0],
        advice=_remedy(sample),
    )


def _pattern_of(date_format: str) -> str:
    return rf"^(?:.{{0,120}}?[^\d:.])??(?P<time>{spelling_for(date_format)})(?:\D|$)"


def _remedy(sample: list[str]) -> str:
    for date_format in _LIKELY_FORMATS:
        found = (re.search(_pattern_of(date_format), line[:_CHARACTERS]) for line in sample)
        if 2 * sum(_parses(each["time"], date_format) for each in found if each) > len(sample):
            so = "written so" if "%d" in date_format else "times of day with no date"
            return words(
                "If its stamps are {so}, use `date_format={form}`.", so=so, form=date_format
            )
    rows = [line.split() for line in sample]
    for at in range(min(_FARTHEST_WORD, len(rows[0]))):
        cells = [row[at] for row in rows if at < len(row) and re.fullmatch(r"\d+\.\d+", row[at])]
        times = [float(cell) for cell in cells if is_typed(cell)]
        if 2 * len(times) > len(rows) and times == sorted(times) and times[0] < times[-1]:
            return words(
                "If word {at}, counted from 0, is the time in seconds, use `time={at}`.", at=at
            )
    return words("If its lines have stamps, say how they are written with `date_format=`.")


def _parses(stamp: str, date_format: str) -> bool:
    if "%y" not in date_format.lower():  # a leap year, so that every day exists
        stamp, date_format = f"2000 {stamp}", f"%Y {date_format}"
    try:
        datetime.strptime(stamp, date_format)
    except ValueError:
        return False
    return True
