"""Each error's advice is followed until the file is read, which must be in the right order."""

import ast
import re
from datetime import date, datetime, timedelta

import numpy as np
import pytest

import hbvlab as hb

_ARGUMENT = re.compile(r"\b(\w+)=('[^']*'|\[[^\]]*\]|\{[^}]*\}|True|False|(?=\.))")


def followed(text, year=2021, **options):
    """Read a file, taking the first thing that each error advises."""
    for _ in range(4):
        try:
            return hb.read_cases(text.encode(), **options)
        except hb.DataError as error:
            name, value = _ARGUMENT.search(str(error)).groups()
            options[name] = year if name == "year" else ast.literal_eval(value)
            if "year as year=" in str(error):
                options["year"] = year
    raise AssertionError(f"The advice goes round in a circle: {options}")


def counted(name, times):
    """A file whose counts are 0, 1, 2, ... in the true order of time."""
    return f"{name},Cases\n" + "\n".join(f"{time},{k}" for k, time in enumerate(times))


def reversed_rows(text):
    header, *rows = text.split("\n")
    return "\n".join([header, *rows[::-1]])


@pytest.mark.parametrize("order", [str, reversed_rows])
@pytest.mark.parametrize(
    ("name", "times", "options", "first", "last"),
    [
        ("Week", [50, 51, 52, 1, 2, 3], {}, "2021-12-13", "2022-01-17"),
        ("Week", [50, 51, 52, 1, 2, 3], {"time_format": "number"}, "2021-12-13", "2022-01-17"),
        ("MMWR week", [51, 52, 1], {}, "2021-12-19", "2022-01-02"),
        ("Week", [40, 44, 52, 4, 30], {}, "2021-10-04", "2022-07-25"),
        ("Week", [*range(1, 53), *range(1, 53), 1], {}, "2021-01-04", "2023-01-02"),
        ("Month", [11, 12, 1, 2], {}, "2021-11-01", "2022-02-01"),
        ("Month", ["Nov", "Dec", "Jan"], {"time_format": "%b"}, "2021-11-01", "2022-01-01"),
        ("Quarter", [3, 4, 1, 2], {}, "2021-07-01", "2022-04-01"),
        ("Qtr", [3, 4, 1, 2, 3, 4, 1], {}, "2021-07-01", "2023-01-01"),
        ("Period", [50, 51, 52, 1, 2, 3], {}, "2021-12-13", "2022-01-17"),
        ("Report month", [11, 12, 1, 2, 3], {}, "2021-11-01", "2022-03-01"),
        ("t", [364, 365, 1, 2], {}, "2021-12-30", "2022-01-02"),
        ("Date", ["30.12", "31.12", "1.1", "2.1"], {}, "2021-12-30", "2022-01-02"),
        ("Date", ["1230", "1231", "0101"], {}, "2021-12-30", "2022-01-01"),
        ("Day", [364, 365, 1, 2], {}, "2021-12-30", "2022-01-02"),
        (
            "Date",
            ["30-Dec", "31-Dec", "01-Jan"],
            {"time_format": "%d-%b"},
            "2021-12-30",
            "2022-01-01",
        ),
        ("Date", ["Dec-30", "Dec-31", "Jan-01"], {}, "2021-12-30", "2022-01-01"),
        ("Date", ["30.12", "31.12", "01.01"], {}, "2021-12-30", "2022-01-01"),
        ("When", ["W51", "W52", "W01"], {"time_format": "W%V"}, "2021-12-20", "2022-01-03"),
        ("Date", ["Nov-19", "Dec-19", "Jan-20"], {}, "2019-11-01", "2020-01-01"),
        ("Date", ["Nov-68", "Dec-68", "Jan-69"], {}, "1968-11-01", "1969-01-01"),
        ("Date", ["30/12/68", "31/12/68", "01/01/69"], {}, "1968-12-30", "1969-01-01"),
        ("Date", ["11/12/2020", "12/12/2020", "01/01/2021"], {}, "2020-12-11", "2021-01-01"),
        ("Date", [20201230, 20201231, 20210101], {}, "2020-12-30", "2021-01-01"),
        ("Date", [44195, 44196, 44197], {}, "2020-12-30", "2021-01-01"),
        ("Date", ["2020.9", "2020.10", "2021.1"], {}, "2020-09-01", "2021-01-01"),
        ("Date", ["11.2020", "12.2020", "1.2021"], {}, "2020-11-01", "2021-01-01"),
    ],
)
def test_advice_leads_to_the_rows_in_their_true_order(name, times, options, first, last, order):
    cases = followed(order(counted(name, times)), **options)
    assert cases.values.tolist() == list(range(len(times)))
    assert [str(cases.dates[k].date()) for k in (0, -1)] == [first, last]


def test_any_run_of_days_weeks_or_months_is_dated_from_its_first_year():
    rng = np.random.default_rng(0)
    for _ in range(60):
        start = date(2001, 1, 1) + timedelta(int(rng.integers(8000)))
        step = int(rng.choice([1, 7, 30]))
        days = [start + timedelta(step * k) for k in range(rng.integers(3, 120))]
        form = str(rng.choice(["%d-%b", "%m/%d", "%d %B", "%j"]))
        text = counted("Date", [day.strftime(form) for day in days])
        text = reversed_rows(text) if rng.random() < 0.5 else text
        cases = hb.read_cases(text.encode(), time_format=form, year=start.year)
        assert [moment.date() for moment in cases.dates] == days


