"""Weeks with their year, such as 2020-W14, each dated by its first day.

A week that is spelled out, with a word or a W, is always one. A bare 2020-14 may also be a month or
a season, and is a week only if the caller, the column's name or several numbers above 12 say so.

ISO weeks start on Monday and CDC's MMWR weeks on Sunday, and they put week 53 in different years.
The system is MMWR if the column's name or its first cell says so, and otherwise ISO.
"""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from epiweeks import Week

from hbvlab.data.cells import TIME_ADVICE, Cell, Entry
from hbvlab.errors import DataError

#: In the name of a column of weeks.
WEEK_NAME = re.compile(r"week|wk|woche|semana|semaine|settimana|周|週|(?<![a-z])(kw|se|ew|w)\b")
#: Beside the number of a week.
WEEK_WORD = r"(?:(?:epi|iso|mmwr)[-_ ]?)?(?:week|woche|semana|semaine|wk|[kce]?w|se|s(?=\d\d)|第)"

_YEAR = r"(?P<year>\d{4})"
_WEEK = r"(?P<week>[0-4]?\d|5[0-3])"
_GAP = r"(?: of |[-_/.,: 年]{0,3})"
_SPELLED = (
    re.compile(rf"{_YEAR}{_GAP}{WEEK_WORD}{_GAP}{_WEEK}[周週]?"),
    re.compile(
        rf"(?=.*[a-z])(?:{WEEK_WORD}{_GAP})?{_WEEK}(?:\.? ?{WEEK_WORD})?(?!\d){_GAP}{_YEAR}"
    ),
)
_BARE = (
    re.compile(rf"{_YEAR}(?:[-_/ ]|\.?(?=\d\d)){_WEEK}"),
    re.compile(rf"{_WEEK}[-_/.]{_YEAR}"),
)
_ISO_SPELLING = re.compile(r"\d{4}[- ]?w\d+")

YearAndWeek = tuple[int, int]


def may_be_week(text: str) -> bool:
    """Tell whether a lower-case text is a week, or is one under a fitting name."""
    return _parsed(text, (*_SPELLED, *_BARE)) is not None


def read_weeks(entries: list[Entry], name: str, system: str | None) -> tuple[list[Entry], str]:
    """Replace each ISO or MMWR week by its first day. Also return the system, if one was used."""
    texts = {cell: str(cell).lower().removesuffix(".0") for _, cell in entries}
    weeks: dict[Cell, YearAndWeek] = {}
    bare: dict[Cell, YearAndWeek] = {}
    for cell, text in texts.items():
        if week := _parsed(text, _SPELLED):
            weeks[cell] = week
        elif week := _parsed(text, _BARE):
            bare[cell] = week
    if system or WEEK_NAME.search(name) or _can_only_be_weeks(bare, texts):
        weeks |= bare
    if not weeks:
        return entries, ""
    for entry in entries:
        if entry.cell not in weeks:
            raise DataError(f"{entry} is not a week, as the other times are. {TIME_ADVICE}")

    system = system or _system(name, texts[entries[0].cell])
    days: dict[Cell, datetime] = {}
    for entry in entries:
        if entry.cell not in days:
            days[entry.cell] = _first_day(entry, weeks[entry.cell], system)
    return [Entry(line, days[cell]) for line, cell in entries], system


def years_without_last_week(days: Sequence[datetime]) -> list[int]:
    """The years whose last week is skipped, as when week 53 is read under the wrong system."""
    return [
        one.year
        for one, other in pairwise(days)
        if (other - one).days // 7 == 2 and _is_first_week(other)
    ]


def _is_first_week(first_day: datetime) -> bool:
    """In both systems, week 1 is the first whose fourth day is in January."""
    fourth_day = first_day + timedelta(days=3)
    return fourth_day.month == 1 and fourth_day.day <= 7


def _parsed(text: str, patterns: Sequence[re.Pattern[str]]) -> YearAndWeek | None:
    for pattern in patterns:
        if match := pattern.fullmatch(text):
            return int(match["year"]), int(match["week"])
    return None


def _can_only_be_weeks(bare: dict[Cell, YearAndWeek], texts: dict[Cell, str]) -> bool:
    if bare.keys() != texts.keys():
        return False
    if any("." in text for text in texts.values()):  # 2020.25 may be a decimal year
        return False
    # 2019-20 is a season, and one number above 12 may be a mistyped month.
    late = {(year, week) for year, week in bare.values() if week > 12 and week != (year + 1) % 100}
    return len(late) > 1


def _system(name: str, first_text: str) -> str:
    clues = name + first_text
    is_epi_week = "epi" in clues and not _ISO_SPELLING.fullmatch(first_text)
    return "mmwr" if is_epi_week or "mmwr" in clues or "cdc" in clues else "iso"


def _first_day(entry: Entry, year_and_week: YearAndWeek, system: str) -> datetime:
    year, week = year_and_week
    calendar = "iso" if system == "iso" else "cdc"
    may_not_exist = week in (0, 53)
    try:
        day = Week(year, week, calendar, validate=may_not_exist).startdate()
    except (ValueError, OverflowError):
        raise DataError(
            f"{entry} is no {system} week. "
            "Week 53 differs with weeks='iso' and weeks='mmwr'; week 0 needs a %U format."
        ) from None
    return datetime(day.year, day.month, day.day)
