import datetime as dt
import io
import sys
import zipfile

import openpyxl
import pytest

import bayeslife as bl
from bayeslife.io.reader import table

ROWS = [["hours", "failed", "site"], [1.234, True, "a"], [7, False, "b"]]
EXPECTED = bl.Lifetimes([1.234, 7], [1, 0])


def book(**sheets):
    result, file = openpyxl.Workbook(), io.BytesIO()
    result.remove(result.active)
    for title, rows in sheets.items():
        sheet = result.create_sheet(title)
        for row in rows:
            sheet.append(row)
    result.save(file)
    return file.getvalue()


def edited(raw, old, new):
    file = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(raw)) as source,
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as target,
    ):
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            target.writestr(
                name, source.read(name).replace(old, new) if "sheet1" in name else source.read(name)
            )
    return file.getvalue()


def test_a_table_is_found_among_notes(read):
    data = read(book(Notes=[["Read me"]], Data=[["Title"], [], *([None, *row] for row in ROWS)]))
    assert data == EXPECTED
    assert data.covariates.to_dict("list") == {"site": ["a", "b"]}
    assert "Read the sheet 'Data', of 2." in data.notes


def test_two_sheets_of_data_need_a_choice(read):
    raw = book(First=[["time"], [3]], Second=ROWS)
    with pytest.raises(bl.DataError, match=r"sheet=.*'First', 'Second'"):
        read(raw)
    assert read(raw, sheet="second") == read(raw, sheet=1) == EXPECTED
    with pytest.raises(bl.DataError, match="Did you mean 'Second'"):
        read(raw, sheet="Secnod")


def test_numbers_as_text_mix_with_numbers(read):
    assert read(book(A=[["time"], [1.234], ["2,5"], ["7+"]])) == bl.Lifetimes([1.234, 2.5, 7], [1, 1, 0])


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("=A2*2", "formula"),
        ("#REF!", "spreadsheet error"),
        (dt.date(2024, 1, 5), "a date"),
        (True, "not a number"),
    ],
)
def test_cells_that_are_no_times(read, value, cause):
    with pytest.raises(bl.DataError, match=f"line 4, column 'time': .*{cause}"):
        read(book(A=[["time"], [1], [], [value]]))


def test_the_saved_result_of_a_formula_is_read(read):
    raw = book(A=[["time"], [4], ["=A2*2"]])
    empty = (
        b"<v />"
        if b"<v />" in zipfile.ZipFile(io.BytesIO(raw)).read("xl/worksheets/sheet1.xml")
        else b"<v></v>"
    )
    assert read(edited(raw, empty, b"<v>8</v>")) == bl.Lifetimes([4, 8])


def test_date_and_duration_cells(read):
    dates = [["start", "end"], [dt.date(2024, 2, 1), dt.datetime(2024, 3, 1, 12)]]
    assert read(book(A=dates)) == bl.Lifetimes([29.5])
    data = read(book(A=[["time"], [dt.timedelta(hours=36)], [dt.time(1, 30)]]))
    assert (data, data.unit) == (bl.Lifetimes([36, 1.5]), "hours")


def test_a_wrong_stated_size_loses_no_rows(read):
    assert read(edited(book(A=ROWS), b'ref="A1:C3"', b'ref="A1:A2"')) == EXPECTED


def test_bad_archives(read, monkeypatch):
    raw, other = book(A=ROWS), io.BytesIO()
    with zipfile.ZipFile(other, "w") as archive:
        archive.writestr("data.csv", "1\n")
    for content, cause in [
        (raw[:-200], "damaged"),
        (edited(raw, b"</sheetData>", b""), "damaged"),
        (edited(raw, b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'), "entities"),
        (other.getvalue(), "not an xlsx"),
        (book(A=[]), "empty"),
    ]:
        with pytest.raises(bl.DataError, match=cause):
            read(content)
    monkeypatch.setattr(table, "MAX_BYTES", 1_000_000)
    with pytest.raises(bl.DataError, match="1 MB when unpacked"):
        read(edited(raw, b"</sheetData>", b" " * 2_000_000 + b"</sheetData>"))


def test_the_extra_is_named_when_it_is_missing(read, monkeypatch):
    raw = book(A=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(bl.DataError, match=r"bayeslife\[excel\]"):
        read(raw)
