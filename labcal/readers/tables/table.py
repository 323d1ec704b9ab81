"""The one table reader. A format gives it a Layout, which names the headings that each field may have."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from itertools import islice

from labcal.readers import limits
from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.files.numbers import quoted
from labcal.readers.files.sheets import Row, Sheet
from labcal.readers.tables.synonyms import heading_key, key

Cells = dict[str, str]  # one row, by field

_TOTALS = frozenset(("total", "totals", "sum", "grand total", "average", "mean"))
_UNIT = re.compile(r"-+|[(\[].*[)\]]|%|min|s|counts|cps|m?au|[a-zµμ]{1,4}[/*·][a-z]{1,3}|pp[mbt]", re.IGNORECASE)


class Layout:
    """Each keyword is a field, with its headings between bars, the best first. `needs` may name alternatives too."""

    def __init__(self, needs: Iterable[str] = (), **headings: str) -> None:
        self.needs = [need.split("|") for need in needs]
        self.headings = {field: [key(name) for name in names.split("|")] for field, names in headings.items()}
        self.after: re.Pattern[str] | None = None

    def below(self, preamble: re.Pattern[str]) -> "Layout":
        """The same, for a header that may stand any distance down in a sheet that opens with such a line."""
        layout = copy(self)
        layout.after = preamble
        return layout

    def needing(self, *needs: str) -> "Layout":
        """The same headings, of which others are required."""
        layout = copy(self)
        layout.needs = [need.split("|") for need in needs]
        return layout

    def match(self, row: list[str]) -> "Columns | None":
        """The columns, if this row is the layout's header. Of two columns with one heading the first counts."""
        if len(row) < len(self.needs):
            return None
        positions: dict[str, int] = {}
        for spelling in (key, heading_key):
            for position, cell in enumerate(row):
                if cell:
                    positions.setdefault(spelling(cell), position)
        found: dict[str, int] = {}
        for field, names in self.headings.items():
            free = (positions[name] for name in names if name in positions and positions[name] not in found.values())
            if (chosen := next(free, None)) is not None:
                found[field] = chosen
        return Columns(row, found) if all(any(field in found for field in need) for need in self.needs) else None

    def find(self, sheet: Sheet) -> "tuple[int, Columns] | None":
        """The first header near the top of the sheet, below any title rows, and its line."""
        far_down = self.after and any(self.after.match(row[0]) for _, row in sheet.head)
        rows = sheet.rows() if far_down else sheet.head
        return next(((line, columns) for line, row in rows if (columns := self.match(row))), None)


class Columns:
    """Where each field stands in the rows under one header."""

    def __init__(self, header: list[str], positions: Mapping[str, int]) -> None:
        self.header = header
        self.positions = dict(positions)
        self.titles = {field: header[position] for field, position in positions.items()}
        self.in_seconds = bool(re.search(r"[(\[]\s*s(ec\w*)?\s*[)\]]", self.titles.get("rt", ""), re.IGNORECASE))

    def cells(self, row: list[str]) -> Cells:
        """The fields that this row fills."""
        width = len(row)
        return {field: row[at] for field, at in self.positions.items() if at < width and row[at]}


def rows_below(sheet: Sheet, start: int, header: list[str], peaks_a_row: int = 1) -> Iterator[Row]:
    """The rows from a header to the end of the sheet, refusing one whose cells have slipped or that is cut short."""
    check_row_count(sheet, start, peaks_a_row)
    if sheet.ends_with(start):
        return
    width = len(header)
    named = max((position + 1 for position, cell in enumerate(header) if cell), default=0)
    narrowest, held = width, None
    for line, row in sheet.rows():
        if line > start and row != header and not _is_trimming(row, first=held is None):
            if held is not None:
                narrowest = min(narrowest, len(held[1]))
                yield held
            check_width(sheet, line, row, width)
            held = line, row
    if held is not None:
        line, row = held
        # People leave out a row's closing empty cells, but software does not, and nobody leaves out half of many.
        if len(row) < min(narrowest, named) and (not sheet.ends_cleanly or 1 < len(row) < named / 2 > 6):
            raise sheet.cut_off(f"its last row has {len(row)} of {named} cells", line)
        yield held


def _is_trimming(row: list[str], *, first: bool) -> bool:
    """A row of units under the header, or of totals under the data."""
    if first and all(_UNIT.fullmatch(cell[:100]) for cell in row if cell):
        return True
    return row[0][:20].lower().rstrip(":") in _TOTALS and all(map(looks_numeric, filter(None, row[1:])))


def may_be_trimming(grid: list[Sequence[str]]) -> bool:
    """Whether any of the rows in these columns may be one of units, a total or a comment."""
    firsts = {text.strip() for text in set(grid[0])}
    has_totals = any(text[:20].lower().rstrip(":") in _TOTALS or text.startswith("# ") for text in firsts)
    return has_totals or _is_trimming([column[0].strip() for column in grid], first=True)


def check_row_count(sheet: Sheet, start: int, peaks_a_row: int) -> None:
    """Refuses a table with too many peaks without reading them."""
    if (sheet.most_rows() - start - 1) * peaks_a_row > limits.PEAKS:
        filled = (peaks_a_row for number, text in sheet.lines() if number > start and text.strip(",;\t| "))
        limits.check_peaks(sheet.file, sum(islice(filled, limits.PEAKS // peaks_a_row + 1)))


def check_width(sheet: Sheet, line: int, row: list[str], width: int) -> None:
    if len(row) > width and any(row[width:]) and not row[0].startswith("# "):
        cause = (
            f"the row has {len(row)} cells and the header {width}. "
            f"A name or number that holds {quoted(sheet.delimiter or ',')} must be in quotation marks."
        )
        raise sheet.error(cause, line)


def is_remark(row: list[str]) -> bool:
    """A comment or a footer: text in the first cell alone."""
    return not any(row[1:]) or row[0].startswith("# ")


def beside(row: list[str], *labels: str) -> str:
    """The value to the right of a label, as in `Sample Name: | | Blank 1`."""
    wanted = {key(label) for label in labels}
    for position, cell in enumerate(row):
        if cell and key(cell) in wanted:
            value = next(filter(None, row[position + 1 :]), "")
            return "" if value.endswith(":") else value
    return ""


def base_name(path: str) -> str:
    return re.split(r"[\\/]", path.rstrip("\\/ "))[-1]
