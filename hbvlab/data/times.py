"""A column of times: plain numbers, or dates and weeks in their usual spellings."""

import math
import re
import unicodedata
from calendar import isleap, monthrange
from datetime import datetime, timedelta
from functools import lru_cache
from itertools import pairwise
from typing import Any

from epiweeks import Week

from hbvlab.data.cells import Cell, Entry, is_number, read_numbers, text_of
from hbvlab.errors import DataError

ADVICE = "Pass its format as time_format=, its meaning as replace={text: time}, or skip=[line]."
WEEK_NAME = re.compile(r"week|wk|woche|semana|semaine|settimana|周|週|(?<![a-z])(kw|se|ew|w)\b")
WEEK_WORD = r"(?:(?:epi|iso|mmwr)[-_ ]?)?(?:week|woche|semana|semaine|wk|[kce]?w|se|s(?=\d\d)|第)"
_DAY_NAME, _MONTH_NAME = re.compile("day|d[ií]a|jour|tag"), re.compile("mon|m[eê]s|mois|月")
_UNITS = {WEEK_NAME: " week ", re.compile("quart|trimest"): "q", _MONTH_NAME: "m"}
_WEEK, _GAP = r"([0-4]?\d|5[0-3])", r"(?: of |[-_/.,: 年]{0,3})"
_SPELLED_WEEK = re.compile(
    rf"(\d{{4}}){_GAP}{WEEK_WORD}{_GAP}{_WEEK}[周週]?"
    rf"|(?=.*[a-z])(?:{WEEK_WORD}{_GAP})?{_WEEK}(?:\.? ?{WEEK_WORD})?(?!\d){_GAP}(\d{{4}})"
)
_BARE_WEEK = re.compile(rf"(\d{{4}})(?:[-_/ ]|\.?(?=\d\d)){_WEEK}|{_WEEK}[-_/.](\d{{4}})")
_MONTH_NAMES = """
january february march april may june july august september october november december
janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro
enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre
janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre
januar februar marz april mai juni juli august september oktober november dezember"""
_MONTHS = {n[:end]: k % 12 + 1 for k, n in enumerate(_MONTH_NAMES.split()) for end in range(3, 11)}
del _MONTHS["jui"]  # juin or juillet
_CLOCK = re.compile(r"[ t](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)? ?([ap]m)?(?:z| ?[-+]\d\d:?\d\d)?$")
_YEAR_FIRST = re.compile(r"(\d{4})(?:年|(?:[-/.m]|年 ?)(\d\d?)(?:月|(?:[-/.]|月 ?)(\d\d?)日?)?)")
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_TWO_DIGIT_YEAR = re.compile(r"\d\d?([-/. ])(\d\d?|[a-z]{3})\1\d\d|[a-z]{3}([-/ ])\d\d", re.I)
#: Between them these have 29 February, and a week 53 however weeks are counted.
FULL_YEARS = (2020, 2012)
# Columns of numbers that are more likely to be dates than times.
_DISGUISES = (
    (r"[2-6]\d{4}([.,]\d+)?", "a spreadsheet's day number", "spreadsheet"),
    (r"(19|20)\d\d[01]\d[0-3]\d", "a date", "%Y%m%d"),
    (r"(19|20)\d\d[0-5]\d", "a week (pass weeks='iso' or 'mmwr') or a month", "%Y%m"),
    (r"(19|20)\d\d\.(0[1-9]|1[0-2]?)", "a year and month", "%Y.%m"),
    (r"(0?[1-9]|1[0-2])\.(19|20)\d\d", "a month and year", "%m.%Y"),
)


def decimal_year(moment: datetime) -> float:
    """Return the year plus the fraction of it that has passed: 1 January 2001 is 2001.0."""
    year = moment.year
    return year + (moment - datetime(year, 1, 1)) / timedelta(365 + isleap(year))


def _day(text: str, dayfirst: bool) -> datetime:
    """Return the first day of the period that a lower-case text names, or raise ValueError."""
    if match := _YEAR_FIRST.fullmatch(text):
        return datetime(int(match[1]), int(match[2] or 1), int(match[3] or 1))
    if match := _DAY_AND_MONTH.fullmatch(text):
        day, month = (match[1], match[3]) if dayfirst else (match[3], match[1])
        return datetime(int(match[4]), int(month), int(day))
    if match := re.fullmatch(r"(\d{4})[- ]?q([1-4])|q([1-4])[- ](\d{4})", text):
        return datetime(int(match[1] or match[4]), 3 * int(match[2] or match[3]) - 2, 1)
    if match := re.fullmatch(r"(\d\d?)[-/.](\d{4})|\d{4}-w\d\d-\d", text):
        year, month = match[2], match[1]
        return datetime(int(year), int(month), 1) if year else datetime.fromisoformat(text.upper())
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", text))
    words = [word for word in re.split(r"[-/., ]+", plain) if word not in ("de", "")]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    years = [int(word) for word in words if len(word) == 4 and word.isdecimal()]
    days = re.findall(r"\b(\d\d?)(?:st|nd|rd|th)?\b", plain) if months else []
    if len(months) == len(years) == 1 and len(days) == len(words) - 2 <= 1:
        return datetime(years[0], months[0], int(days[0]) if days else 1)
    raise ValueError(text)


