"""The layouts of deliverables: their list, and the form that makes one."""

from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_safe

from labcal.accounts.rights import Right
from labcal.methods.editing import SavedMeanwhile, state
from labcal.orders.approval import NextReport
from labcal.orders.deliverables import layouts
from labcal.orders.deliverables.equis import CODED
from labcal.orders.deliverables.fields import FIELDS, FIXED, USUAL
from labcal.orders.deliverables.files import checked_grids
from labcal.orders.models import Layout, Order
from labcal.presentation.table import Cell, Table, words
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.fields import ReasonField
from labcal.web.orders.grids import Column, Grid

SETTINGS = ("name", "format", "rows", "separator", "dates", "folder", "every_batch")
ROWS_SHOWN, ORDERS_OFFERED = 8, 50
_OWN = [(name, field.label) for name, field in FIELDS.items()]
COLUMNS = (
    Column("field", "Holds", options=[("Fields", _OWN), ("Other", [(FIXED, "The same text in every row")])]),
    Column("heading", "Heading", 100),
    Column("text", "That text", hint="if the same in every row"),
)
CODES = (
    Column("field", "Field", options=[("CSV and Excel", _OWN), ("EQuIS", [(name, name) for name in CODED])]),
    Column("value", "labcal's value", hint="empty: where it has none"),
    Column("code", "Code in the file"),
)


class LayoutForm(forms.Form):
    name = forms.CharField(max_length=100)
    format = forms.ChoiceField(choices=Layout.Format.choices)
    rows = forms.ChoiceField(choices=Layout.Rows.choices)
    separator = forms.ChoiceField(choices=Layout.Separator.choices)
    dates = forms.ChoiceField(choices=Layout.Dates.choices)
    folder = forms.CharField(
        max_length=500, required=False, help_text="A full path on the server. Each file is put there when it is issued."
    )
    every_batch = forms.BooleanField(
        label="Issue it for every batch that is approved",
        required=False,
        help_text="For a LIMS that keeps the orders. The file holds all the batch's samples, whoever's they are.",
    )
    order = forms.TypedChoiceField(label="Try it on", required=False, coerce=int, empty_value=None)
    reason = ReasonField(required=False)
    seen = forms.CharField(widget=forms.HiddenInput, required=False)

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["order"].choices = [(each.pk, str(each)) for each in Order.objects.all()[:ORDERS_OFFERED]]  # type: ignore[attr-defined]


@needs(Right.VIEW)
@require_safe
def listing(request: UserRequest) -> HttpResponse:
    return render(request, "orders/layouts.html", {"layouts": layouts.layouts()})


@needs(Right.MANAGE_LAB)
def edit(request: UserRequest, pk: int | None = None) -> HttpResponse:
    stored = get_object_or_404(Layout, pk=pk) if pk else None
    columns, codes = Grid("column", COLUMNS), Grid("code", CODES)
    context: dict[str, Any] = {"layout": stored, "columns": columns, "codes": codes}
    if request.method != "POST":
        start = stored or (layouts.standard_equis() if "equis" in request.GET else Layout(format=Layout.Format.CSV))
        columns.fill(_column_row(heading, field) for heading, field in (start.column_fields or USUAL).items())
        pairs = ((field, *pair) for field, its in start.field_codes.items() for pair in its.items())
        codes.fill({"field": field, "value": value, "code": code} for field, value, code in pairs)
        form = LayoutForm(initial={name: getattr(start, name) for name in SETTINGS} | {"seen": state(start)})
        return render(request, "orders/layout.html", context | {"form": form})
    form = LayoutForm(data := request.POST.copy())
    columns.read(data)
    codes.read(data)
    chosen = _columns(columns) if data.get("format") != Layout.Format.EQUIS else {}
    replacements = _codes(codes)
    if form.is_valid() and not (columns.errors or codes.errors):
        sent = form.cleaned_data
        with refusals(form):
            wanted = layouts.unsaved(chosen, replacements, **{name: sent[name] for name in SETTINGS})
            if "save" in data:
                try:
                    saved = layouts.save_layout(request.user, wanted, stored, sent["reason"], sent["seen"])
                except SavedMeanwhile:
                    data["seen"] = state(get_object_or_404(Layout, pk=pk))  # they have been told, and may save again
                    raise
                messages.success(request, f"“{saved}” is saved. Files that were issued stay as they are.")
                return redirect("layouts")
            if sent["order"]:
                context |= _tried(wanted, get_object_or_404(Order, pk=sent["order"]))
    return render(request, "orders/layout.html", context | {"form": form})


def _column_row(heading: str, field: str) -> dict[str, str]:
    fixed = field.startswith(FIXED)
    return {"heading": heading, "field": FIXED if fixed else field, "text": field.removeprefix(FIXED) * fixed}


def _columns(grid: Grid) -> dict[str, str]:
    """A column without a heading takes its field's name."""
    found: dict[str, str] = {}
    for place, row in enumerate(grid.rows):
        field = FIELDS.get(row["field"])
        heading = row["heading"] = row["heading"] or (field.label if field else "")
        if not row["field"]:
            grid.errors[place, "field"] = "choose what the column holds."
        elif not heading or heading in found:
            grid.errors[place, "heading"] = "each column needs a heading of its own."
        elif field and row["text"]:
            grid.errors[place, "text"] = "only a column with the same text in every row takes one."
        found[heading] = row["field"] + row["text"]
    return found


def _codes(grid: Grid) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = {}
    for place, row in enumerate(grid.rows):
        its = found.setdefault(row["field"], {})
        if not row["field"]:
            grid.errors[place, "field"] = "choose the field."
        elif row["value"].casefold() in map(str.casefold, its):
            grid.errors[place, "value"] = "this value has a code already."
        its[row["value"]] = row["code"]
    return found


def _tried(layout: Layout, order: Order) -> dict[str, Any]:
    grids, faults = checked_grids(layout, NextReport(order).numbered)
    shown = [
        Table(
            f"{grid.name}: {len(grid.rows):,} rows",
            words(*grid.headings),
            tuple(tuple(map(Cell, row)) for row in grid.rows[:ROWS_SHOWN]),
        )
        for grid in grids
    ]
    return {"tried": order, "tables": shown, "faults": faults}
