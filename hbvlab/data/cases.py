"""`read_cases`: one column of counts against time, from a file or a DataFrame."""

import os
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import chain, pairwise
from numbers import Integral
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from hbvlab.data.cells import as_cell, fold, listed, quote, read_numbers, text_of
from hbvlab.data.files import read_grids
from hbvlab.data.rows import Rows, Skipped, sort_rows
from hbvlab.data.tables import Rules, Table, find_table
from hbvlab.data.times import absent_times, decimal_year, read_times, read_weeks
from hbvlab.data.totals import check_sum
from hbvlab.data.years import refuse_unchanged_year, with_years
from hbvlab.errors import DataError


@dataclass(frozen=True, eq=False, repr=False)
class Cases:
    """Counts in order of time, with an account of what the file held besides.

    Dates are decimal years in `t`, and a month or a week is its first day. `skipped` holds the
    lines that gave no value, each with ``.line``, ``.reason`` and ``.text``, so `values` has no
    NaN. `notes` says what else was done, and `time` and `value` name the columns.

    Examples
    --------
    >>> import hbvlab as hb
    >>> cases = hb.read_cases(b"Week,Cases\\n2021-01,4\\n2021-02,7")
    >>> cases.days.tolist(), cases.to_frame()["value"].tolist()
    ([0.0, 7.0], [4.0, 7.0])
    """

    t: np.ndarray
    values: np.ndarray
    dates: tuple[datetime, ...] | None
    time: str
    value: str
    skipped: tuple[Skipped, ...]
    notes: tuple[str, ...]

    @property
    def days(self) -> np.ndarray:
        """Days since the first date, for a model whose rates are per day."""
        if self.dates is None:
            raise DataError(f"The column {self.time!r} holds numbers, not dates: use .t.")
        return np.array([(moment - self.dates[0]) / timedelta(days=1) for moment in self.dates])

    def to_frame(self) -> pd.DataFrame:
        """Return a DataFrame with the columns ``t`` and ``value``, and ``date`` for dates."""
        dates = {} if self.dates is None else {"date": self.dates}
        return pd.DataFrame({"t": self.t, "value": self.values, **dates})

    def __len__(self) -> int:
        return len(self.t)

    def __repr__(self) -> str:
        first, last = (text_of((self.dates or self.t)[k]) for k in (0, -1))
        count = f"{len(self)} value{'s' * (len(self) > 1)}"
        lines = [f"{count} of {self.value!r}, {self.time!r} from {first} to {last}", *self.notes]
        # A missing value matters more than a footnote, so it is the last to be cut from the list.
        shown = sorted(self.skipped, key=lambda s: (s.reason != "no value", s.reason == "empty"))
        lines += [f"skipped {skipped}" for skipped in sorted(shown[:10])]
        lines += [f"and {len(shown) - 10} more lines: see .skipped"] * (len(shown) > 10)
        return "\n  ".join(lines)


