"""A file as people save it gives the same trace as the clean one."""

import csv
import io
from datetime import timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import trafficlab as tl
from tests.io import samples
from tests.io.samples import SIZES, TIMES
from tests.notices import notice

CLEAN = list(csv.reader(io.StringIO(samples.ARRIVALS["wireshark.csv"].replace("→", "é"))))


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    separator=st.sampled_from(",;\t|"),
    quoting=st.sampled_from([csv.QUOTE_ALL, csv.QUOTE_MINIMAL]),
    case=st.sampled_from([str, str.upper, str.lower, " {} ".format]),
    changes=st.sets(
        st.sampled_from(
            [
                "comma",
                "thousands",
                "title",
                "comment",
                "empty",
                "totals",
                "extra",
                "units",
                "hint",
                "reversed",
            ]
        )
    ),
)
def test_any_mix_of_a_spreadsheets_habits(encoding, ending, separator, quoting, case, changes):
    header, *rows = ([*row, "checked"] if "extra" in changes else list(row) for row in CLEAN)
    decimal, thousands = ",." if "comma" in changes else ".,"
    for row in rows:
        row[1] = row[1].replace(".", decimal)
        if "thousands" in changes:
            row[5] = f"{int(row[5]):,}".replace(",", thousands)
    blank = [""] * len(header)
    table = [[case(name) for name in header], *rows]
    if "empty" in changes:
        table[5:5] = [blank, []]
    if "units" in changes:
        table.insert(1, ["", "[s]", "", "", "", "[bytes]", *blank[6:]])
    if "totals" in changes:
        table += [
            blank,
            ["Total", *blank[:4], "31415", *blank[6:]],
            [*blank[:5], "785", *blank[6:]],
        ]
    if "reversed" in changes:
        table = [row[::-1] for row in table]
    if "title" in changes:
        table[:0] = [["Büro capture", *blank[1:]], ["Exported", "2024-03-15", *blank[2:]], blank]
    text = io.StringIO()
    text.write(f"sep={separator}{ending}" * ("hint" in changes))
    text.write(f"# saved on 15 March, 10:00{ending}" * ("comment" in changes))
    csv.writer(text, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(table)
    trace = tl.load(text.getvalue().encode(encoding))
    assert_array_equal(trace.times, TIMES)
    assert_array_equal(trace.sizes, SIZES)
    for change, code in (("totals", "footer-rows"), ("title", "title-rows")):
        assert (notice(code, count=2) in trace.notices) == (change in changes)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%dT%H:%M:%S.%f%z",
        "%Y/%m/%d %H:%M:%S.%f",
        "%Y-%m-%d %H:%M:%S,%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%m/%d/%y %H:%M:%S.%f",
        "%d.%m.%Y %H:%M:%S,%f",
        "%d %b %Y %H:%M:%S.%f",
        "%d-%b-%y %H:%M:%S.%f",
        "%B %d, %Y @ %H:%M:%S.%f",
        "%a, %d %b %Y %H:%M:%S.%f GMT",
        "%a %b %d %H:%M:%S.%f %Y",
        "%b %d %H:%M:%S.%f",
        "%Y/%j %H:%M:%S.%f",
        "%Y%m%d%H%M%S.%f",
        "%Y-%m-%d;%H:%M:%S.%f",
        "%I:%M:%S.%f %p",
    ],
)
def test_spellings_of_dates(spelling):
    header = "date;time;size" if ";" in spelling else "time;size"
    assert_array_equal(
        tl.load(samples.rows(f"{{at:{spelling}}};{{size}}", header).encode()).times, TIMES
    )


def test_zones_are_allowed_for():
    zones = [timezone(timedelta(minutes=m)) for m in (330, -240)]
    text = "\n".join(
        f"{at.astimezone(zones[i % 2]):%d %b %Y %H:%M:%S.%f %z}"
        for i, at in enumerate(samples.MOMENTS)
    )
    assert_array_equal(tl.load(text.encode()).times, TIMES)
    autumn = b"Oct 27, 2024 02:59:59.5 CEST\t60\nOct 27, 2024 02:00:01.0 CET\t70\n"
    assert tl.load(autumn).duration == 1.5


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (samples.rows("{t:.6f} {size}").replace(".", ","), "ascii"),
        (samples.rows("{t:.6f}, {size},"), "ascii"),
        (samples.rows("{t:.9e}\t{size:.1f}"), "ascii"),
        (samples.rows("{i},{t:.6f},{size}", ",0,1"), "ascii"),
        (samples.rows("{us} {size}", "Time (µs)  Size (bytes)"), "cp1252"),
        (samples.rows("{size} {us}", "# bytes time_us"), "ascii"),
        (samples.rows("{at:%Y-%m-%d %H:%M:%S.%f} {size}", "timestamp size"), "ascii"),
        (samples.rows("{count};{t:.6f};{size}", "Порт источника;Время;Длина"), "cp1251"),
        (samples.rows("{t:.6f},{size}", "Laiks,Garums"), "ascii"),
        (samples.rows('{t:.6f},{size},"one\ntwo"', "time,size,remark"), "ascii"),
        (samples.rows('{t:.6f}\t{size}\t"a', "time\tsize\tremark"), "ascii"),
        (samples.rows("{t:.6f},{size}", "time,size") + "(40 rows)\n", "ascii"),
        ("```csv\n" + samples.rows("{t:.6f},{size}", "time,size") + "```\n\x1a", "ascii"),
    ],
    ids=range(13),
)
def test_other_habits(text, encoding):
    trace = tl.load(text.encode(encoding))
    assert_allclose(trace.times, TIMES, rtol=0, atol=1e-11)
    assert_array_equal(trace.sizes, SIZES)


@pytest.mark.parametrize(
    "text",
    [samples.rows("{t:.6f}").replace(".", ","), " ".join(map(str, TIMES))],
    ids=["comma", "row"],
)
def test_habits_with_one_column(text):
    assert_array_equal(tl.load(text.encode()).times, TIMES)
