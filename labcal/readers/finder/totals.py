"""Holds tables against their own counts, totals and page numbers, so that one that stops short is refused."""

import math
from bisect import bisect
from collections.abc import Iterator
from operator import attrgetter

from labcal.readers.collector import Collector
from labcal.readers.files.numbers import last_digit
from labcal.readers.files.sheets import Row
from labcal.readers.finder.entries import Entries
from labcal.readers.finder.tables import Fact, Page
from labcal.readers.tables.headings import is_sum


def check_pages(page: Page) -> None:
    if page.last_number and page.last_number[1] < page.last_number[2]:
        line, number, pages = page.last_number
        raise page.sheet.cut_off(f"it ends with page {number} of {pages}", line)


def check_counts(page: Page, measured: list[Entries], runs: int) -> None:
    """A count speaks for the rows up to the next count, or if it closes the sheet, for those since the one before."""
    lines = sorted(line for table in page.tables for line, _ in table.rows)
    facts = sorted({fact for table in page.tables for fact in table.facts} | {*page.closing}, key=attrgetter("line"))
    for field in (
        ("peak_count", "row_count", "run_count") if lines and any(each.sheet is page.sheet for each in measured) else ()
    ):
        counts = [fact for fact in facts if fact.field == field and fact.text.isdecimal() and len(fact.text) < 9]
        for fact, rows in _counted(counts, lines):
            found = runs if field == "run_count" else rows * max(len(entries.shape.groups) for entries in measured)
            found = rows if field == "row_count" else found
            if found < int(fact.text) and (rows or page.last_line <= fact.line + 1):
                raise page.sheet.cut_off(f"it says {fact.label}: {fact.text}, and has {found}", fact.line)


def _counted(counts: list[Fact], lines: list[int]) -> Iterator[tuple[Fact, int]]:
    places = [0, *(fact.line for fact in counts), math.inf]
    shift = bool(counts) and counts[0].line < lines[0]
    for at, fact in enumerate(counts):
        yield fact, bisect(lines, places[at + shift + 1]) - bisect(lines, places[at + shift])


def check_ends(entries: Entries) -> None:
    """Where every other block closes with a total, so must the last. Its last row is as long as the others."""
    closed: dict[int, bool] = {}
    for block in entries.blocks:
        closed[block.number] = closed.get(block.number, False) or bool(_sums(block.table.summaries))
    *others, last = closed.values()
    table = entries.blocks[-1].table
    line, row = table.rows[-1]
    if others and all(others) and not last and table.sheet.name is None:
        raise table.sheet.cut_off("its last table has no total, and the others have", line)
    widths = [len(cells) for block in entries.blocks for _, cells in block.table.rows][:-1]
    usual = min(widths, default=len(table.heading[-1][1]))
    if not table.sheet.ends_cleanly and line >= table.sheet.most_rows() and len(row) < usual:
        raise table.sheet.cut_off(f"its last row has {len(row)} of {usual} cells", line)


def check_sums(entries: Entries, collector: Collector) -> None:
    """A total may be that of its own rows or of all so far. One above both speaks of rows that are not there."""
    places = [group.columns["area"].at for group in entries.shape.groups if "area" in group.columns]
    if not any(_sums(block.table.summaries) for block in entries.blocks):
        return
    rows = [(b.table.sheet, *row, True) for b in entries.blocks for row in _sums(b.table.summaries)]
    rows += [(b.table.sheet, *row, False) for b in entries.blocks for row in b.table.rows]
    rows.sort(key=lambda row: (row[0].name or "", row[1]))
    for at in places:
        since = so_far = rounding = 0.0
        for collector.sheet, line, row, is_total in rows:
            if at >= len(row) or not (plain := collector.loose(row[at], line)):
                continue
            value, rounding = float(plain), rounding + last_digit(plain)
            is_total = is_total or any(map(is_sum, filter(None, row)))
            if not is_total:
                since, so_far = since + value, so_far + value
                continue
            slack = rounding + abs(value) * 1e-4
            if since and value > since + slack and abs(value - so_far) > slack:
                sign = f"the total of {entries.shape.titles[at]} is {row[at]}, and its rows add up to {since:.10g}"
                raise collector.sheet.cut_off(sign, line)
            since = 0.0


def _sums(summaries: list[Row]) -> list[Row]:
    return [(line, row) for line, row in summaries if any(map(is_sum, filter(None, row)))]
