"""Files as people save them give the clean file's result, or an error that names the way out."""

import gzip
import io
import logging
import unicodedata

import numpy as np
import pytest

import bayeslife as bl
from bayeslife.data import checks
from bayeslife.data.rows import in_file_terms
from bayeslife.io.reader import table

HEAD, BODY = "site,hours,status\n", "Zürich,1250.5,1\nLyon,340.25,0\nMalmö,12000,1\n"
CLEAN = HEAD + BODY
SEMICOLONS = CLEAN.replace(",", ";")
EUROPEAN = SEMICOLONS.replace(".", ",")
EXPECTED = bl.Lifetimes([1250.5, 340.25, 12000], [1, 0, 1])

SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf16 without a mark": CLEAN.encode("utf-16-be"),
    "utf32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2).rstrip(),
    "padding": CLEAN.replace("Lyon", "Lyon\0") + "\x1a",
    "empty rows": "\n" + CLEAN.replace("Lyon", "  \n,,\nLyon") + ",,\n\n",
    "semicolons": SEMICOLONS,
    "pipes": CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "commented header": "# " + CLEAN.replace(",", " "),
    "spaces round cells": CLEAN.replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '", "') + '" \n' for line in CLEAN.splitlines()),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter under the header": HEAD + BODY.replace("\n", ",\n"),
    "sep line": "sep=;\n" + SEMICOLONS,
    "code fence": f"```csv\n{CLEAN}```\n",
    "header case": "site, HOURS ,Status \n" + BODY,
    "unit in header": "site,Time (h),Status (1=failed)\n" + BODY,
    "title": "Bearing test, rig 4\n\n" + CLEAN,
    "metadata": "# Exported: 2024-01-31\nTemperature,25\nStart,2024-01-01\n" + CLEAN,
    "two headers": "Where,What,\n" + CLEAN,
    "units row": HEAD + ",h,\n" + BODY,
    "row of dashes": HEAD + ",-,-\n" + BODY,
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1250", "1.250").replace("12000", "12.000"),
    "thousands spaces": EUROPEAN.replace("1250", "1\u202f250").replace("12000", "12\xa0000"),
    "thousands commas": CLEAN.replace("1250.5", '"1,250.5"').replace("12000", '"12,000"'),
    "exponents": CLEAN.replace("1250.5,1", "1.2505E+03,1.0e0"),
    "full-width digits": CLEAN.replace("340", "\uff13\uff14\uff10"),
    "one unit in every cell": CLEAN.replace(",1\n", " h,1\n").replace(",0\n", "h,0\n"),
}


@pytest.mark.parametrize("kind", SAME)
def test_same_result_as_the_clean_file(read, kind):
    data = read(SAME[kind])
    assert data == EXPECTED
    assert data.covariates.to_dict("list") == {"site": ["Zürich", "Lyon", "Malmö"]}
    assert (data.name, data.unit) == ("rig", "hours")


@pytest.mark.parametrize(
    ("text", "times"),
    [
        ("1.5\n20\n", [1.5, 20]),
        ("7", [7]),
        ("0\n0\n1\n", [0, 0, 1]),
        ("1.5 2 3.25\n", [1.5, 2, 3.25]),
        ("time\n1,5\n20\n", [1.5, 20]),
        ("stress\n0,98\n5,56\n", [0.98, 5.56]),
        ("failure time\n1 250\n2 300\n", [1250, 2300]),
        ("Run 5 of 7\n\nstress\n1.014\n4.121\n", [1.014, 4.121]),
        ("time\n12 h\n30 h\n", [12, 30]),
        ("time;load\n1,250;0,5\n2,500;2\n", [1.25, 2.5]),
        ("time;load\n1.250;0,5\n2.500;2\n", [1250, 2500]),
        ("time,load\n1.250,1\n340,2\n", [1.25, 340]),
        ("time\n1.250.000\n2.500\n", [1250000, 2500]),
        ("time,2020\n4,1.5\n5,2.5\n", [4, 5]),
        (",stress\n0,4.5\n1,5\n2,7\n", [4.5, 5, 7]),
        ("Specimen no,stress\n17,4.5\n12,5\n", [4.5, 5]),
        ("id,failure_hours\na,4\nb,5\n", [4, 5]),
    ],
)
def test_plain_numbers(read, text, times):
    assert read(text) == bl.Lifetimes(times)


