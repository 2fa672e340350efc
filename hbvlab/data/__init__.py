"""Case counts from the files that health agencies and spreadsheets save.

`cases.read_cases` takes a file through these steps, a module for each:

1. `files` unpacks and decodes it, and cuts it into grids of cells.
2. `headers` finds the table among them. `wide` turns one whose times run across the page.
3. `rows` sorts its rows into data, and titles, totals and footnotes.
4. `cells` reads the counts, and `times` the times, with `dates`, `weeks` and `years`.
5. `series` puts them in order, and settles repeats and gaps. `totals` guards a sum.

One rule holds throughout: what could be read in two ways is refused, with the line and the argument
that settles it.
"""

from hbvlab.data.cases import Cases, read_cases

__all__ = ["Cases", "read_cases"]
