"""Which grid holds the table, which of its rows is the header, and which columns to read.

Agencies put titles above a table, so its header is seldom the first row. A file gives several
grids: one for each sheet, or for each separator that may cut its text. Spaces count as a separator
only if no other gives a table. A *figure* is a cell that is a number or a time.

The first of these ways that applies finds the header:

1. By its times, if they run across the page (`wide`). This is not tried if the caller's columns
   show that the times run down it.
2. By name, if the caller has named columns. The header is the last row that holds all those names
   before a row with two figures. It is the last because a title may hold them too. A name may stand
   one row higher, above an empty cell. If no row has them all, the error lists the likeliest row.
3. By shape. The data begin at the first row with two figures, one of them a number. The header is
   the last row above it with two cells or more, since a title has only one. There may be none.

Of a text's grids the first that succeeds is taken, and by shape one with a header comes first. If
two sheets succeed, the caller must choose.
"""

import re
from itertools import pairwise

from hbvlab.data.cells import fold, is_number, quote, text_of, unmarked
from hbvlab.data.files import HEAD_ROWS, NO_ROW, Grid, Row
from hbvlab.data.tables import MOST_SHOWN, Request, Rules, Table, merged
from hbvlab.data.times import is_time
from hbvlab.data.wide import SAMPLED_CELLS, wide_table
from hbvlab.errors import DataError

_TIME_NAME = re.compile(r"index|year|date|day|month|time|period|time_period|(year.?|epi.?)?week")
_SHOWN_COLUMNS, _SHOWN_WIDTH = 25, 100  # in a message, and characters of each


def find_table(grids: list[Grid], request: Request, rules: Rules) -> Table:
    """Return the table that has these columns, or raise a DataError that says what is there."""
    columns = (*request.time, request.value, *request.where)
    names = {fold(column) for column in columns if isinstance(column, str)}

    shaped = [table for grid in grids if (table := _by_shape(grid, rules))]
    # Any sentence falls apart at its spaces, so they are the separator of last resort.
    if any(table.grid.separator != " " for table in shaped):
        grids = [grid for grid in grids if grid.separator != " "]
        shaped = [table for table in shaped if table.grid.separator != " "]
    shaped.sort(key=lambda table: not table.has_header)
    named = [table for grid in grids if names and (table := _by_name(grid, names, rules))]

    if not _runs_down_the_page(request, names, named):
        wide = [table for grid in grids if (table := wide_table(grid, request, rules))]
        if wide:
            return _only_one(wide)
    if tables := named if names else shaped:
        return _with_columns(_only_one(tables), request)
    return _with_columns(_best_guess(grids, names, shaped, rules), request)


def _by_name(grid: Grid, names: set[str], rules: Rules) -> Table | None:
    header = None
    for above, row in pairwise([NO_ROW, *grid.head]):
        own = _names_in(row)
        if names <= own:
            header = row
        elif header and _count_figures(row, rules) >= 2:
            break
        elif not header and names & own and _count_figures(row, rules) == 0:
            both = merged(row, above)  # a header of two rows
            if names <= _names_in(both):
                header = both
    return Table(grid, header) if header else None


def _by_shape(grid: Grid, rules: Rules) -> Table | None:
    header = None
    for row in grid.head:
        if _count_figures(row, rules) >= 2 and any(is_number(unmarked(c)) for c in row.cells):
            return Table(grid, header or Row(0, [""] * len(row.cells)))
        has_two_cells = sum(1 for cell in row.cells if text_of(cell)) >= 2
        is_data = header is not None and is_time(row.at(0))  # with an unusual value, such as "-"
        if has_two_cells and not is_data:
            header = row
    return None


def _names_in(row: Row) -> set[str]:
    return set(map(fold, row.cells))


def _count_figures(row: Row, rules: Rules) -> int:
    """Count the cells that are numbers or times."""
    cells = map(unmarked, row.cells[:SAMPLED_CELLS])
    return sum(is_number(cell) or is_time(cell, rules.time_format) for cell in cells)


def _runs_down_the_page(request: Request, names: set[str], named: list[Table]) -> bool:
    """Tell whether the caller's columns rule out times that run across the page."""
    has_positions = not all(isinstance(c, str | None) for c in (*request.time, request.value))
    if len(request.time) > 1 or has_positions:
        return True
    if not request.value or not named:
        return False
    # A name that stands alone among numbers labels a row, not a column.
    is_among_numbers = any(re.match(r"-?\d", fold(cell)) for cell in named[0].header.cells)
    return len(names) > 1 or is_time(str(request.value)) or not is_among_numbers


def _only_one(tables: list[Table]) -> Table:
    """Return the first table, unless they come from several sheets."""
    sheets = [table.grid.sheet for table in tables]
    if len(sheets) > 1 and sheets[0]:
        raise DataError(
            f"the sheets {sheets[:MOST_SHOWN]} all hold such a table. Choose one with sheet=."
        )
    return tables[0]


def _best_guess(grids: list[Grid], names: set[str], shaped: list[Table], rules: Rules) -> Table:
    """Return the likeliest table when none has all the names, so that an error can list its own."""
    # One name found is better evidence of the header than the shape of the rows.
    for name in sorted(names):
        for grid in grids:
            if table := _by_name(grid, {name}, rules):
                return table
    if not shaped:
        raise DataError(
            f"found no table of times and numbers in the first {HEAD_ROWS} lines. "
            "If there is one, pass its separator=, encoding= or time_format=."
        )
    if not shaped[0].has_header:
        raise DataError("the table has no row of names. Give positions, as in time=0, value=1.")
    return shaped[0]


def _with_columns(table: Table, request: Request) -> Table:
    """Set the positions of the columns. One that is left out is found if only one can be meant."""
    times = [table.position(column) for column in request.time]
    values = [] if request.value is None else [table.position(request.value)]
    where = {table.position(column): entries for column, entries in request.where.items()}

    columns = [k for k in range(len(table.header.cells)) if table.name(k) or not table.has_header]
    if not times:
        timed = [
            k for k in columns if k not in values and _TIME_NAME.fullmatch(fold(table.name(k)))
        ]
        if len(timed) == 1:
            times = timed
    spare = [k for k in columns if k not in times + values]
    left_out = [times, values].count([])
    if left_out and len(spare) != left_out:
        known = ", ".join(quote(table.name(k) or k, _SHOWN_WIDTH) for k in columns[:_SHOWN_COLUMNS])
        raise DataError(f"choose the columns with time= and value=. The table has {known}.")
    times = times or spare[:1]
    (value,) = values or spare[-1:]
    if len({*times, value}) <= len(times):
        raise DataError("time= and value= name the same column.")
    return Table(table.grid, table.header, tuple(times), value, where)
