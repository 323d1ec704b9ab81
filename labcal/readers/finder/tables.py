"""Cuts a sheet into tables, each with its headings, its rows, and the titles and facts that stand above it."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import NamedTuple

from labcal.readers import limits
from labcal.readers.files.sheets import Row, Sheet
from labcal.readers.finder.rows import (
    PAGE,
    Kind,
    facts_in,
    field_of_runs,
    first_filled,
    is_value,
    kind_of,
    label_meaning,
    may_be_a_name,
)
from labcal.readers.tables.headings import NAMES, QUANTITIES, folded, meaning, parsed, quantity_in, unit_in
from labcal.readers.tables.synonyms import run_type

_MOST_HEADING_ROWS = 10
_DATA = (Kind.VALUES, Kind.TEXT, Kind.NAMES)


class Fact(NamedTuple):
    field: str
    rank: int
    text: str
    line: int
    label: str


@dataclass(eq=False)
class Table:
    """Rows under one heading. A title or a fact between rows starts another table under the same heading."""

    sheet: Sheet
    heading: list[Row]
    titles: list[tuple[int, str]] = field(default_factory=list)
    facts: list[Fact] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    summaries: list[Row] = field(default_factory=list)
    apart: set[int] = field(default_factory=set)  # lines that an empty row, a title or a total parts from the heading
    above: list[Row] = field(default_factory=list)  # the row before its heading
    after_a_page: bool = False  # a page ended since the table before it
    quantity: str = ""  # what its title says that it holds

    @property
    def headings(self) -> tuple[tuple[str, ...], ...]:
        return tuple(tuple(row[: max(at for at, cell in enumerate(row) if cell) + 1]) for _, row in self.heading)


@dataclass
class Page:
    """A sheet's tables, and what follows the last."""

    sheet: Sheet
    tables: list[Table] = field(default_factory=list)
    closing: list[Fact] = field(default_factory=list)
    last_number: tuple[int, int, int] | None = None  # of `Page 2 of 3`: its line, 2 and 3
    last_line: int = 0


def tables_in(sheet: Sheet, rows: Iterable[Row] | None = None) -> Page:
    return _Cutter(sheet, sheet.rows() if rows is None else rows).cut()


