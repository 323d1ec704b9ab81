"""Tables of inputs whose rows are added in the browser. Each column is one repeated field of the form."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from django.http import QueryDict

from labcal.audit.trail import storable

Options = list[tuple[str, list[tuple[str, str]]]]  # groups of values with their labels


class Column(NamedTuple):
    name: str
    label: str
    most: int = 200  # characters
    hint: str = ""
    options: Options | None = None


@dataclass
class Grid:
    name: str
    columns: tuple[Column, ...]
    rows: list[dict[str, str]] = field(default_factory=list)
    errors: dict[tuple[int, str], str] = field(default_factory=dict)  # by row and column

    def read(self, data: QueryDict) -> None:
        """Empty rows are dropped."""
        names = [column.name for column in self.columns]
        posted = zip_longest(*(data.getlist(f"{self.name}-{name}") for name in names), fillvalue="")
        self.fill(dict(zip(names, cells, strict=True)) for cells in posted)

    def fill(self, rows: Iterable[Mapping[str, str]]) -> None:
        tidy = ({c.name: " ".join(storable(row.get(c.name, "")).split()) for c in self.columns} for row in rows)
        self.rows, self.errors = [row for row in tidy if any(row.values())], {}
        for place, row in enumerate(self.rows):
            for column in self.columns:
                if len(row[column.name]) > column.most:
                    self.errors[place, column.name] = f"it has more than {column.most} characters."

    @property
    def problems(self) -> list[str]:
        labels = {column.name: column.label for column in self.columns}
        return [f"Row {place + 1}, {labels[name]}: {text}" for (place, name), text in sorted(self.errors.items())]

    def cells(self) -> Iterator[list[tuple[Column, str, str]]]:
        """Each row's columns with their values and errors, and some empty rows."""
        for place, row in enumerate([*self.rows, {}, {}, {}]):
            yield [(c, row.get(c.name, ""), self.errors.get((place, c.name), "")) for c in self.columns]