@pytest.mark.parametrize(
    ("content", "options", "times"),
    [
        ("time;x\n1,234;a\n", {"decimal": ","}, [1.234]),
        ("time;x\n1.234;a\n", {"decimal": ","}, [1234]),
        ('time,x\n"1,234",a\n', {"decimal": "."}, [1234]),
        ("time\n1.250\n340\n", {"decimal": ","}, [1250, 340]),
        ("1,5\n2,5\n", {"delimiter": "none"}, [1.5, 2.5]),
        ("My test\n100,1\n200,0\n", {"delimiter": "none"}, [100.1, 200]),
        ("0\n1.5\n2.5\n", {"header": 1}, [1.5, 2.5]),
        ("0\n1.5\n2.5\n", {"header": False}, [0, 1.5, 2.5]),
        ("n/a\n1.5\n2.5\n", {"skip": [1]}, [1.5, 2.5]),
        ("stress\nabout 5\n6\n7\n", {"skip": [2]}, [6, 7]),
        ("id,stress\na,bad\nb,6\nc,7\n", {"skip": [2]}, [6, 7]),
        ("Report\nstress\n6\n7\n", {"header": 2}, [6, 7]),
        ("time\n100,1\n200,0\n", {"delimiter": "none"}, [100.1, 200]),
        ("~5\n6\n7\n", {"skip": [1]}, [6, 7]),
        ("a,n/a\nb,6\nc,7\n", {"skip": [1]}, [6, 7]),
        ("time,time\n1,2\n", {"time": 1}, [2]),
        ("hours,cycles\n1.5,2\n", {"time": "cycles"}, [2]),
        ("Time, h\n1,5\n2,5\n", {"delimiter": "none"}, [1.5, 2.5]),
        ("a,b\n1.5,2.5\n", {"time": "B"}, [2.5]),
        ("time,город\n5,Москва\n".encode("cp1251"), {"encoding": "cp1251"}, [5]),
        ("time,sex\n5,男\n".encode("gbk"), {"encoding": "gbk"}, [5]),
        ("id,time\na,1\nb,4\nTotal,5\n", {"skip": [4]}, [1, 4]),
        ("id,time\na,1\nb,4\nTotal,5\n", {"skip": []}, [1, 4, 5]),
        ("id,time,x\na,1,2\nSubtotal A,1,\nb,4,2\n", {"skip": [3]}, [1, 4]),
        ("id,time\na,1\nb,4\nMean,2.5\n", {"skip": [4]}, [1, 4]),
        ("id,time\na,1\nb,4\n,5\n", {"skip": [4]}, [1, 4]),
        ("id,time\na,1\nb,4\nExported by rig 4\n", {"skip": [4]}, [1, 4]),
        ("time\n1\ntime\n4\n", {"skip": [3]}, [1, 4]),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(read, content, options, times):
    with pytest.raises(bl.DataError, match=f"{next(iter(options))}="):
        read(content)
    assert read(content, **options) == bl.Lifetimes(times)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("", "missing"),
        ("NaN", "missing"),
        ("inf", "infinite"),
        ("-3", "negative"),
        ("about 3", "'about 3' is not a number"),
        ("1_000", "not a number"),
        ("10²", "not a number"),
        ("12:30", "not a number"),
        ("#DIV/0!", "spreadsheet error"),
        ("=B2*2", "formula"),
        ("3 days", "unit"),
        ("2024-01-31", "is a date"),
        ('"3,5"', "decimal mark"),
    ],
)
def test_a_bad_cell_is_placed_by_its_line_in_the_file(read, cell, cause):
    text = f'Title\n\nnote,time\n"two\nlines",1.5\n\nb,{cell}\nc,2.5\n'
    with pytest.raises(bl.DataError, match=rf"rig.csv, line 7, column 'time': .*{cause}"):
        read(text)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (" \n,,\n", "empty"),
        (HEAD, "no rows"),
        (CLEAN.replace("340.25", "340,25"), "line 3: .* 4 fields"),
        (CLEAN.replace(",0\n", "\n"), "line 3: .* 2 fields"),
        ("time,status,\n1,5,1,\n2,0,\n3,1,\n", "line 2: .* 4 fields"),
        ("time,status\n1,5,1\n2,5,0\n", "lines 2, 3: .* 3 fields"),
        (CLEAN.replace("Lyon", '"Lyon'), "line 3: a quotation mark"),
        (CLEAN.encode().replace("ö".encode(), b"\xf6"), "line 4: .*UTF-8"),
        (gzip.compress(CLEAN.encode()), "gzip"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "xls"),
        (np.random.default_rng(1).bytes(5000), "binary"),
        (np.arange(100.0).tobytes(), "binary"),
        ("<html><table><tr><td>1</td></tr></table></html>", "HTML"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "bytes",
)
def test_a_damaged_file_names_the_cause(read, content, cause):
    with pytest.raises(bl.DataError, match=cause):
        read(content)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (SAME["title"], "Left out line 1 above"),
        (SAME["units row"], "line 2 as units"),
        (SAME["cp1252"], "cp1252"),
        (SAME["thousands commas"], "thousands separators"),
        ('time\n""\n1\n\n2\n""\n', "empty lines 2, 4, 6"),
        ("2020\n1.5\n", "no header: line 1 is data"),
        ("time\n1\n2\n4\n7\n", "line 5 as data, although its time is the sum"),
        ("time,loss\n1,partial\n5,partial\n9,total\n", "Kept line 4 as data"),
        ('time,note\n1,"a\n2,b"\n3,c\n', "several lines from line 2"),
        ("time,arm\n5,1\n7,0\n", "If column 'arm' is the status"),
        ("time,load\n5,1.5\n7,high\n8,2\n", "as text, because of 'high' in line 3"),
    ],
)
def test_nothing_is_left_out_or_assumed_in_silence(read, content, note):
    assert note in " ".join(read(content).notes)


