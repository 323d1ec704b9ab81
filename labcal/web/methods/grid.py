"""A table of text cells in a form, which behaves like a spreadsheet. static/methods.js adds pasting and the keys."""

import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from itertools import zip_longest
from typing import Any, Literal, get_args, get_origin

from django import forms
from django.utils.datastructures import MultiValueDict
from django.utils.safestring import SafeString
from pydantic import BaseModel

from labcal.methods import labels
from labcal.web.fields import NumberField
from labcal.web.methods.setting_fields import bare

Row = dict[str, str]
SPARE = 4
SPELLINGS = {"is": "internal_standard", "istd": "internal_standard", "surr": "surrogate", "analyte": "target"}


def plain(text: str) -> str:
    """Without what people vary freely: "1/X^2", "1/x²" and "1/x2" are one word."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", text).casefold())


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    kind: Literal["text", "name", "number", "list", "choice"] = "text"
    choices: tuple[str, ...] = ()  # for a column of text they are only suggestions
    help: str = ""
    if_empty: str = ""  # the method's own value

    @classmethod
    def of(cls, part: type[BaseModel], key: str) -> "Column":
        info = part.model_fields[key]
        kind, title, help = bare(info.annotation), labels.title(part, key), info.description or ""
        if get_origin(kind) is Literal:
            return cls(key, title, "choice", get_args(kind), help)
        return cls(key, title, "number" if kind is float else "list" if get_origin(kind) is tuple else "text", (), help)

    @property
    def suggestions(self) -> list[str]:
        return [self.text(choice) for choice in self.choices]

    def text(self, value: object) -> str:
        if value is None or value == ():
            return ""
        return str(value) if self.kind in ("text", "name") else labels.worded(self.key, value)

    def read(self, text: str) -> Any:
        """Raises Django's ValidationError."""
        if self.kind == "list":
            return [item.strip() for item in text.split(";") if item.strip()]
        if not text:
            return None
        if self.kind == "number":
            return NumberField(min_value=0).clean(text)
        if self.kind != "choice":
            return text
        for choice in self.choices:
            if plain(text) in (plain(choice), plain(labels.choice(choice))) or SPELLINGS.get(plain(text)) == choice:
                return choice
        raise forms.ValidationError(f"“{text}” is not one of: {', '.join(self.suggestions)}.")


@dataclass
class Grid:
    """A column's cells share one field name, so that rows can be added, moved and removed without renumbering.

    Each row also carries `was`: its name when the form was opened.
    """

    name: str
    columns: Sequence[Column]
    rows: list[Row] = field(default_factory=list)
    faults: dict[tuple[int, str], str] = field(default_factory=dict)

    def take(self, data: Mapping[str, Any], *, keep_empty: bool = False) -> None:
        keys = ["was", *(column.key for column in self.columns)]
        posted = data if isinstance(data, MultiValueDict) else MultiValueDict(dict(data))
        lines = zip_longest(*(posted.getlist(f"{self.name}-{key}") for key in keys), fillvalue="")
        rows = [dict(zip(keys, (was, *(text.strip() for text in texts)), strict=True)) for was, *texts in lines]
        self.rows = [row for row in rows if keep_empty or any(row[key] for key in keys[1:])]

    def read(self) -> list[dict[str, Any]]:
        """The rows' values. A cell that cannot be read is None, and is noted in `faults`."""
        values: list[dict[str, Any]] = [{} for _ in self.rows]
        for at, row in enumerate(self.rows):
            for column in self.columns:
                try:
                    values[at][column.key] = column.read(row.get(column.key, ""))
                except forms.ValidationError as error:
                    values[at][column.key] = None
                    self.faults[at, column.key] = " ".join(error.messages)
        return values

    def messages(self, noun: str) -> list[str]:
        titles = {column.key: column.title for column in self.columns}
        first = self.columns[0].key
        return [
            f"{noun} {at + 1}{f' ({name})' if (name := self.rows[at].get(first)) else ''}, {titles[key]}: {fault}"
            for (at, key), fault in sorted(self.faults.items())
        ]

    def lines(self) -> Iterator[tuple[str, SafeString]]:
        """Each row's former name and its cells, then some empty rows."""
        rows = [*self.rows, *[{}] * SPARE]
        for at, row in enumerate(rows):
            yield row.get("was", ""), SafeString("".join(self._cell(at, row, column) for column in self.columns))

    def across(self) -> Iterator[tuple[Column, SafeString]]:
        """The grid on its side, for one with few columns."""
        rows = [*self.rows, *[{}] * max(SPARE, 12 - len(self.rows))]
        for column in self.columns:
            yield column, SafeString("".join(self._cell(at, row, column) for at, row in enumerate(rows)))

    def former_names(self) -> list[str]:
        return [row["was"] for row in self.rows]

    def _cell(self, at: int, row: Row, column: Column) -> str:
        # A method has thousands of cells, which a template would take most of a second over.
        name, fault = f"{self.name}-{column.key}", self.faults.get((at, column.key))
        more = f' list="{name}"' if column.choices else ""
        if fault:
            more += f' aria-invalid="true" title="{escape(fault)}"'
        value, label = escape(row.get(column.key, "")), escape(f"{column.title} {at + 1}")
        return f'<td class="{column.kind}"><input name="{name}" value="{value}" aria-label="{label}"{more}></td>'
