"""Run as a script: reads a workbook from standard input and writes its sheets' values, pickled, to standard output.

A damaged workbook can make the library loop for ever or ask for all memory, which ends a process without an
exception. So it has a process of its own, which imports nothing of labcal's and starts fast.
"""

import io
import pickle
import sys
from contextlib import suppress

LOCKED, TOO_LARGE = 3, 4  # exit statuses


def main(most_cells: int) -> int:
    from python_calamine import CalamineWorkbook, PasswordError

    data = sys.stdin.buffer.read()
    if sys.platform != "win32":
        import resource

        with suppress(ValueError, OSError):  # a lower limit is already set
            resource.setrlimit(resource.RLIMIT_AS, (2**30 + 30 * len(data),) * 2)
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    except PasswordError:
        return LOCKED
    sheets = []
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        most_cells -= (last_row + 1) * (last_column + 1)
        if most_cells < 0:
            return TOO_LARGE
        sheets.append((name, sheet.to_python(skip_empty_area=False)))
    pickle.dump(sheets, sys.stdout.buffer)
    return 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