def read_cases(
    path: Any,
    time: str | int | Sequence[str | int] | None = None,
    value: str | int | None = None,
    *,
    where: Mapping[Any, Any] | None = None,
    missing: Any = (),
    replace: Mapping[Any, Any] | None = None,
    skip: int | Container[int] = (),
    decimal: Literal[None, ".", ","] = None,
    dayfirst: Literal[None, True, False] = None,
    time_format: str | None = None,
    repeated: Literal["error", "sum", "sum-all", "first", "last"] = "error",
    negative: Literal["error", "keep", "skip"] = "error",
    sheet: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    weeks: Literal[None, "iso", "mmwr"] = None,
    absent: Literal["note", "zero"] = "note",
    year: int | None = None,
) -> Cases:
    """Read a column of counts against time from a text file, a workbook or a DataFrame.

    Titles, totals, footnotes and empty rows are skipped and listed. Whatever could be read in
    two ways raises `DataError`, with the line and the argument that settles it.

    Parameters
    ----------
    path : path, open file, bytes, upload or DataFrame
        CSV, TSV, xlsx, xls or ods, compressed or not, of at most 10 MB and 100,000 rows.
    time, value : str or int, optional
        The columns, by name or by position from 0. `time` may be a list, such as year and week.
        If the times run across the page, leave both out.
    where : dict, optional
        Keep the rows with these entries, or lists of entries: ``{"Disease": "Hepatitis B"}``.
    missing, replace, skip : optional
        Codes for "no value"; what cells stand for, as in ``{"-": 0}``; lines to leave out.
    decimal, dayfirst : optional
        The decimal mark of ``12.406``, and whether ``03/04/2020`` is in April.
    time_format : str, optional
        A `datetime.strptime` format, ``"spreadsheet"`` for day numbers, or ``"number"``.
    repeated, negative : str
        What to do with several rows at one time, and with a negative count.
        ``"sum"`` refuses to add a total to its parts; ``"sum-all"`` does not look for one.
    sheet, encoding, separator, weeks : str, optional
        Found from the names of the columns unless given. `sheet` also picks a file in an archive.
    absent : {"note", "zero"}
        Whether times with no row, between the first and the last, are listed or read as 0.
    year : int, optional
        The year of the earliest time, if the times are weeks, months or dates without one.
        Where they start again, as from week 52 to week 1, so does the next year.

    Examples
    --------
    >>> import hbvlab as hb
    >>> hb.read_cases(b"Year;Cases\\n2001;8 327\\n2002;8 841\\nTotal;17 168")
    2 values of 'Cases', 'Year' from 2001 to 2002
      skipped line 4: total ('Total | 17 168')
    """
    given = locals()
    for name in ("decimal", "dayfirst", "repeated", "negative", "weeks", "absent"):
        if given[name] not in (choices := get_args(read_cases.__annotations__[name])):
            raise DataError(f"{name} must be one of {choices}, not {given[name]!r}.")
    if separator is not None and (len(str(separator)) != 1 or separator in '"\r\n'):
        raise DataError(f"separator must be one character, such as ';', not {separator!r}.")
    if not isinstance(where or {}, Mapping) or not isinstance(replace or {}, Mapping):
        raise DataError("where and replace are dictionaries, as in where={'Region': 'North'}.")
    if year is not None and not (isinstance(year, Integral) and 1000 <= year <= 9000):
        raise DataError(f"year must be a year of four digits, such as 2020, not {year!r}.")
    selection = {key: set(map(fold, _as_list(entries))) for key, entries in (where or {}).items()}
    parts = [] if time is None else _as_list(time)
    columns = [*parts, value, *selection]
    if not all(isinstance(column, str | Integral | None) for column in columns):
        raise DataError("Give each column as one name or one position, as in value='Cases'.")
    meanings = {fold(text): as_cell(meaning) for text, meaning in (replace or {}).items()}
    skip = skip if isinstance(skip, range) else set(_as_list(skip))
    rules = Rules(set(map(fold, _as_list(missing))), meanings, skip, time_format)
    wanted = [str(text) for text in chain(columns, *selection.values())]
    try:
        grids = read_grids(path, wanted, encoding, separator, sheet)
        table = find_table(grids, parts, value, selection, rules)
        rows = sort_rows(table, rules)
        others = (record.value.cell for record in rows.others)
        values = read_numbers([r.value for r in rows.records], decimal, others, rows.total)
        dated = with_years(table, rows, time_format, year, may_repeat=repeated != "error")
        time_format = None if dated else time_format
        times = _times(table, rows, dated, weeks, decimal, dayfirst, time_format)
        groups = _group_by_time(rows, times, values, negative)
        if repeated == "sum" and any(len(group) > 1 for group in groups):
            rows.notes += check_sum(rows.records, groups, values, table)
        kept = [_settle_repeats(group, rows, repeated, table) for group in groups]
        series = {times[group[0]]: sum(values[k] for k in group) for group in kept}
        if added := sum(len(group) for group in kept if len(group) > 1):
            rows.notes.append(f"added up {added} rows that share their times")
        if "sum" in repeated and rows.blanks:
            rows.notes.append(f"the sum lacks a value on line {rows.blanks[0].line}")
        rows.notes += ["sorted the rows by time"] * (kept != sorted(kept))
        series |= dict.fromkeys(_zeros(times, rows, absent, repeated), 0.0)
    except DataError as error:
        name = Path(path).name if isinstance(path, str | os.PathLike) else "read_cases"
        raise DataError(f"{name[:100]}: {error}") from error.__cause__
    times = sorted(series)
    dates = tuple(times) if isinstance(times[0], datetime) else None
    t = np.array(list(map(decimal_year, dates)) if dates else times)
    counts, skipped = np.array([series[moment] for moment in times]), tuple(sorted(rows.skipped))
    *time_names, value_name = (table.name(k) or f"column {k}" for k in (*table.time, table.value))
    return Cases(t, counts, dates, ", ".join(time_names), value_name, skipped, tuple(rows.notes))


