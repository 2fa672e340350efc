"""Every way to save one small table gives its numbers, or names the line and the way out."""

import io
import zipfile
from datetime import date, datetime

import numpy as np
import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import hbvlab as hb
from hbvlab.data import files

CLEAN = "Year,Cases\n2001,8327\n2002,841\n2003,1212835\n"
YEARS, COUNTS = [2001, 2002, 2003], [8327, 841, 1212835]


def read(content, time="Year", value="Cases", **options):
    content = content.encode() if isinstance(content, str) else content
    return hb.read_cases(io.BytesIO(content), time, value, **options)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


ROWS = [["Year", "Cases"], *map(list, zip(YEARS, COUNTS, strict=True))]
SAME_TABLE = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{f"separator {mark!r}": CLEAN.replace(",", mark) for mark in (";", "\t", "|", "  ", ", ")},
    **{f"line end {end!r}": CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n")},
    "letter case": CLEAN.replace("Year,Cases", " YEAR ,cases"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": 'Report, 2024\nExported,2024-01-05\n"Viral" hepatitis\n\n' + CLEAN,
    "names in a title": "Cases,Year\n" + CLEAN,
    "units": CLEAN.replace("Cases\n", "Cases\n,per 100000\n"),
    "two header rows": CLEAN.replace("Year,Cases", "Year,Hepatitis B\n,Cases"),
    "total and notes": CLEAN + "Total,1222003\nSource: Ministry, 2024\n* provisional\n",
    "total without a label": CLEAN + ",1222003\n",
    "header on each page": CLEAN.replace("2003", "Year,Cases\n2003"),
    "newest first": "Cases,Year\n1212835,2003\n841,2002\n8327,2001",
    "thousands commas": 'Year,Cases\n2001,"8,327"\n2002,841\n2003,"1,212,835"',
    "lakhs": 'Year,Cases\n2001,"8,327"\n2002,841\n2003,"12,12,835"',
    "thousands points": "Year;Cases\n2001;8.327\n2002;841,0\n2003;1.212.835",
    "thousands spaces": "Year;Cases\n2001;8\u202f327\n2002;841\n2003;1\xa0212\xa0835",
    "apostrophes": "Year;Cases\n2001;8'327\n2002;841\n2003;1’212’835",
    "floats": "Year,Cases\n2001.0,8.327e3\n2002.0,841.0\n2003.0,1212835.0",
    "footnote marks": "Year,Cases\n2001¹,8327²\n2002,８４１\n2003*,1212835 †",
    "workbook": workbook(Data=ROWS),
    "later sheet": workbook(Notes=[["About"]], Data=[["Title"], [], *([None, *r] for r in ROWS)]),
    "numbers as text": workbook(Data=[[str(cell) for cell in row] for row in ROWS]),
}


@pytest.mark.parametrize("name", SAME_TABLE)
def test_saved_forms_give_the_same_numbers(name):
    cases = read(SAME_TABLE[name])
    assert (cases.t.tolist(), cases.values.tolist()) == (YEARS, COUNTS)


@pytest.mark.parametrize(
    ("encoding", "year", "count"),
    [
        ("cp1252", "Año", "Notificações"),
        ("mac_roman", "Année", "Décès"),
        ("cp1251", "Год", "Случаи"),
        ("gbk", "年份", "发病数"),
        ("cp932", "年次", "報告数"),
        ("cp949", "연도", "환자"),
    ],
)
def test_the_code_page_is_found_from_the_names(encoding, year, count):
    content = CLEAN.replace("Year,Cases", f"{year},{count}").encode(encoding)
    assert read(content, year, count).values.tolist() == COUNTS


def test_a_ministry_export_is_read_and_every_other_line_is_listed(tmp_path):
    path = tmp_path / "casos.csv"
    text = 'Casos por Região\n"Ano";"Exterior";" Total"\n"2001";-;"8,5"\n"2002";1;"10,25"\n'
    path.write_bytes((text + '"2003";2;\n"Total";3;"18,75"\n Fonte: Saúde\n \n').encode("latin-1"))
    cases = hb.read_cases(path, time="ano", value="total")
    assert cases.values.tolist() == [8.5, 10.25]
    assert [(s.line, s.reason) for s in cases.skipped] == [
        *[(1, "title"), (5, "no value"), (6, "total"), (7, "footnote"), (8, "empty")]
    ]
    assert "line 5: no value" in repr(cases)
    assert cases.to_frame().to_dict("list") == {"t": [2001, 2002], "value": [8.5, 10.25]}
    with pytest.raises(hb.DataError, match=r"casos.csv: line 3: '-' is ambiguous"):
        hb.read_cases(path, "Ano", "Exterior")


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", '"%B %d, %Y"'),
        *("%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00:00 AM", "%G-W%V", "%Y年%m月%d日"),
    ],
)
def test_dates_are_decimal_years(spelling):
    mondays = [datetime(2020, 1, 6), datetime(2020, 3, 16), datetime(2021, 2, 1)]
    cases = read("Year,Cases\n" + "".join(f"{day:{spelling}},5\n" for day in mondays))
    assert list(cases.dates) == mondays
    np.testing.assert_allclose(cases.t, [2020 + 5 / 366, 2020 + 75 / 366, 2021 + 31 / 365], 1e-15)
    assert cases.days.tolist() == [0, 70, 392]


