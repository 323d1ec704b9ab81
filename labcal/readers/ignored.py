"""What a file holds and the reading did not use, so that no row or column of numbers drops out unseen."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from labcal.engine.phrases import listed
from labcal.readers.collector import Collector
from labcal.readers.files.decimal_mark import looks_numeric
from labcal.readers.files.sheets import Row, Sheet
from labcal.readers.finder.rows import PAGE, Kind, facts_in, kind_of
from labcal.readers.tables.headings import is_sum, meaning

MOST_NAMED = 300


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
    read: dict[tuple[str, ...], set[int]] = defaultdict(set)
    tops: dict[tuple[str, ...], list[list[str]]] = {}
    for columns, sheet in collector.headers.items():
        header = tuple(columns.header)
        read[header].update(columns.positions.values())
        if header not in tops:
            tops[header] = [
                row for line, row in sheet.head if line in collector.used[sheet] and len(row) == len(header)
            ]
    titles = [
        title or f"column {at + 1}"
        for header, places in read.items()
        for at, title in enumerate(header)
        if at not in places and (title or any(looks_numeric(row[at]) for row in tops[header]))
    ]
    if titles:
        yield f"the columns {_all(dict.fromkeys(' '.join(title.split())[:80] for title in titles))}"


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
