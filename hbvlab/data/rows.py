"""Which rows of a table are data. A row that may hold a count is never dropped on a guess."""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from hbvlab.data.cells import Cell, Entry, fold, is_number, number, quote, text_of, unmarked
from hbvlab.data.files import Row
from hbvlab.data.tables import Rules, Table, unknown
from hbvlab.data.times import ADVICE, is_time, join_time
from hbvlab.errors import DataError

#: Ways to write "no value" that cannot mean zero. A dash can, so it is not among them.
MISSING = frozenset(["", "na", "n/a", "n.a.", "#n/a", "nan", "null", "nd", "n/d", "..", "...", "…"])
_SAME_NUMBER = ("", ".0", ".00", ",0", ",00")  # The code -10 also means "-10.0".
TOTAL = re.compile(
    r"((grand|sub)[- ]?)?(total[es]?|totaal|totais|sum|summe|soma|suma|gesamt|insgesamt|all"
    r"|overall|average|mean|итого|всего)\b|合计|总计|合計|總計|総数|합계"
)
_FOOTNOTE = r"[*†‡§#©¹²³注]|[(\[]\w[)\]]|(data )?(sources?|not[ae]s?|fonte|fuente|quelle)\b|来源"
_LIKE_A_COUNT = re.compile(r"[-+<>~≤≥(\[ ]*\d[\d .,']*(e[-+]?\d+)?\W{0,3}\w?\W?")


class Skipped(NamedTuple):
    """A line that gave no value, and why."""

    line: int
    reason: str
    text: str

    def __str__(self) -> str:
        return f"line {self.line}: {self.reason}" + (f" ({self.text})" if self.text else "")


class Record(NamedTuple):
    """A row of data, with its two cells of interest."""

    row: Row
    time: Entry
    value: Entry


@dataclass
class Rows:
    """The rows of a table, sorted into data and the rest."""

    records: list[Record] = field(default_factory=list)
    times: list[Entry] = field(default_factory=list)  # Those of the records and blanks, in order.
    blanks: list[Entry] = field(default_factory=list)  # The times of the rows with no value.
    others: list[Record] = field(default_factory=list)  # The rows that `where` leaves out.
    skipped: list[Skipped] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    total: Cell = ""

    def leave_out(self, row: Row, reason: str) -> None:
        """Record that a row gave no value."""
        cells = (cell.strip() if type(cell) is str else text_of(cell) for cell in row.cells[:20])
        text = " | ".join(filter(None, cells))[:200]
        self.skipped.append(Skipped(row.line, reason, text and quote(text)))


def _why_not_data(record: Record, table: Table, above: list[Record]) -> str:
    """Name the kind of a row that has no time, or refuse it if it may be data after all."""
    row, time, value = record
    names = [name.strip() for name in fold("¦".join(map(str, row.cells))).split("¦")]
    label, count, time_name = fold(time.cell), fold(value.cell), fold(table.name(table.time[0]))
    is_named = time_name in names and fold(row.at(table.time[0])) == time_name
    if is_named and count == fold(unmarked(table.name(table.value))) and (label or count):
        return "repeated header"
    if above and time_name and time_name in names and sum(map(bool, names)) > 1:
        advice = f"Leave it out with skip=range({row.line}, 10**6)"
        raise DataError(f"line {row.line}: another table starts here. {advice}.")
    is_word = not re.search(r"\d", label)
    if any(map(TOTAL.match, names if is_word else [fold(row.at(k)) for k in table.time])):
        return "total"
    is_marked = re.match(_FOOTNOTE, next(filter(None, names), ""))
    if is_marked and not is_time(label.lstrip("*†‡§#¹²³ ")):
        return "footnote"
    if len(count) > 50 or not _LIKE_A_COUNT.fullmatch(count):
        return "text"
    for mark in ".," if is_word and len(above) > 1 else "":
        total = sum(number(record.value.cell, mark) or 0 for record in above)
        if math.isclose(number(value.cell, mark) or math.nan, total):
            return "total"
    if not label:
        advice = f"Fill it in (merged cells leave it empty), or pass skip=[{row.line}]"
        raise DataError(f"{value} has no time. {advice}.")
    raise DataError(f"{time} is not a time. {ADVICE}")