@pytest.mark.parametrize(
    "text", ["2020-04", "04/2020", "2020 April", "abr/2020", "2020Q2", "2020M04"]
)
def test_a_period_is_its_first_day(text):
    assert read(f"Year,Cases\n{text},5").dates == (datetime(2020, 4, 1),)


APRIL_3, MARCH_4 = 2020 + 93 / 366, 2020 + 63 / 366
# The rows below "Year;Cases", the message, the argument that it suggests, and the result.
SETTLED = [
    ("1;12.406\n2;841", "line 2: '12.406' is ambiguous", {"decimal": ","}, {1: 12406, 2: 841}),
    ("1;12.406", "decimal='.' if it is 12.406", {"decimal": "."}, {1: 12.406}),
    ("1;12,406", "line 2: '12,406' is ambiguous", {"decimal": "."}, {1: 12406}),
    ("1;1.5\n2;2,5", "line 2.*point.*line 3.*comma", {"replace": {"2,5": 2.5}}, {1: 1.5, 2: 2.5}),
    ("03/04/2020;5", "line 2.*day or the month", {"dayfirst": True}, {APRIL_3: 5}),
    ("03/04/2020;5", "line 2.*day or the month", {"dayfirst": False}, {MARCH_4: 5}),
    ("03/04/20;5", "line 2.*two digits", {"time_format": "%d/%m/%y"}, {APRIL_3: 5}),
    ("43924;5", "line 2.*day number", {"time_format": "spreadsheet"}, {APRIL_3: 5}),
    ("43924;5", "line 2.*day number", {"time_format": "number"}, {43924: 5}),
    ("20200403;5", "line 2.*may be a date", {"time_format": "%Y%m%d"}, {APRIL_3: 5}),
    ("2020.01;5", "line 2.*year and month", {"time_format": "%Y.%m"}, {2020: 5}),
    ("2001/02;5", "line 2.*season", {"replace": {"2001/02": 2001.5}}, {2001.5: 5}),
    ("2001;5\n20021;6", "line 3.*footnote", {"replace": {20021: 2002}}, {2001: 5, 2002: 6}),
    ("1;5\n1;6", "line 3.*repeats the time of line 2", {"repeated": "sum"}, {1: 11}),
    ("1;5\n1;6", "repeated=", {"repeated": "first"}, {1: 5}),
    ("1;5\n1;6", "repeated=", {"repeated": "last"}, {1: 6}),
    ("1;5\n2;−3", "line 3.*negative", {"negative": "keep"}, {1: 5, 2: -3}),
    ("1;5\n2;-3", "line 3.*negative", {"negative": "skip"}, {1: 5}),
    ("1;5\n2;-10.0", "line 3.*negative", {"missing": -10}, {1: 5}),
    ("1;5\n2;-", "line 3: '-' is ambiguous", {"replace": {"-": 0}}, {1: 5, 2: 0}),
    ("1;5\n2;–", "line 3: '-' is ambiguous", {"missing": "-"}, {1: 5}),
    ("1;5\n2;<5", "line 3: '<5' is not a number", {"missing": ["<5"]}, {1: 5}),
    ("1;5\n2 (so far);6", "line 3.*not a time", {"replace": {"2 (so far)": 2}}, {1: 5, 2: 6}),
    ("1;5\n*2;6", "line 3.*not a time", {"skip": 3}, {1: 5}),
    ("1;5\n;6", "line 3.*no time", {"skip": [3]}, {1: 5}),
    ("1;5\nYear;Deaths\n2;1", "line 3: another table", {"skip": range(3, 10**6)}, {1: 5}),
]