def _strptime(text: str, time_format: str) -> datetime:
    """Read a date. `datetime.strptime` alone ignores %U, %W and %V without a day of the week."""
    if not re.search("%[UWV]", time_format) or re.search("%[aAuwdj]", time_format):
        return datetime.strptime(text, time_format)
    year = datetime.strptime(text, time_format.replace("%V", "%W").replace("%G", "%Y")).year
    time_format = time_format.replace("%Y", "%G") if "%V" in time_format else time_format
    day = datetime.strptime(f"{text} {7 if '%U' in time_format else 1}", f"{time_format} %u")
    if (day.isocalendar().year if "%V" in time_format else day.year) > year:
        raise ValueError(f"{year} has no week 53")
    return day


@lru_cache(2**17)
def _date(cell: Cell, dayfirst: bool, time_format: str | None) -> datetime | None:
    """Return the date that a cell holds, or None. A time zone is left out."""
    if isinstance(cell, datetime) or len(text := text_of(cell).lower()) > 50:
        return cell if isinstance(cell, datetime) else None
    try:
        if time_format == "spreadsheet":
            return datetime(1899, 12, 30) + timedelta(days=float(text.replace(",", ".")))
        if time_format:
            return _strptime(text_of(cell), time_format).replace(tzinfo=None)
        if not (clock := _CLOCK.search(text)):
            return _day(text, dayfirst)
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "pm") if clock[4] else int(clock[1])
        day = _day(text[: clock.start()], dayfirst)
        return day.replace(hour=hour, minute=int(clock[2]), second=int(clock[3] or 0))
    except (ValueError, OverflowError, re.error):
        return None


def lacks_year(time_format: str) -> bool:
    """Tell whether a `datetime.strptime` format gives no year."""
    return "%" in time_format and not re.search("%[YyGcx]", time_format)


def date_in_year(cell: Cell, time_format: str, year: int) -> datetime | None:
    """Return the date that a cell without a year names in this year, or None."""
    return _date(f"{text_of(cell)} {year}", True, f"{time_format} %Y")


@lru_cache(2**12)
def is_time(cell: Cell, time_format: str | None = None) -> bool:
    """Tell whether a cell can be read as a time in at least one way."""
    if time_format and lacks_year(time_format) and not isinstance(cell, datetime):
        return any(date_in_year(cell, time_format, year) for year in FULL_YEARS)
    if time_format and time_format != "number":
        return _date(cell, True, time_format) is not None
    if is_number(cell) or _TWO_DIGIT_YEAR.fullmatch(text := str(cell).lower()):
        return True
    found = _SPELLED_WEEK.fullmatch(text) or (re.search(r"\d{4}", text) and _date(cell, True, None))
    found = found or (_DAY_AND_MONTH.match(text) and _date(cell, False, None))
    return bool(found or _BARE_WEEK.fullmatch(text))


def join_time(parts: list[str], names: list[str]) -> str:
    """Spell as one time a year with its week, quarter or month, or with its month and day."""
    parts = [part.removesuffix(".0") for part in parts]
    ranks = [2 * bool(_DAY_NAME.search(name)) for name in names]
    order = sorted(range(len(parts)), key=lambda k: ranks[k] - (parts[k][3:].isdecimal()))
    year, *rest = (parts[k] for k in order)
    if len(rest) > 1 or not rest[0].isdecimal():
        return "-".join([year, *rest])
    return year + next((u for n, u in _UNITS.items() if n.search(names[order[1]])), " & ") + rest[0]