def _record(row: Row, table: Table, rules: Rules, marked: list[Entry]) -> Record:
    """Return a row's time and value after `replace`, and list those with footnote marks."""
    cells = [row.at(column) for column in (*table.time, table.value)]
    cells = [rules.replace.get(fold(cell), cell) for cell in cells] if rules.replace else cells
    time, *_, value = bare = list(map(unmarked, cells))
    marked += [Entry(row.line, c) for c, b in zip(cells, bare, strict=True) if c != b != text_of(c)]
    if len(table.time) > 1:
        parts, names = list(map(text_of, bare[:-1])), [fold(table.name(k)) for k in table.time]
        time = " ".join(parts) if rules.time_format else join_time(parts, names)
        time = "" if "" in parts else time
    return Record(row, Entry(row.line, time), Entry(row.line, value))


def _refuse_unusable(rows: Rows, table: Table) -> None:
    """Refuse a value that is no number, and say why if there are no values at all."""
    for value in (record.value for record in rows.records if not is_number(record.value.cell)):
        text, is_dash = quote(value.cell), not text_of(value.cell).strip("-")
        kind, meaning = ("ambiguous", "0") if is_dash else ("not a number", "number")
        advice = f"Pass missing={text} if it means no value, or replace={{{text}: {meaning}}}"
        raise DataError(f"{value} is {kind}. {advice}.")
    if rows.records:
        return
    if rows.blanks:
        advice = "If the cells hold formulas, save the workbook again to store their results"
        raise DataError(f"every value is missing, from line {rows.blanks[0].line} on. {advice}.")
    for column, wanted in table.where.items():
        seen = list(dict.fromkeys(record.row.at(column) for record in rows.others))
        for name in sorted(wanted - set(map(fold, seen))) if seen else ():
            raise DataError(unknown(name, seen, f"{quote(table.name(column))} entry"))
    meets = " that meets all of where=" if rows.others else ""
    raise DataError(f"there is no row with a time and a number below the header{meets}.")


def sort_rows(table: Table, rules: Rules) -> Rows:
    """Sort the rows into data and skipped lines, or raise DataError on one that could be either."""
    rows, timed, marked, zeros, totals = Rows(notes=[*table.notes]), [], list[Entry](), 0, 0
    flag = re.compile(re.escape(fold(table.name(table.value))) + r"[\W_]*flag")
    flags = [k for k, name in enumerate(table.header.cells) if flag.fullmatch(fold(name))]
    missing = MISSING | {code + end for code in rules.missing for end in _SAME_NUMBER}
    for row in (row for row in table.grid if row.line != table.header.line):
        is_empty, is_title = not any(map(text_of, row.cells)), row.line < table.header.line
        if is_empty or is_title or row.line in rules.skip:
            rows.leave_out(row, "empty" if is_empty else "title" if is_title else "named in skip=")
            continue
        table.refuse_open_quote(row, table.time[0], rules.time_format)
        is_selected = table.selects(row)
        record = _record(row, table, rules, marked if is_selected else [])
        if has_time := is_time(record.time.cell, rules.time_format):
            timed.append(row)
            if is_selected:
                rows.times.append(record.time)
        if not is_selected:
            rows.others.append(record if has_time else record._replace(time=Entry(0, "")))
        elif not has_time:
            # Adding up the rows above is slow, and a table has few totals that need it.
            reason = _why_not_data(record, table, rows.records if totals < 5 else rows.records[:1])
            rows.leave_out(row, reason)
            if reason == "total":
                rows.total, totals = record.value.cell, totals + 1
        elif fold(record.value.cell) not in missing:
            rows.records.append(record)
        elif flags and fold(row.at(flags[0])) == "-" and "-" not in rules.missing:
            zeros += 1  # CDC's way to write "no reported cases".
            rows.records.append(record._replace(value=Entry(row.line, 0.0)))
        else:
            rows.leave_out(row, "no value")
            rows.blanks.append(record.time)
    table.refuse_shifted_cells(timed)
    _refuse_unusable(rows, table)
    if rows.others:
        rows.notes.append(f"{len(rows.others)} rows do not match where=")
        chosen = {"", *(r.time.cell for r in rows.records), *(time.cell for time in rows.blanks)}
        if absent := next((r.time for r in rows.others if r.time.cell not in chosen), None):
            rows.notes.append(f"some times have no matching row, such as on {absent}")
        ends = {record.row.line + 1 for record in rows.records}
        below = (r.row for r in rows.others if r.row.line in ends and r.time.line)
        for bare in [r for r in below if not all(text_of(r.at(k)) for k in table.where)][:1]:
            rows.notes.append(f"left out line {bare.line}, whose label is empty: is it merged?")
    if marked:
        rows.notes.append(f"read {len(marked)} cells without their marks, as on {marked[0]}")
    if zeros:
        rows.notes.append(f"read {zeros} blanks flagged '-' as 0; missing='-' skips them")
    return rows
