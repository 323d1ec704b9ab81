"""Writes the table of columns in importing.md: python docs/columns.py"""

import re
from pathlib import Path

from labcal.readers.columns import COLUMNS, heading

PAGE = Path(__file__).with_name("importing.md")
HEADER = "| column | holds | also headed | in a sample sheet |\n|---|---|---|---|\n"


def page() -> str:
    rows = "".join(
        f"| `{heading(c)}` | {c.about} | {c.headings.replace('|', ', ')} | {c.in_sheet.replace('|', ', ')} |\n"
        for c in COLUMNS.values()
        if c.about
    )
    return re.sub(r"\| column \| holds \|.*\n(\|.*\n)+", lambda _: HEADER + rows, PAGE.read_text(encoding="utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
