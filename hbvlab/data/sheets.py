"""A program that reads a workbook on standard input and writes its sheets as a pickle.

It runs as a process of its own because calamine aborts when a damaged file, or one stray cell in
a far corner, asks for too much memory. That would end the user's Python session. Its argument is
the name of the sheet to read, in lower case, or is empty for all of them.
"""

import io
import pickle
import sys

from python_calamine import CalamineWorkbook

_MAX_MEMORY = 2**29  # bytes: half a gigabyte


def main(wanted: str) -> None:
    """Write the names of all the sheets, and the rows of those that are wanted."""
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_MEMORY, _MAX_MEMORY))
    book = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets = {}
    for name in book.sheet_names:
        if wanted in ("", name.strip().casefold()):
            # Empty rows at the top are kept, so that lines are numbered as the spreadsheet's are.
            sheets[name] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for row in sheets[name]:
                while row and row[-1] == "":
                    row.pop()
    pickle.dump((book.sheet_names, sheets), sys.stdout.buffer)


if __name__ == "__main__":
    main(sys.argv[1])
