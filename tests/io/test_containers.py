import io
import zipfile

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import Font

import trafficlab as tl
from tests.io.outcomes import refusal
from tests.notices import holding, notice, refused

LONG = "measurements_of_the_campus_uplink_in_the_spring_term_"


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def choices(content, **options):
    return refusal(content, **options).values["choices"]


@pytest.mark.parametrize("options", [{}, {"member": "other"}])
def test_a_zips_refusal_gives_names_that_can_be_typed(options):
    names = [f"{LONG}/day {day}, east.csv" for day in range(12)]
    content = zipped({name: f"time\n0\n{at + 1}.5\n" for at, name in enumerate(names)})
    durations = [tl.load(content, member=name).duration for name in choices(content, **options)]
    assert durations == [at + 1.5 for at in range(12)]


def test_a_member_is_suggested_from_beyond_those_listed():
    content = zipped({f"{LONG}/Day{day}.csv": "time\n0\n1\n" for day in range(100)})
    with refused(notice("unknown-choice", hint=holding(f"'{LONG}/Day77.csv'"))):
        tl.load(content, member="day77.csv")


@pytest.mark.parametrize("options", [{}, {"variable": "other"}])
def test_variables_are_named_whole(options):
    file = io.BytesIO()
    np.savez(file, **{f"{LONG}{n}": np.arange(n) / 7 for n in (30, 40)})
    names = choices(file.getvalue(), **options)
    assert [len(tl.load(file.getvalue(), variable=name)) for name in names] == [30, 40]


def test_sheets_are_named_with_their_blanks_and_commas():
    book = openpyxl.Workbook()
    book.active.title = "east, west "
    book.create_sheet(" north")
    assert choices(saved(book), sheet="other") == ["east, west ", " north"]


def test_empty_formatted_cells_in_the_last_column_change_nothing():
    book, bold = openpyxl.Workbook(), Font(bold=True)
    book.active.append(["time", "size"])
    for i in range(50):
        book.active.append([i * i / 8, 60 + i])
    for row in range(1, 5001):
        book.active.cell(row, 16_384).font = bold
    trace = tl.load(saved(book))
    assert trace.times.tolist() == [i * i / 8 for i in range(50)]
    assert trace.sizes.tolist() == list(range(60, 110))


@pytest.mark.parametrize("addressed", [True, False])
def test_a_far_value_keeps_its_column_among_empty_cells(addressed):
    book = openpyxl.Workbook()
    for row, (time, size) in enumerate([("time", "size"), (0, 60), (0.5, 70), (2, 80)], 1):
        book.active.cell(row, 1, time)
        book.active[f"AAA{row}"].font = book.active[f"XFD{row}"].font = Font(bold=True)
        book.active[f"AAB{row}"] = size
    with zipfile.ZipFile(io.BytesIO(saved(book))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if not addressed:
        parts = {name: part.replace(b' r="AAB3"', b"") for name, part in parts.items()}
    assert tl.load(zipped(parts)).sizes.tolist() == [60, 70, 80]