@pytest.mark.parametrize(("rows", "message", "argument", "expected"), SETTLED)
def test_an_ambiguity_is_named_and_an_argument_settles_it(rows, message, argument, expected):
    with pytest.raises(hb.DataError, match=message) as error:
        read("Year;Cases\n" + rows)
    assert f"{next(iter(argument))}=" in str(error.value)
    cases = read("Year;Cases\n" + rows, **argument)
    assert dict(zip(cases.t, cases.values, strict=True)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Year,Cases\n2001,8,327\n", "line 2 has 3 cells"),
        ("Year,Cases,Note\n2001,841,\n2002,8,327,\n", "line 3 has 4 cells"),
        ("Year,Area,Cases,Rate\n1,a,5,0.1\n2,6,0.2\n3,a,7,0.3", "line 3 has 3 cells"),
        ('Year,Cases,Note\n2001,5,"late\n2002,6,\n', "line 2: a quotation mark"),
        ("Year,Cases\n13/01/2020,5\n01/14/2020,6", "line 2.*month first.*line 3"),
        ("Year,Cases\n2020-01-05,5\n2021,6", "line 3.*number in a column of dates"),
        ("Year,Cases\n2021-02-30,5", "line 2.*not a time"),
        ("Year,Cases\n2001,1e999", "line 2.*not a number"),
        ("Year,Cases,cases\n2001,5,6", "several columns"),
        ("Year,Casos\n2001,5", "nearest is 'Casos'"),
        ("2001,5\n2002,6", "no row of names"),
        ("Year,Cases\n", "no row with a time"),
        ("", "empty"),
        ("<span><b>Hepatites</b></span><table></table>", "HTML"),
        ('[{"Year": 2001}]', "JSON"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "damaged"),
        (workbook(Data=ROWS)[:900], "damaged"),
        (workbook(Data=[ROWS[0], [2001, "=1+1"]]), "formulas"),
        (workbook(Data=[ROWS[0], [date(2020, 5, 1), 5], ["13/01/2020", 6]]), "swapped"),
    ],
    ids=lambda value: value if isinstance(value, str) else "binary",
)
def test_what_cannot_be_read_is_refused_with_its_cause(content, message):
    with pytest.raises(hb.DataError, match=message):
        read(content)


def test_rows_are_selected_from_a_long_table():
    text = "Year,Disease,Cases\n1,A,-10\n1,B,5\n1,Total,5\n2,A,1\n2,B,6\n3,A,1\n"
    with pytest.raises(hb.DataError, match=r"where={'Disease': 'A'}"):
        read(text, negative="keep")
    cases = read(text, where={"disease": "b"})
    assert cases.values.tolist() == [5, 6]
    assert "no matching row, such as on line 7" in repr(cases)
    both = read(text, where={"Disease": ["A", "B"]}, missing=-10, repeated="sum")
    assert both.values.tolist() == [5, 7, 1]
    assert "the sum lacks a value on line 2" in repr(both)
    with pytest.raises(hb.DataError, match="line 4 is a total"):
        read(text, missing=-10, repeated="sum")
    with pytest.raises(hb.DataError, match="nearest is 'B'"):
        read(text, where={"Disease": "BB"})


