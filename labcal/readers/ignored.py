"""What a file holds and the reading did not use, so that no row or column of numbers drops out unseen."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from labcal.engine.phrases import listed
from labcal.readers.collector import Collector
from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.files.numbers import quoted, readings
from labcal.readers.files.sheets import Row, Sheet
from labcal.readers.finder.rows import PAGE, Kind, facts_in, kind_of
from labcal.readers.tables.headings import is_sum, meaning

MOST_NAMED = 300
_DILUTION = re.compile(r"(?<![a-z])dil(?![a-tv-z])|dilu[tc]|verdünn|希釈|multipli", re.IGNORECASE)


def unread_rows(collector: Collector, sheets: Sequence[Sheet]) -> dict[Sheet, list[Row]]:
    return {sheet: list(sheet.rows_but(collector.used[sheet])) for sheet in sheets if collector.used[sheet]}


def has_footer(unread: dict[Sheet, list[Row]]) -> bool:
    """Whether a total, a count or a page number is among them, which the table can be held against."""
    return any(
        is_sum(next(filter(None, row)))
        or PAGE.search(" ".join(row)[:400])
        or any(meaning(label).field.endswith("_count") for label, _ in facts_in(row))
        for rows in unread.values()
        for _, row in rows[:20] + rows[-20:]
    )


def ignored_in(collector: Collector, unread: dict[Sheet, list[Row]]) -> Iterator[str]:
    for sheet, rows in unread.items():
        if named := _in_ranges(rows):
            where = f"sheet {sheet.name}, " if sheet.name else ""
            yield f"{where}{'row' if sheet.name else 'line'}{'s' * (len(named) > 1 or '–' in named[0])} {_all(named)}"
    titles = []
    for header, (sheet, places) in _places_read(collector).items():
        top = [row for line, row in sheet.head if line in collector.used[sheet] and len(row) == len(header)]
        titles += [
            title or f"column {at + 1}"
            for at, title in enumerate(header)
            if at not in places and (title or any(looks_numeric(row[at]) for row in top))
        ]
    if titles:
        names = dict.fromkeys(" ".join(title.split())[:80] for title in titles)
        yield f"the column{'s' * (len(names) > 1)} {_all(names)}"


def warn_of_dilutions(collector: Collector, unread: dict[Sheet, list[Row]]) -> None:
    """Of all that goes unread, a dilution alone changes results and leaves no other sign."""
    said: list[tuple[Sheet, int, str, str]] = []
    for sheet, rows in unread.items():
        marked = ((line, row) for line, row in rows if _DILUTION.search(" ".join(row)[:400]))
        said += [
            (sheet, line, *fact) for line, row in marked for fact in facts_in(row) or [(row[0], "".join(row[1:2]))]
        ]
    for header, (sheet, places) in _places_read(collector).items():
        for at, title in enumerate(header):
            if at not in places and _DILUTION.search(title):
                read = (row for row in sheet.rows() if row[0] in collector.used[sheet] and at < len(row[1]))
                said += [(sheet, line, title, row[at]) for line, row in read]
    known = {1, 0, *(values.get("dilution") for values in collector.runs.values())}
    for sheet, line, label, text in said:
        numbers = {float(plain) for plain in readings(text.strip("xX× ")).values()}
        if _DILUTION.search(label) and numbers and known.isdisjoint(numbers):
            cause = f"{quoted(label)} is {text}, and labcal has not applied it. Check the runs' dilutions."
            collector.warnings.setdefault("dilution", str(sheet.error(cause, line)))


def _places_read(collector: Collector) -> dict[tuple[str, ...], tuple[Sheet, set[int]]]:
    read: dict[tuple[str, ...], tuple[Sheet, set[int]]] = {}
    for columns, sheet in collector.headers.items():
        read.setdefault(tuple(columns.header), (sheet, set()))[1].update(columns.positions.values())
    return read


def _in_ranges(rows: list[Row]) -> list[str]:
    """The rows of numbers, such as `7 (Total)` and `20–31 (Slope …)`."""
    ranges: list[tuple[int, int, str]] = []
    for line, row in rows:
        filled = [cell for cell in row if cell]
        cells = re.split(r"\s{2,}", filled[0]) if len(filled) == 1 else filled
        if any(map(looks_numeric, cells)) and kind_of(cells[:40]) not in (Kind.FACTS, Kind.TRIMMING):
            if ranges and ranges[-1][1] == line - 1:
                ranges[-1] = ranges[-1][0], line, ranges[-1][2]
            else:
                ranges.append((line, line, " ".join(" ".join(cells[:2]).split())[:30]))
    return [f"{first} ({text})" if first == last else f"{first}–{last} ({text} …)" for first, last, text in ranges]


def _all(names: Iterable[str]) -> str:
    return listed(names, most=MOST_NAMED)


def by_file(notes: list[tuple[str, str]]) -> tuple[str, ...]:
    """Each note once, with the files that it holds for."""
    files: dict[str, dict[str, None]] = defaultdict(dict)
    for file, text in notes:
        files[text][file] = None
    return tuple(f"{listed(names, most=2)}: {text}" for text, names in files.items())
