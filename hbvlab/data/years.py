"""Times that come without their year: week numbers, months, or dates such as 30-Dec.

Such times go round a cycle, so sorting them would put January before the December that it follows.
Only the order of the rows tells which came first. A *turn* is a long step against the direction in
which the rows run, as from week 52 to week 1. The caller gives the first year, and each turn starts
another. Rows that turn are never read without that year.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from hbvlab.data.cells import Cell, Entry, fold, number, quote, text_of
from hbvlab.data.dates import FULL_YEARS, date_in_year, lacks_year
from hbvlab.data.rows import Rows
from hbvlab.data.tables import Table
from hbvlab.data.times import join_time
from hbvlab.data.weeks import WEEK_NAME
from hbvlab.errors import DataError

#: A step is long from this share of a cycle on: just under a half, so that July to January is.
_LONG_STEP = 0.47
#: The year in which `datetime.strptime` puts a date that has none.
_NO_YEAR = 1900
_YEAR_NAME = re.compile(r"year|a[nñ]o|année|jahr|年")


@dataclass(frozen=True)
class _Cycle:
    """A round of times, after which they start again."""

    length: float
    period: str = "year"
    #: The length varies by this much, as a month has 28 to 31 days.
    slack: float = 0.0
    #: Numbers under such a name often count from the start of an outbreak, and never turn.
    may_be_a_count: bool = False


_DAYS_OF_YEAR = _Cycle(366, slack=1)
#: The cycles of a column of numbers, by its name. The first that holds its numbers is taken.
_NAMED_CYCLES = (
    (WEEK_NAME, _Cycle(53, slack=1)),
    (re.compile(r"^(month|m[eê]s|mois|monat|月)$"), _Cycle(12)),
    (re.compile(r"^(quarter|quartal|trimestre)$"), _Cycle(4, may_be_a_count=True)),
    (re.compile(r"\b(day|d[ií]a|jour|tag)\b"), _Cycle(31, "month", 3, may_be_a_count=True)),
    (re.compile(r"\b(day|d[ií]a|jour|tag|doy)\b"), _Cycle(366, slack=1, may_be_a_count=True)),
)


def with_years(
    table: Table, rows: Rows, time_format: str | None, year: int | None, may_repeat: bool
) -> dict[Entry, Entry]:
    """Return the dated form of each time that has no year, or refuse times that need one.

    With `may_repeat`, a time that comes again is the same time, and not that of a later year.
    """
    name = table.time_name
    cycle, places = _places(rows.times, name, time_format)
    if cycle is None:
        if year is not None:
            raise DataError(
                "year= is for weeks, months and dates that have no year. Leave it out, or say "
                "what the times are with time_format=, as in '%d-%b' or '%j'."
            )
        return {}
    is_stacked = may_repeat or _has_several_series(table, rows)
    # Numbers that are declared to be numbers are refused only if they plainly turn.
    is_doubtful = cycle.may_be_a_count or time_format == "number"
    laps = _laps(places, cycle, is_stacked, is_doubtful)
    is_date = time_format not in (None, "number")
    can_be_dated = cycle.period == "year" and (is_date or cycle.length < _DAYS_OF_YEAR.length)
    if any(laps.values()) and (year is None or not can_be_dated):
        raise DataError(_request(table, cycle, laps, can_be_dated))
    if year is not None and not can_be_dated:
        raise DataError("year= needs weeks, months, quarters or dates. Pass time_format= too.")
    if year is None and not (is_date and can_be_dated):
        return {}

    if year is None:
        rows.notes.append(f"the dates have no year, and are put in {_NO_YEAR}: year= gives theirs")
    elif last := max(laps.values()):
        rows.notes.append(f"the times start again, and are read as {year} to {year + last}")
    first = _NO_YEAR if year is None else year
    form = time_format if is_date else None
    return {entry: _dated(entry, first + lap, name, form) for entry, lap in laps.items()}


def _places(
    times: Sequence[Entry], name: str, time_format: str | None
) -> tuple[_Cycle | None, dict[Entry, float]]:
    """The cycle that the times go round, if any, and the place of each in it."""
    if any(isinstance(entry.cell, datetime) for entry in times):
        return None, {}
    if time_format not in (None, "number"):
        return _places_of_dates(times, str(time_format))
    numbers = {entry: number(entry.cell, ".") for entry in times}
    places = {entry: place for entry, place in numbers.items() if place is not None}
    if len(places) == len(numbers):
        for pattern, cycle in _NAMED_CYCLES:
            if pattern.search(name) and max(places.values()) <= cycle.length:
                return cycle, places
    return None, {}


def _places_of_dates(
    times: Sequence[Entry], time_format: str
) -> tuple[_Cycle | None, dict[Entry, float]]:
    if not lacks_year(time_format):
        return None, {}
    places = {}
    for entry in times:
        for year in FULL_YEARS:
            if moment := date_in_year(entry.cell, time_format, year):
                places[entry] = (moment - datetime(year, 1, 1)) / timedelta(days=1)
                break
    if re.search("%[mbBjUVW]", time_format):
        return _DAYS_OF_YEAR, places
    return _Cycle(31, "month") if "%d" in time_format else _Cycle(1, "day"), places


def _has_several_series(table: Table, rows: Rows) -> bool:
    """Whether a column, such as that of the region, tells apart the rows that share a time."""
    times = [record.time.cell for record in rows.records]
    most_repeats = max(Counter(times).values())
    if most_repeats == 1:
        return False
    for column in table.other_columns:
        labels = [record.row.at(column) for record in rows.records]
        tells_apart = len(set(zip(times, labels, strict=True))) == len(times)
        if tells_apart and len(set(labels)) == most_repeats:
            return True
    return False


def _laps(
    places: dict[Entry, float], cycle: _Cycle, is_stacked: bool, is_doubtful: bool
) -> dict[Entry, int]:
    """For each time, how many turns lie between the earliest time and it."""
    in_rows = np.array(list(places.values()))
    steps, turns = _steps_and_turns(in_rows, cycle)
    is_one_run = bool(np.all((steps > 0) | turns)) and not np.any(steps > cycle.length / 2)
    if is_one_run and not is_stacked and not is_doubtful:
        return dict(zip(places, _counted(in_rows, turns), strict=True))

    # Otherwise a place has one year wherever it stands, and so there can be one turn at most.
    distinct = np.array(list(dict.fromkeys(places.values())))
    steps, turns = _steps_and_turns(distinct, cycle)
    if turns.sum() != 1 or (is_doubtful and not _is_seamless(steps, turns, cycle)):
        return dict.fromkeys(places, 0)
    laps = np.array(_counted(distinct, turns))
    if distinct[laps == 1].max() > distinct[laps == 0].min():
        if is_doubtful:
            return dict.fromkeys(places, 0)
        raise DataError(
            f"the times start again in a new {cycle.period}, and the rows are out of order. "
            "Sort them, or write each time in full."
        )
    lap_at = dict(zip(distinct.tolist(), laps.tolist(), strict=True))
    return {entry: lap_at[place] for entry, place in places.items()}


def _steps_and_turns(places: np.ndarray, cycle: _Cycle) -> tuple[np.ndarray, np.ndarray]:
    """The steps between rows, positive in the direction in which they run, and which are turns."""
    steps = np.diff(places)
    is_long = np.abs(steps) > _LONG_STEP * cycle.length
    is_newest_first = np.sign(steps[~is_long]).sum() < 0
    if is_newest_first:
        steps = -steps
    return steps, is_long & (steps < 0)


def _counted(places: np.ndarray, turns: np.ndarray) -> list[int]:
    """Number the laps from the earliest, whichever way the rows run."""
    changes = -np.sign(np.diff(places)) * turns  # a fall from 52 to 1 is a year gained
    laps = np.concatenate([[0], np.cumsum(changes)])
    return [int(lap) for lap in laps - laps.min()]


def _is_seamless(steps: np.ndarray, turns: np.ndarray, cycle: _Cycle) -> bool:
    """Whether the rows run one way, and the turn is no longer than their usual step."""
    others = steps[~turns]
    if not len(others) or others.min() < 0:
        return False
    return bool(steps[turns].max() + cycle.length <= np.median(others) + cycle.slack)


def _request(table: Table, cycle: _Cycle, laps: dict[Entry, int], can_be_dated: bool) -> str:
    """Ask for what is missing, in the way that this table allows."""
    turn = next(later for earlier, later in pairwise(laps) if laps[earlier] != laps[later])
    cause = f"{turn}: the times start again in a new {cycle.period}"
    if cycle.period != "year":
        return f"{cause}. Write each time in full, or name every column of the date in time=."
    if not can_be_dated:
        return f"{cause}. Pass time_format='%j', and the earliest year as year=."
    names = [text_of(cell) for cell in table.header.cells]
    years = [name for name in names if _YEAR_NAME.search(fold(name))]
    own = table.name(table.time[0])
    if years and years[0] != own and number(turn.cell, ".") is not None:
        return f"{cause}. Name both columns: time=[{quote(years[0])}, {quote(own)}]."
    return f"{cause}. Pass the earliest year as year=."


def _dated(entry: Entry, year: int, name: str, time_format: str | None) -> Entry:
    """A time with its year: a date, or a text such as "2020 week 3" that names one."""
    dated: Cell | None
    if time_format is None:
        dated = join_time([str(year), text_of(number(entry.cell, "."))], ["year", name])
    else:
        dated = date_in_year(entry.cell, time_format, year)
    if dated is None:
        raise DataError(f"{entry} is not a date in {year}. Pass the earliest year as year=.")
    return Entry(entry.line, dated)


def refuse_unchanged_year(entries: Sequence[Entry], dates: Sequence[datetime]) -> None:
    """Refuse a January that follows December but has kept its year, as in a column of seasons."""
    if len(set(dates)) < len(dates):
        return
    for k in range(2, len(dates)):
        usual_step = (dates[k - 1] - dates[k - 2]).days
        step_into_next_year = (dates[k] - dates[k - 1]).days + _DAYS_OF_YEAR.length
        # A year of weeks is up to a week longer or shorter than one of days.
        if 0 < usual_step < _DAYS_OF_YEAR.length / 2 and abs(step_into_next_year - usual_step) <= 7:
            raise DataError(f"{entries[k]} goes back a year. Check its year.")