def read_weeks(entries: list[Entry], name: str, system: str | None) -> tuple[list[Entry], str]:
    """Replace each ISO or MMWR week by its first day. Also return the system, if one was used."""
    texts = {cell: str(cell).lower().removesuffix(".0") for _, cell in entries}
    weeks, bare = dict[Cell, Any](), dict[Cell, Any]()
    for cell, text in texts.items():
        if match := _SPELLED_WEEK.fullmatch(text) or _BARE_WEEK.fullmatch(text):
            week = int(match[1] or match[4]), int(match[2] or match[3])
            (bare if match.re is _BARE_WEEK else weeks)[cell] = week
    # One number above 12 may be a mistyped month, and 2019-20, 2020-21 are seasons.
    late = {(year, week) for year, week in bare.values() if 12 < week != (year + 1) % 100}
    has_point = any("." in str(texts[cell]) for cell in bare)  # 2020.25 may be a decimal year.
    is_weekly = len(late) > 1 and bare.keys() == texts.keys() and not has_point
    weeks |= bare if system or WEEK_NAME.search(name) or is_weekly else {}
    if weeks and (other := next((entry for entry in entries if entry.cell not in weeks), None)):
        raise DataError(f"{other} is not a week, as the other times are. {ADVICE}")
    first = next(iter(texts.values()), "")
    is_epi = "epi" in name + first and not re.fullmatch(r"\d{4}[- ]?w\d+", first)
    system = system or ("mmwr" if is_epi or re.search("mmwr|cdc", name + first) else "iso")
    for cell, (year, count) in weeks.items():
        try:
            one = Week(year, count, "iso" if system == "iso" else "cdc", validate=count % 53 == 0)
            weeks[cell] = datetime.fromordinal(one.startdate().toordinal())
        except (ValueError, OverflowError):
            advice = "Week 53 differs with weeks='iso' and weeks='mmwr'; week 0 needs a %U format"
            entry = next(entry for entry in entries if entry.cell == cell)
            raise DataError(f"{entry} is no {system} week. {advice}.") from None
    return [Entry(line, weeks.get(cell, cell)) for line, cell in entries], system if weeks else ""


def _refuse_disguised_dates(entries: list[Entry], texts: list[str]) -> None:
    for pattern, meaning, form in _DISGUISES:
        if all(re.fullmatch(pattern, text) for text in texts):
            advice = f"Pass time_format={form!r} for dates, or time_format='number' for numbers"
            raise DataError(f"{entries[0]} may be {meaning}. {advice}.")
    # No column of numbers holds both 2020.9 and 2020.10.
    is_year_and_month = all(re.fullmatch(r"(19|20)\d\d\.([1-9]|1[0-2])", text) for text in texts)
    if is_year_and_month and any(text.endswith(".10") for text in texts):
        raise DataError(f"{entries[0]} may be a year and month. Pass time_format='%Y.%m'.")
    # No number is written 01.02.
    is_day_and_month = all(re.fullmatch(r"[0-3]\d\.(0[1-9]|1[0-2])", text) for text in texts)
    if is_day_and_month and any(re.match("0[1-9]", text) for text in texts):
        raise DataError(f"{entries[0]} may be a day and month. Pass time_format='%d.%m'.")
    # Saving as CSV turns 2020 with a raised footnote number into 20201.
    sizes = [len(text) for text in texts]
    if {*sizes} == {4, 5} and all(re.fullmatch(r"(19|20)\d+", text) for text in texts):
        advice = "Pass replace={text: year}, or time_format='number' to keep it"
        raise DataError(f"{entries[sizes.index(5)]} may be a year with a footnote. {advice}.")


def _day_or_year(entries: list[Entry], mark: str) -> str:
    """Advise on times such as "Dec-30", leaving out a reading that the column rules out."""
    as_year, as_day = f"%b{mark}%y", f"%b{mark}%d"
    if not all(is_time(entry.cell, as_day) for entry in entries):
        return f"has a year of two digits. Pass time_format={as_year!r}"
    months = [text[:3] for text in dict.fromkeys(text_of(entry.cell) for entry in entries)]
    readings = [f"time_format={as_year!r} if it is a year", f"time_format={as_day!r} if a day"]
    if any(one == other for one, other in pairwise(months)):  # Dec-30, Dec-31: likelier days
        readings = [f"time_format={as_day!r} if it is a day", f"time_format={as_year!r} if a year"]
    return f"ends in a day or in a year of two digits. Pass {', or '.join(readings)}"


def _in_one_century(dates: list[datetime]) -> list[datetime]:
    """Keep years of two digits together: `datetime.strptime` reads 68 as 2068, but 69 as 1969."""
    years = sorted({date.year for date in dates})
    gap, after = max(((b - a, b) for a, b in pairwise(years)), default=(0, 0))
    if gap <= 100 - (years[-1] - years[0]):
        return dates
    return [date.replace(year=date.year - 100) if date.year >= after else date for date in dates]


