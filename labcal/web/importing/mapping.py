"""The column mapping, for a table in no known format."""

from datetime import datetime
from typing import Any

from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect, render
from msgspec.structs import replace

from labcal.accounts.rights import Right
from labcal.engine.errors import InputError
from labcal.engine.peaks import RUN_TYPE_NAMES, RUN_TYPES, Peak, Run, RunType, day_or_moment
from labcal.engine.phrases import listed
from labcal.presentation.text import exact
from labcal.readers import Ambiguous, ColumnMapping, Unrecognised
from labcal.readers.columns import COLUMNS
from labcal.readers.mappings import layout_of, own_words
from labcal.readers.tables.inspection import Inspection, inspect
from labcal.readers.vendors import mapped
from labcal.web.access import UserRequest, needs
from labcal.web.importing.pending import Pending

_FIRST = ("run", "compound", "area", "height")  # a mapping needs them, so they head the menu
FIELD_NAMES = {name: COLUMNS[name].label for name in (*_FIRST, *COLUMNS)}
_WIDE_NAMES = {"analyte": "A compound", "standard": "An internal standard"}
SHAPES = {
    "long": "A row for each peak",
    "area": "A column of areas for each compound",
    "height": "A column of heights for each compound",
}
MOST_COLUMNS = 2000
PREVIEWED_PEAKS = 14


@needs(Right.SUBMIT, Right.MANAGE_METHODS)
def columns(request: UserRequest) -> HttpResponse:
    pending, posted = Pending.of(request), request.POST
    options = replace(pending.options, sheet=posted.get("sheet", pending.options.sheet))
    same_sheet = posted.get("shown", "").partition("/")[0] == (options.sheet or "")
    line = int(posted["line"]) if same_sheet and posted.get("line", "")[:9].isdecimal() else None
    try:
        table = inspect(pending.contents(), options, line)
        if len(table.headings) > MOST_COLUMNS:
            raise InputError(f"a mapping can have {MOST_COLUMNS:,} columns at most.", file=table.sheet.file)
    except InputError as error:
        return render(request, "importing/refused.html", {"pending": pending, "error": error})
    mapping, shape, uses = _chosen(table, options.mapping, posted)
    words = _meanings(own_words(mapping, table.sheet), options.mapping, posted)
    layout = layout_of(dict(table.sheet.head)[table.line])
    mapping = replace(mapping, layout=layout, run_types={word: kind for word, kind in words.items() if kind})
    pending = pending.read_with(
        replace(options, mapping=mapping, sheet=table.sheet.name if table.sheet_names[1:] else None)
    )
    context: dict[str, Any] = {"pending": pending, "words": words.items(), "types": RUN_TYPE_NAMES.items()}
    if unexplained := [f"“{word}”" for word, kind in words.items() if not kind]:
        context["error"] = f"Say which type of run is meant by {listed(unexplained)}."
    else:
        context |= _preview(pending, uses)
    if "use" in posted and "error" not in context:
        return redirect(pending.next_url)
    if request.headers.get("HX-Target") == "mapped":
        return render(request, "importing/mapped.html", context)
    names = (
        FIELD_NAMES
        if shape == "long"
        else _WIDE_NAMES | {f: n for f, n in FIELD_NAMES.items() if f in mapped.WIDE_FIELDS}
    )
    context |= {
        "table": table,
        "why": "" if posted else _why_unread(Pending.of(request)),
        "shape": shape,
        "shapes": SHAPES.items(),
        "shown": _shown(table, shape),
        "names": names.items(),
        "columns": list(zip(table.headings, (cells[:3] for cells in table.examples), uses, strict=True)),
    }
    return render(request, "importing/columns.html", context)


def _why_unread(pending: Pending) -> str:
    try:
        pending.read()
    except InputError as error:
        return error.cause[:1].upper() + error.cause[1:] if isinstance(error, Unrecognised) else ""
    return ""


def _shown(table: Inspection, shape: str) -> str:
    """The posted choices belong to these columns only while the sheet, the header and the shape stay the same."""
    return f"{table.sheet.name or ''}/{table.line}/{shape}"


def _chosen(table: Inspection, saved: ColumnMapping | None, posted: QueryDict) -> tuple[ColumnMapping, str, list[str]]:
    """The mapping, its shape, and what each column is used as."""
    shape = posted.get("shape", "")
    if shape in SHAPES and posted.get("shown") == _shown(table, shape):
        uses = [posted.get(f"column-{at}", "") for at in range(len(table.headings))]
    else:
        fits = saved is not None and not posted and mapped.find(saved, table.sheet) is not None
        start = saved if saved and fits else table.guess(shape if shape in SHAPES else None)
        shape = shape if shape in SHAPES else "long" if start.shape == "long" else start.response
        uses = [_use_of(heading, start) for heading in table.headings]
    used = list(zip(table.headings, uses, strict=True))
    fields = {use: heading for heading, use in used if use in FIELD_NAMES}
    if shape == "long":
        return ColumnMapping(fields), shape, uses
    ignore = tuple(heading for heading, use in used if use not in FIELD_NAMES and use not in _WIDE_NAMES)
    standards = tuple(heading for heading, use in used if use == "standard")
    return ColumnMapping(fields, "wide", "height" if shape == "height" else "area", ignore, standards), shape, uses


def _meanings(words: list[str], saved: ColumnMapping | None, posted: QueryDict) -> dict[str, RunType | None]:
    """The run type for each of the lab's own words, also those that only earlier tables had."""
    known = dict(saved.run_types) if saved else {}
    chosen = {word: posted.get(f"means-{word}", known.get(word)) for word in (*words, *known)}
    meanings = {word: next((kind for kind in RUN_TYPES if kind == value), None) for word, value in chosen.items()}
    return {word: kind for word, kind in meanings.items() if kind or word in words}


def _use_of(heading: str, mapping: ColumnMapping) -> str:
    field = next((field for field, name in mapping.columns.items() if name.casefold() == heading.casefold()), "")
    if field or mapping.shape == "long" or heading in mapping.ignore:
        return field
    return "standard" if heading in mapping.internal_standards else "analyte"


def _preview(pending: Pending, uses: list[str]) -> dict[str, Any]:
    if twice := next((use for use in uses if use in FIELD_NAMES and uses.count(use) > 1), None):
        return {"error": f"Two columns are set to “{FIELD_NAMES[twice]}”."}
    try:
        table = pending.read().table
    except Ambiguous as error:
        return {"question": error.question}
    except InputError as error:
        return {"error": str(error)}
    runs = {run.name: run for run in table.runs}
    values = [_values(runs[peak.run], peak) for peak in table.peaks[:PREVIEWED_PEAKS]]
    shown = [field for field in values[0] if any(row[field] for row in values)]
    return {
        "read": table,
        "compounds": len({peak.compound for peak in table.peaks}),
        "titles": [(FIELD_NAMES[field], COLUMNS[field].kind == "number") for field in shown],
        "peaks": [[(row[field], COLUMNS[field].kind == "number") for field in shown] for row in values],
    }


def _values(run: Run, peak: Peak) -> dict[str, str]:
    values = {name: getattr(run if column.of == "run" else peak, name, None) for name, column in COLUMNS.items()}
    values |= {"run": run.name, "type": RUN_TYPE_NAMES[run.type], "dilution": run.dilution != 1 and run.dilution}
    return {name: _cell(value) for name, value in values.items()}


def _cell(value: object) -> str:
    if isinstance(value, datetime):
        return day_or_moment(value)
    return exact(value) if isinstance(value, float) else "yes" if value is True else str(value or "")