class _Cutter:
    def __init__(self, sheet: Sheet, rows: Iterable[Row]) -> None:
        self.sheet = sheet
        self.rows: list[Row] = []
        cells = 0
        for row in rows:
            self.rows.append(row)
            if (cells := cells + len(row[1])) > limits.SHEET_CELLS:
                raise sheet.error(
                    f"the table has more than the limit of {limits.SHEET_CELLS:,} cells. Split the batch."
                )
        self.kinds = [kind_of(row) for _, row in self.rows]
        self._settle_summaries()
        self.page = Page(sheet, last_line=self.rows[-1][0] if self.rows else 0)
        self.titles: list[tuple[int, str]] = []
        self.facts: list[Fact] = []
        self.seen_titles: set[str] = set()
        self.page_ended = False
        self.labels: set[str] = set()  # of the rows above the first table, which later blocks repeat

    def _settle_summaries(self) -> None:
        """A sample may be named Media or R2. Such a word labels a figure only beside others of its kind."""
        weak = [at for at, kind in enumerate(self.kinds) if kind == Kind.SUMMARY and may_be_a_name(self.rows[at][1])]
        sure = {at for at, kind in enumerate(self.kinds) if kind == Kind.SUMMARY} - set(weak)
        for at in (*weak, *reversed(weak)):
            sure |= {at} if {at - 1, at + 1} & sure else set()
        for at in set(weak) - sure:
            self.kinds[at] = Kind.VALUES

    def cut(self) -> Page:
        at = 0
        for top, end in self._headings():
            self._take(at, top)
            above = [self.rows[top - 1]] if top and self.kinds[top - 1] == Kind.TEXT else []
            self._open(self.rows[top:end]).above = above
            at = end
        self._take(at, len(self.rows))
        self.page.closing = self.facts
        self._lift_footers()
        self.page.tables = [part for table in self.page.tables for part in _side_by_side(table)]
        return self.page

    def _lift_footers(self) -> None:
        """Where a fact follows the last table and does not precede the first, each speaks for the table above it."""
        tables = self.page.tables
        first = {fact.field for fact in tables[0].facts} if tables else set()
        below = {fact.field for fact in self.facts if tables} & {"dilution", "multiplier", "type", "level"} - first
        for table, facts in zip(tables, [*(table.facts for table in tables[1:]), self.facts], strict=False):
            table.facts += [fact for fact in facts if fact.field in below]
            facts[:] = [fact for fact in facts if fact.field not in below]

    def _headings(self) -> list[tuple[int, int]]:
        """Where each heading starts and ends."""
        found: list[tuple[int, int]] = []
        seen: set[tuple[str, ...]] = set()
        at = 0
        while at < len(self.rows):
            if self._is_legend(at):
                self.kinds[at] = self.kinds[at + 1] = Kind.FACTS
                pairs = zip(self.rows[at][1], self.rows[at + 1][1], strict=False)
                self.rows[at + 1] = self.rows[at + 1][0], [f"{label}: {value}" for label, value in pairs if label]
                self.kinds[at] = Kind.TRIMMING
            elif self._starts_heading(at, seen):
                seen.add(tuple(self.rows[at][1]))
                top, end = self._top(at, found[-1][1] if found else 0), self._end(at)
                found.append((top, end))
                at = end - 1
            at += 1
        return found

    def _is_legend(self, at: int) -> bool:
        """One row of labels over one row of values, which say what the table under them is of."""
        if self.kinds[at] != Kind.NAMES or at + 2 >= len(self.rows) or self.kinds[at + 1] not in _DATA:
            return False
        labels, values = self.rows[at][1], self.rows[at + 1][1]
        fields = [meaning(label).field for label in labels if label]
        below = {meaning(cell).field for _, row in self.rows[at + 2 : at + 4] for cell in row}
        following = next(
            (kind for kind in self.kinds[at + 2 : at + 7] if kind not in (Kind.TITLE, Kind.TRIMMING)), None
        )
        return (
            following == Kind.HEADING
            and 2 * sum(map(bool, fields)) > len(fields)
            and bool(values[first_filled(labels) :][:1] != [""])
            and not any(parsed(cell).field in QUANTITIES for cell in labels + values)
            and not ({"run", "sample"} & set(fields) and {"run", "sample"} & below)
        )

    def _starts_heading(self, at: int, seen: set[tuple[str, ...]]) -> bool:
        kind, row = self.kinds[at], self.rows[at][1]
        if kind == Kind.HEADING:
            return True
        if kind == Kind.TITLE and sum(map(bool, row)) > 1:  # Area over every column, and the compounds under it
            return meaning(row[first_filled(row)]).field in QUANTITIES
        if (
            kind == Kind.FACTS
            and 0 < at < len(self.rows) - 1
            and self.kinds[at - 1 : at + 2 : 2] == [Kind.TITLE, Kind.VALUES]
        ):
            # `Sample | Lead` under the title Area is no fact, but heads a table of one compound.
            is_bare = (
                sum(map(bool, row)) == 2 and ":" not in "".join(row) and meaning(row[first_filled(row)]).field in NAMES
            )
            if is_bare and (tuple(row) in seen or quantity_in(" ".join(self.rows[at - 1][1]))):
                self.kinds[at] = Kind.NAMES
                return True
        if kind not in (Kind.NAMES, Kind.TEXT) or at + 1 == len(self.rows):
            return False
        if tuple(row) in seen:
            return True
        before = next((n for n in range(at - 1, max(-1, at - 50), -1) if self.kinds[n] == Kind.VALUES), None)
        if seen and before is not None:
            # Under a table, only words that stand apart and over its numbers start another.
            above = self.rows[before][1]
            over_numbers = any(cell and old and is_value(old) for cell, old in zip(row, above, strict=False))
            parted = self.kinds[at - 1] not in _DATA or self.rows[at][0] > self.rows[at - 1][0] + 1
            words = sum(
                bool(cell and old and not is_value(old) and cell == old) for cell, old in zip(row, above, strict=False)
            )
            leads = self.kinds[at + 1] == Kind.VALUES or kind == Kind.NAMES
            return parted and leads and not words and (over_numbers or (kind == Kind.NAMES and self._is_full(at)))
        if self.kinds[at + 1] == Kind.HEADING and self._top(at + 1, 0) <= at:
            return False
        if kind == Kind.NAMES:
            return True
        titled = quantity_in(" ".join(self.rows[at - 1][1])) if at else quantity_in(self.sheet.name or "")
        measured = sum(bool(parsed(cell).unit or parsed(cell).field) for cell in row if cell) > 1
        return self.kinds[at + 1] == Kind.VALUES and bool(titled or measured) and self._is_full(at)

    def _is_full(self, at: int) -> bool:
        """A row of a table that has no numbers is shorter than the next, and a heading is not."""
        return sum(map(bool, self.rows[at][1])) >= sum(map(bool, self.rows[at + 1][1])) - 1

    def _top(self, at: int, floor: int) -> int:
        heading = self.rows[at][1]
        uses = Counter(filter(None, heading))
        grouped = max(uses.values()) > 1
        top = at
        while top > max(floor, at - _MOST_HEADING_ROWS):
            kind, row = self.kinds[top - 1], self.rows[top - 1][1]
            start, filled = first_filled(row), sum(map(bool, row))
            indented = start > first_filled(heading)
            joins = any(a and b and meaning(f"{a} {b}").field for a, b in zip(row, self.rows[top][1], strict=False))
            if filled > 2 and (grouped or self.kinds[at] != Kind.HEADING) and self._labels_columns(row, heading):
                belongs = True
            elif kind == Kind.TITLE:
                belongs = indented and (filled > 1 or joins or (start < len(heading) and uses[heading[start]] > 1))
            elif kind in (Kind.TEXT, Kind.NAMES):
                belongs = indented or joins or (grouped and filled > 1 and top == at)
            elif kind == Kind.FACTS:  # a group of columns for each `Sample: …`, or `Sample` over the first group
                belongs = grouped and top == at and self._over_groups(row, heading, uses)
            else:
                belongs = kind == Kind.VALUES and indented and grouped and not floor
            if not belongs:
                break
            top -= 1
        return top

    def _over_groups(self, row: list[str], heading: list[str], uses: Counter[str]) -> bool:
        over = [below for cell, below in zip(row, heading, strict=False) if cell and uses[below] > 1]
        return len(over) > 1 and len(set(over)) == 1

    def _labels_columns(self, row: list[str], heading: list[str]) -> bool:
        """A label in the margin, and a cell for each column or group: `Sample Type | Standard | Unknown`."""
        label, *places = (at for at, cell in enumerate(row) if cell)
        named = meaning(row[label]).field in (*NAMES, "mass", "mode", "channel", "unit")
        if not (field_of_runs(row) or named) or any(row[at].endswith(":") for at in places):
            return False
        under = (meaning(heading[at]).field if at < len(heading) else "" for at in places)
        return all(field in ("", "other", *QUANTITIES) for field in under)

    def _end(self, at: int) -> int:
        end = at + 1
        while end < min(len(self.rows), at + _MOST_HEADING_ROWS) and self._goes_on(at, end):
            end += 1
        return end

    def _goes_on(self, at: int, below: int) -> bool:
        """Whether a row under a heading is more of it."""
        heading, kind, row = self.rows[at][1], self.kinds[below], self.rows[below][1]
        filled = [cell for cell in row if cell]
        if kind == Kind.HEADING:
            return row != heading and (self.kinds[at] != Kind.HEADING or not self._names_rows(heading, row))
        if kind == Kind.TRIMMING:
            return False
        margin = [n for n, cell in enumerate(heading) if cell and meaning(cell).field in NAMES] or [0]
        indented = first_filled(row) > min(margin) or (kind == Kind.TEXT and len(filled) > 3)
        indented = indented and not any(row[n] for n in margin if n < len(row))
        is_a_run = any(meaning(cell).field in ("run", "sample", "name") for cell in heading[first_filled(row) :][:1])
        is_a_run = is_a_run and any(parsed(cell).field for cell in heading[first_filled(row) + 1 :])
        label = meaning(filled[0]).field
        has_facts = field_of_runs(row) or (label in ("unit", "mass", "mode") and len(margin) == 1)
        if len(filled) > 2 and has_facts and not is_a_run and not self._has_column(heading, label):
            return True
        if all(unit_in(cell) is not None for cell in filled) and (len(filled) > 1 or indented):
            return True
        if kind in (Kind.VALUES, Kind.SUMMARY):  # masses or sweeps, between two rows of words
            words_follow = below + 1 < len(self.rows) and self.kinds[below + 1] in (Kind.TEXT, Kind.TITLE)
            return indented and words_follow and first_filled(self.rows[below + 1][1]) > min(margin)
        above = self.rows[below - 1][1]
        if kind != Kind.FACTS and any(
            a and b and meaning(f"{a} {b}").field in (*QUANTITIES, "other") for a, b in zip(above, row, strict=False)
        ):
            return True
        if kind == Kind.NAMES and not any(meaning(cell).field in NAMES for cell in heading):
            return True
        return kind != Kind.FACTS and (indented or (kind == Kind.TITLE and len(filled) == sum(map(bool, heading))))

    def _names_rows(self, *headings: list[str]) -> bool:
        return all(any(meaning(cell).field in NAMES for cell in heading) for heading in headings)

    def _has_column(self, heading: list[str], field: str) -> bool:
        return any(meaning(cell).field == field for cell in heading if cell)

    def _open(self, heading: list[Row]) -> Table:
        tables = self.page.tables
        table = Table(self.sheet, heading, self.titles, self.facts, after_a_page=self.page_ended)
        said = [title for _, title in self.titles] + [fact.text for fact in self.facts if fact.field == "quantity"]
        table.quantity = next(filter(None, map(quantity_in, reversed(said))), "")
        if not table.quantity:
            same = tables and tables[-1].headings == table.headings
            table.quantity = tables[-1].quantity if same else quantity_in(self.sheet.name or "")
            if same and any(title not in self.seen_titles and "continued" not in title.lower() for title in said):
                table.quantity = ""  # a new title may announce any quantity
        self.seen_titles.update(said)
        self.titles, self.facts, self.page_ended = [], [], False
        tables.append(table)
        return table

    def _take(self, start: int, end: int) -> None:
        """The rows between two headings: the first one's table, then what leads up to the second."""
        table = self.page.tables[-1] if self.page.tables else None
        apart = False
        for at in range(start, end):
            (line, row), kind = self.rows[at], self.kinds[at]
            filled = [cell for cell in row if cell]
            if table and table.rows:
                apart |= line > self.rows[at - 1][0] + 1 or self.kinds[at - 1] not in _DATA
            if kind == Kind.FACTS and table and not apart and bool(run_type(filled[0])) and is_value(filled[-1]):
                kind = self.kinds[at] = Kind.VALUES  # a run that is named Sample
            if kind == Kind.FACTS:
                self._note_facts(line, row)
            elif kind == Kind.TITLE:
                self.titles.append((line, filled[0]))
            elif kind == Kind.TRIMMING:
                self.page_ended |= bool(found := PAGE.search(" ".join(filled)[:400]))
                if found and found[2]:
                    self.page.last_number = line, int(found[1]), int(found[2])
            elif table is None:
                self.labels.add(folded(filled[0]))
            elif kind == Kind.SUMMARY:
                table.summaries.append((line, row))
            elif not (apart and folded(filled[0]) in self.labels and not is_value(filled[0])):
                if self.titles or self.facts:
                    table = self._open(table.heading)
                table.rows.append((line, row))
                if apart:
                    table.apart.add(line)

    def _note_facts(self, line: int, row: list[str]) -> None:
        pairs = facts_in(row) or [(label, value.strip()) for label, _, value in (cell.partition(":") for cell in row)]
        for label, value in pairs:
            heading = label_meaning(label)
            if folded(label).startswith("signal") and not is_value(value):
                heading = heading._replace(field="channel")
            if value and heading.field not in ("", "other"):
                self.facts.append(Fact(heading.field, heading.rank, value, line, label))
            elif meaning(value).field in QUANTITIES:  # as in `Values: Area`
                self.facts.append(Fact("quantity", 0, value, line, label))


def _side_by_side(table: Table) -> list[Table]:
    """Tables beside each other repeat their headings, that of the names included. Each may have its title above it."""
    line, heading = table.heading[-1]
    first = first_filled(heading)
    starts = [at for at, cell in enumerate(heading) if cell == heading[first]]
    spans = list(pairwise([*starts, len(heading)]))
    parts = {tuple(filter(None, heading[start:end])) for start, end in spans}
    if len(spans) < 2 or len(parts) > 1 or not any(meaning(cell).field in NAMES for cell in parts.pop()):
        return [table]
    width = starts[1] - starts[0]

    def cut(rows: list[Row], start: int) -> list[Row]:
        return [(number, row[start : start + width]) for number, row in rows if any(row[start : start + width])]

    above = [(number, row) for number, row in table.above if sum(map(bool, row)) > 1] + table.heading[:-1]
    return [
        replace(
            table,
            heading=cut([(line, heading)], start),
            titles=[(number, row[first_filled(row)]) for number, row in cut(above[-1:], start)] or table.titles,
            rows=cut(table.rows, start),
            summaries=cut(table.summaries, start),
        )
        for start in starts
    ]