def _as_list(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def _times(
    table: Table, rows: Rows, dated: dict, weeks: Any, decimal: Any, dayfirst: Any, form: Any
) -> list:
    """Return the time of each record and then, if they can be read, of the rows with no value."""
    entries = [record.time for record in rows.records] + rows.blanks
    entries = [dated.get(entry, entry) for entry in entries]
    name, count = " ".join(fold(table.name(k)) for k in table.time), len(rows.records)
    entries, system = (entries, "") if form else read_weeks(entries, name, weeks)
    if system:
        rows.notes.append(f"read as {system.upper()} weeks, each dated by its first day")
    try:
        times = read_times(entries, decimal, dayfirst, form)
    except DataError:
        times = read_times(entries[:count], decimal, dayfirst, form)
    seen = list(dict.fromkeys(times[:count]))
    if (system or len(table.time) > 1) and isinstance(times[0], datetime):
        refuse_unchanged_year([record.time for record in rows.records], times[:count])
    for one, other in pairwise(seen) if system else ():
        step = (other - one).days // 7 if (other + timedelta(3)).strftime("%j") < "008" else 0
        if step == 2 and not weeks and len(times) == count:
            rows.notes.append(f"{one.year} lacks its last week: is weeks={system!r} right?")
    return times


def _zeros(times: list[Any], rows: Rows, absent: str, repeated: str) -> list[Any]:
    """Note the times that have no row, and return those that are to be read as zero."""
    present = sorted(set(times))
    gaps = absent_times(present) if len(times) == len(rows.records) + len(rows.blanks) else None
    if gaps is None and absent == "zero":
        raise DataError("absent='zero' needs whole numbers or dates, at most 100,000 steps apart.")
    # A survey every five years has no gaps, but a list of cases that is added up may have.
    is_even = len({b - a for a, b in pairwise(present)}) == 1 and "sum" not in repeated
    if gaps and (absent == "zero" or not is_even):
        action = "read as 0" if absent == "zero" else "absent='zero' reads them as 0"
        rows.notes.append(f"no row for {len(gaps)} of the times ({listed(gaps)}): {action}")
    return gaps if gaps and absent == "zero" else []


def _group_by_time(rows: Rows, times: list, values: list[float], negative: str) -> list[list[int]]:
    """Return the indices of the records at each time, earliest first."""
    groups: dict[Any, list[int]] = {}
    for k, record in enumerate(rows.records):
        if values[k] >= 0 or negative == "keep":
            groups.setdefault(times[k], []).append(k)
        elif negative == "skip":
            rows.leave_out(record.row, "negative")
        else:
            advice = f"missing={quote(record.value.cell)} for a code, or negative='keep' or 'skip'"
            raise DataError(f"{record.value} is a negative count. Pass {advice}.")
    if not groups:
        raise DataError("every value is negative.")
    return [groups[time] for time in sorted(groups)]


def _settle_repeats(group: list[int], rows: Rows, repeated: str, table: Table) -> list[int]:
    """Return those of the records at one time whose values are to be added."""
    if len(group) == 1 or "sum" in repeated:
        return group
    if repeated == "error":
        first, second = (rows.records[k] for k in group[:2])
        advice = "repeated='sum', 'first' or 'last'. A time in two columns is time=['Year', 'Week']"
        for k in sorted({*range(len(table.header.cells))} - {*table.time, table.value}):
            if table.name(k) and first.row.at(k) != second.row.at(k):
                choice = f"{quote(table.name(k), 200)}: {quote(first.row.at(k), 200)}"
                advice = f"where={{{choice}}} to choose rows, or {advice}"
                break
        raise DataError(f"{second.time} repeats the time of line {first.row.line}. Pass {advice}.")
    chosen = group.pop(0 if repeated == "first" else -1)
    for k in group:
        rows.leave_out(rows.records[k].row, "repeated time")
    return [chosen]