def test_a_column_of_years_is_named_where_there_is_one():
    text = "Ano,Semana,Casos\n2020,52,0\n2020,53,1\n2021,1,2"
    assert followed(text, time="Semana", value="Casos").days.tolist() == [0, 7, 14]


@pytest.mark.parametrize("weeks", [[51, 52, 1, 2], range(1, 53)])
def test_series_one_below_the_other_are_not_taken_for_later_years(weeks):
    rows = [f"{week},{area},{k}" for area in "AB" for k, week in enumerate(weeks)]
    text, columns = "\n".join(["Week,Area,n", *rows]), {"time": "Week", "value": "n"}
    assert followed(text, **columns).values.tolist() == list(range(len(weeks)))
    total = hb.read_cases(text.encode(), **columns, year=2021, repeated="sum")
    assert total.values.tolist() == list(range(0, 2 * len(weeks), 2))
    with pytest.raises(hb.DataError, match="repeats the time"):
        hb.read_cases(text.encode(), **columns, year=2021)


def test_rows_without_a_value_and_times_across_the_page_get_their_years_too():
    for text in ("Week,n\n51,1\n52,\n1,3\n2,4", "Area,W51,W52,W01,W02\nA,1,,3,4"):
        assert followed(text, absent="zero").days.tolist() == [0, 14, 21]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (counted("Week", [52, 1]), {}, "start again"),
        (counted("Day", [27, 28, 1, 2]), {}, "new month"),
        (counted("Time", ["22:00", "23:00", "00:00"]), {"time_format": "%H:%M"}, "new day"),
        (counted("Week", [49, 50, 52, 1, 2, 51]), {"year": 2021}, "out of order"),
        (counted("Date", ["28-Feb", "29-Feb"]), {"time_format": "%d-%b"}, "earliest year"),
        (counted("Year", [2001, 2002]), {"year": 2001}, "Leave it out"),
        (counted("Week", [1, 2]), {"year": "2021"}, "four digits"),
        ("Year,Month,n\n2019,11,1\n2019,12,2\n2019,1,3", {"time": [0, 1]}, "goes back a year"),
    ],
)
def test_what_cannot_be_put_in_order_is_refused(text, options, message):
    with pytest.raises(hb.DataError, match=message):
        hb.read_cases(text.encode(), **options)


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Week", [3, 2, 1]),
        ("Week", [1, 2, 40]),
        ("Day", [1, 2, 25, 3, 4]),
        ("Day", [1, 27, 28, 2]),
        ("Week", [60, 61, 1]),
    ],
)
def test_numbers_that_do_not_start_again_stay_numbers(name, times):
    assert hb.read_cases(counted(name, times).encode()).t.tolist() == sorted(times)


def test_dates_within_one_unknown_year_are_read_with_a_note():
    cases = hb.read_cases(counted("Date", ["30-Mar", "01-Apr"]).encode(), time_format="%d-%b")
    assert cases.dates == (datetime(1900, 3, 30), datetime(1900, 4, 1))
    assert "no year" in cases.notes[0]


@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("Month", sorted(range(1, 13), key=str)),
        ("Month", [12, 6, 0]),
        ("Week", [48, 0]),
        ("t", [11, 12, 2, 5, 7, 9]),
        ("t", [52, 3, 40]),
    ],
)
def test_numbers_that_are_only_out_of_order_are_sorted(name, times):
    assert hb.read_cases(counted(name, times).encode()).t.tolist() == sorted(times)


def test_two_years_of_several_regions_are_not_added_to_each_other():
    weeks = [*range(1, 53)] * 2
    rows = [f"{week},{region},{k}" for k, week in enumerate(weeks) for region in "AB"]
    text = "\n".join(["Week,Region,Cases", *rows])
    cases = hb.read_cases(text.encode(), "Week", "Cases", repeated="sum", year=2021)
    assert cases.values.tolist() == [2 * k for k in range(104)]


def test_series_stacked_by_two_labels_share_one_season():
    weeks = [*range(40, 53), *range(1, 21)]
    rows = [f"{week},{region},{sex},1" for region in "AB" for sex in "FM" for week in weeks]
    text = "\n".join(["Week,Region,Sex,Cases", *rows])
    cases = hb.read_cases(text.encode(), "Week", "Cases", repeated="sum", year=2021)
    assert cases.values.tolist() == [4] * len(weeks)


@pytest.mark.parametrize("other", ["Cases per year", "Year"])
def test_only_a_column_that_tells_the_years_apart_is_advised(other):
    text = f"Week,{other},Cases\n52,2021,0\n1,2021,1\n2,2021,2"
    assert followed(text, time="Week", value="Cases").days.tolist() == [0, 7, 14]


@pytest.mark.parametrize("order", [str, reversed_rows])
def test_a_january_in_the_old_year_is_never_sorted_first_without_a_word(order):
    with pytest.raises(hb.DataError, match="'2021-01' goes back a year"):
        hb.read_cases(order(counted("Week", ["2021-52", "2021-01", "2021-02"])).encode())
    months = hb.read_cases(order(counted("Month", ["2021-11", "2021-12", "2021-01"])).encode())
    assert "'2021-01' goes back a year" in months.notes[0]


def test_a_short_step_back_is_noted():
    text = counted("Date", ["01-Sep", "01-Oct", "01-May"])
    assert "out of order" in hb.read_cases(text.encode(), time_format="%d-%b", year=2021).notes[0]