def test_columns_by_default_and_by_position():
    assert read(CLEAN, None, None).values.tolist() == COUNTS
    assert read("2001,5\n2002,6", 0, 1).values.tolist() == [5, 6]
    assert read("Year,Cases,Cases\n2001,5,6", "Year", 2).values.tolist() == [6]
    with pytest.raises(hb.DataError, match="'Year', 'A', 'B'"):
        read("Year,A,B\n2001,5,6", None, None)


def test_workbook_cells_keep_their_types():
    count = CellRichText("3", TextBlock(InlineFont(vertAlign="superscript"), "1"))
    cases = read(workbook(Data=[ROWS[0], [2001, 12.406], [2002, count]]))
    assert (cases.t.tolist(), cases.values.tolist()) == ([2001, 2002], [12.406, 3])
    assert read(workbook(Data=[ROWS[0], [date(2020, 4, 3), 5]])).t[0] == APRIL_3


def test_one_of_several_sheets_must_be_chosen():
    content = workbook(North=ROWS, South=[ROWS[0], [2001, 7]])
    with pytest.raises(hb.DataError, match="sheet="):
        read(content)
    assert read(content, sheet="south").values.tolist() == [7]


def test_size_limits(monkeypatch):
    with pytest.raises(hb.DataError, match="10 MB"):
        read(bytes(files.MAX_BYTES + 1))
    content = io.BytesIO(workbook(Data=ROWS))
    with zipfile.ZipFile(content, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(files.MAX_UNPACKED_BYTES))
    with pytest.raises(hb.DataError, match="once unpacked"):
        read(content.getvalue())
    with pytest.raises(hb.DataError, match="100,000 rows"):
        read(CLEAN + "\n" * files.MAX_ROWS)
    with pytest.raises(hb.DataError, match="characters to a line"):
        read(CLEAN + "," * (files.MAX_LINE + 1))
    monkeypatch.setattr(files, "MAX_CELLS", 7)
    with pytest.raises(hb.DataError, match="7 cells"):
        read(CLEAN)
    with pytest.raises(hb.DataError, match="7 cells"):
        read(workbook(Data=ROWS))


@pytest.mark.parametrize(
    "options",
    [
        {"decimal": ";"},
        {"separator": ";;"},
        {"encoding": "klingon"},
        {"where": "B"},
        {"sheet": "A"},
    ],
)
def test_a_bad_argument_is_named(options):
    with pytest.raises(hb.DataError, match=next(iter(options))):
        read(CLEAN, **options)


def test_an_open_quote_in_a_long_file_is_named():
    with pytest.raises(hb.DataError, match=r"line 3.*quotation mark"):
        read('Year,Cases\n1,5\n2,"6\n' + "3,7\n" * 40_000)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(hb.DataError, match=r"absent.csv: there is no such file"):
        hb.read_cases(tmp_path / "absent.csv")


@pytest.mark.parametrize("count", ["1.204E+03", "1,204E+03"])
def test_a_number_with_an_exponent_shows_its_decimal_mark(count):
    assert hb.read_cases(f"Week;n\n5.0E+01;{count}".encode(), year=2021).values.tolist() == [1204]


@pytest.mark.parametrize("error", ["#REF!", "#DIV/0!", "#N/A"])
def test_a_spreadsheets_error_in_place_of_a_time_is_no_footnote(error):
    with pytest.raises(hb.DataError, match=r"line 3.*not a time"):
        hb.read_cases(f"Year,n\n2001,5\n{error},6\n2003,7".encode())