@pytest.mark.parametrize(
    "text",
    ["Hall 3 \u2013 Q4", "10\u201320", "the “new” rig", "„Öl“ leer", "Bob\u2019s", "wait…", "Acme™ • 5‰"],
)
def test_windows_punctuation_needs_no_encoding(read, text):
    data = read(f"time,remark\n5,{text}\n7,none\n".encode("cp1252"))
    assert data.covariates["remark"].tolist() == [text, "none"]


@pytest.mark.parametrize(
    ("text", "encoding"), [("男", "cp932"), ("東京", "cp932"), ("Köln", "cp850"), ("España", "mac_roman")]
)
def test_letters_of_other_code_pages_are_not_taken_for_punctuation(read, text, encoding):
    with pytest.raises(bl.DataError, match="encoding="):
        read(f"time,remark\n5,{text}\n".encode(encoding))


def test_notes_are_shown_and_logged(read, caplog):
    with caplog.at_level(logging.INFO, "bayeslife"):
        data = read(CLEAN)
    assert data.notes[0] == "Took time from column 'hours', event from column 'status'."
    assert tuple(caplog.messages) == data.notes
    assert data.notes[0] in repr(data)


def test_open_files_are_read_and_left_open():
    for file in io.StringIO("\ufeff" + CLEAN), io.BytesIO(CLEAN.encode("utf-16")):
        assert bl.read(file) == EXPECTED
        assert not file.closed
    with pytest.raises(bl.DataError, match="wrong encoding"):
        bl.read(io.TextIOWrapper(io.BytesIO(CLEAN.encode("cp1252")), "utf-8"))


def test_a_later_error_is_restated_in_lines(read):
    data = read("Title\ntime\n4\n\n0\n5\n")[1:]
    with pytest.raises(bl.DataError) as caught:
        checks.reject(data.time == 0, "A failure is at time 0", "Use intervals.")
    assert str(in_file_terms(caught.value, data)) == "rig.csv, line 5: A failure is at time 0. Use intervals."
    assert in_file_terms(caught.value, bl.Lifetimes([0])) is caught.value


def test_limits(tmp_path, read, monkeypatch):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(table.MAX_BYTES + 1)
    with pytest.raises(bl.DataError, match="more than 200 MB"):
        bl.read(tmp_path / "big.csv")
    with pytest.raises(bl.DataError, match="5,000,000 lines"):
        read("1\n" * 5_000_001)
    with pytest.raises(bl.DataError, match="30,000,000 cells"):
        read("time,x\n" + "1,2\n" * 4000 + "," * 10_000)
    monkeypatch.setattr(table, "MAX_BYTES", 10)
    with pytest.raises(bl.DataError, match="too large"):
        bl.read(io.StringIO(CLEAN))


@pytest.mark.parametrize("size", [20_000, pytest.param(1_000_000, marks=pytest.mark.slow)])
def test_a_long_file_keeps_every_digit(read, size):
    rng = np.random.default_rng(1)
    time, event = rng.weibull(1.5, size) * 1000, rng.integers(0, 2, size)
    text = "time,event\n" + "".join(f"{t!r},{e}\n" for t, e in zip(time.tolist(), event.tolist()))
    assert read(text) == bl.Lifetimes(time, event)
    with pytest.raises(bl.DataError, match=f"line {size + 2}, column 'time'"):
        read(text + "?,1\n")