def _two_digit_format(entries: list[Entry], match: re.Match, dayfirst: bool | None) -> str:
    """Return the one format that suits dates with a year of two digits."""
    if match[3]:
        raise DataError(f"{entries[0]} {_day_or_year(entries, match[3])}.")
    month = "%m" if (match[2] or "").isdigit() else "%b"
    orders = {True: ("%d", month, "%y"), False: (month, "%d", "%y"), None: ("%y", month, "%d")}
    formats = [match[1].join(o) for k, o in orders.items() if dayfirst in (None, k)]
    suited = [f for f in formats if all(_date(entry.cell, True, f) for entry in entries)]
    if len(suited) != 1:
        example = "' or '".join(suited or formats)
        raise DataError(f"{entries[0]} has a year of two digits. Pass time_format='{example}'.")
    return suited[0]


def read_times(entries: list[Entry], decimal: Any, dayfirst: Any, time_format: Any) -> list[Any]:
    """Return a column's numbers, or its dates in the one order of day and month that suits all."""
    texts = [text_of(entry.cell) for entry in entries]
    if time_format is None and all(is_number(entry.cell) for entry in entries):
        _refuse_disguised_dates(entries, texts)
        time_format = "number"
    if time_format == "number":
        return read_numbers(entries, decimal)
    if all(isinstance(entry.cell, datetime) for entry in entries):
        return [entry.cell for entry in entries]
    typed = [e for e, text in zip(entries, texts, strict=True) if _DAY_AND_MONTH.match(text)]
    if time_format is None:
        pairs = (re.fullmatch(r"\d\d(\d\d)[-/](\d\d)", text) for text in texts)
        if all(pair and (int(pair[1]) + 1) % 100 == int(pair[2]) for pair in pairs):
            raise DataError(f"{entries[0]} may be a season, or a month ('%Y-%m'). {ADVICE}")
        if len({*(is_long := [bool(re.search(r"[qQ]\d|年$", text)) for text in texts])}) > 1:
            raise DataError(f"{entries[is_long.index(True)]} may be a total of others. {ADVICE}")
        stored = [entry.cell.day for entry in entries if isinstance(entry.cell, datetime)]
        if dayfirst is None and typed and max(stored, default=31) <= 12:
            advice = "Check that those have not swapped day and month, then pass dayfirst="
            raise DataError(f"{typed[0]} is text among real dates. {advice}.")
        if match := all(map(_TWO_DIGIT_YEAR.fullmatch, texts)) and _TWO_DIGIT_YEAR.match(texts[0]):
            time_format = _two_digit_format(entries, match, dayfirst)
    orders = (True, False) if dayfirst is None and typed else (dayfirst is not False,)
    readings: list[Any] = [[_date(e.cell, order, time_format) for e in entries] for order in orders]
    if not (whole := [reading for reading in readings if None not in reading]):
        first, last = (entries[readings[k].index(None)] for k in (0, -1))
        if first not in typed:
            kind = "a number in a column of dates" if is_number(first.cell) else "not a time"
            raise DataError(f"{first} is {kind}. {ADVICE}")
        if dayfirst is not None:
            raise DataError(f"{first} is not a date with dayfirst={dayfirst}.")
        raise DataError(f"{last} cannot have the month first, nor {first} the day. {ADVICE}")
    for entry, one, other in zip(entries, whole[0], whole[-1], strict=True):
        if one != other:
            advice = f"dayfirst=True if it is {one.date()}, or dayfirst=False if {other.date()}"
            raise DataError(f"{entry} may have the day or the month first: pass {advice}.")
    return _in_one_century(whole[0]) if "%y" in (time_format or "") else whole[0]


def absent_times(times: list[Any]) -> list[Any] | None:
    """Return what is absent from the grid on which sorted times lie, or None if there is none."""

    def in_month(months: int) -> datetime:
        year, month = months // 12, months % 12 + 1
        return datetime(year, month, min(day, monthrange(year, month)[1]))

    grids: list[Any] = [(round, float, [1])]
    if isinstance(times[0], datetime):
        day = max(time.day for time in times)
        grids = [(lambda time: 12 * time.year + time.month - 1, in_month, [12, 3, 1])]
        grids.append((datetime.toordinal, datetime.fromordinal, [7, 1]))
    for tick_of, time_at, steps in grids:
        if all(time_at(tick_of(time)) == time for time in times):
            ticks = list(map(tick_of, times))
            step = next(s for s in steps if math.gcd(*(t - ticks[0] for t in ticks)) % s == 0)
            if ticks[-1] - ticks[0] <= step * 100_000:
                return list(map(time_at, sorted({*range(ticks[0], ticks[-1], step)} - {*ticks})))
    return None
