"""The form of an order, filled in by hand or from a sample list."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, redirect, render

from labcal.engine.errors import InputError
from labcal.engine.phrases import counted, listed
from labcal.methods.models import Method
from labcal.orders import ordering
from labcal.orders.deliverables.layouts import layouts
from labcal.orders.models import Order
from labcal.orders.ordering import OrderEntry, SampleEntry, local_text
from labcal.readers import File
from labcal.readers.sample_list import DATES, read_moment, read_sample_list
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.fields import AttachmentField, ReasonField
from labcal.web.orders.grids import Column, Grid

NONE = "none"  # as the methods of a sample that is held, and not analysed
COLUMNS = (
    Column("lab_name", "Lab's name", hint="as in batches"),
    Column("client_name", "Client's name"),
    Column("matrix", "Matrix"),
    Column("collected", "Collected", hint="yyyy-mm-dd hh:mm"),
    Column("received", "Received", hint="yyyy-mm-dd hh:mm"),
    Column("location", "Location"),
    Column("condition", "Condition", 400, "on receipt"),
    Column("methods", "Methods", 2000, "if not those ticked"),
    Column("aliases", "Other names", 400, "of reruns in batches"),
)
FACTS = ("client", "project", "reference", "address", "left_out")


class ListForm(forms.Form):
    sample_list = AttachmentField(
        help_text="CSV or a workbook, with a column Lab ID, and any of Client ID, Matrix, Collected, Received, "
        "Location, Condition and Methods. It fills in the table, and saves nothing.",
    )
    date_order = forms.ChoiceField(
        label="Dates such as 03/04/2026",
        required=False,
        choices=[("", "Ask if unclear"), ("mdy", "Month first"), ("dmy", "Day first")],
    )


class OrderForm(forms.Form):
    client = forms.CharField(max_length=200, widget=forms.TextInput({"list": "clients", "autocomplete": "off"}))
    project = forms.CharField(max_length=200, required=False)
    reference = forms.CharField(label="Chain of custody", max_length=200, required=False)
    address = forms.CharField(
        label="Client's address", max_length=500, required=False, widget=forms.Textarea({"rows": 2})
    )
    methods = forms.ModelMultipleChoiceField(
        Method.objects.order_by("name"), required=False, widget=forms.CheckboxSelectMultiple
    )
    layouts = forms.MultipleChoiceField(label="Deliverables", required=False, widget=forms.CheckboxSelectMultiple)
    left_out = forms.CharField(
        label="Batches left out",
        max_length=150,
        required=False,
        help_text="Such as B-00012, if it holds another sample of the same name, or a rerun that is not wanted.",
    )
    reason = ReasonField()
    seen = forms.IntegerField(widget=forms.HiddenInput, label="Version shown")

    use_required_attribute = False  # a list is read into a form that is still empty

    def __init__(self, order: Order | None, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["layouts"].choices = [(each.name, each.name) for each in layouts()]  # type: ignore[attr-defined]
        for name in () if order else ("left_out", "reason", "seen"):
            del self.fields[name]


@needs(*ordering.RIGHTS)
def new(request: UserRequest) -> HttpResponse:
    return _page(request, None)


@needs(*ordering.RIGHTS)
def edit(request: UserRequest, pk: int) -> HttpResponse:
    return _page(request, get_object_or_404(Order, pk=pk))


def _page(request: UserRequest, order: Order | None) -> HttpResponse:
    grid, listing = Grid("sample", COLUMNS), ListForm(use_required_attribute=False)
    grid.read(request.POST)
    if request.method != "POST":
        form = OrderForm(order, initial=_as_stored(order, grid) if order else None)
    elif "read_list" in request.POST or request.FILES:
        listing = ListForm(request.POST, request.FILES, use_required_attribute=False)
        entered: dict[str, Any] = request.POST.dict() | {
            name: request.POST.getlist(name) for name in ("methods", "layouts")
        }
        if listing.is_valid():
            with refusals(listing):
                entered |= _add_list(request, listing, grid, entered)
        _samples(grid, [])
        form = OrderForm(order, initial=entered)
    else:
        form = OrderForm(order, request.POST)
        is_valid = form.is_valid()
        samples = _samples(grid, list(form.cleaned_data.get("methods", ())))
        if is_valid and not grid.errors:
            with refusals(form):
                return redirect("order", _save(request, order, form.cleaned_data, samples).pk)
    clients = Order.objects.order_by("client").values_list("client", flat=True).distinct()
    context = {"order": order, "form": form, "listing": listing, "grid": grid, "clients": clients}
    return render(request, "orders/edit.html", context)


def _save(request: UserRequest, order: Order | None, data: dict[str, Any], samples: list[SampleEntry]) -> Order:
    entry = OrderEntry(samples=samples, layouts=data["layouts"], **{name: data.get(name, "") for name in FACTS})
    if order is None:
        return ordering.open_order(request.user, entry)
    ordering.edit_order(request.user, order, entry, data["reason"], seen=data["seen"])
    return order


def _as_stored(order: Order, grid: Grid) -> dict[str, Any]:
    """The commonest set of methods is ticked, and a sample with another names its own."""
    samples = list(order.samples.prefetch_related("analyses__method"))
    asked = {sample: frozenset(each.method for each in sample.analyses.all()) for sample in samples}
    usual = next((methods for methods, _ in Counter(asked.values()).most_common()), frozenset[Method]())
    grid.fill(
        {column.name: getattr(sample, column.name, "") for column in COLUMNS}
        | {name: local_text(getattr(sample, name)) for name in DATES}
        | {"methods": "" if methods == usual else "; ".join(sorted(each.name for each in methods)) or NONE}
        for sample, methods in asked.items()
    )
    chosen = {"methods": list(usual), "layouts": [each.layout.name for each in order.layouts.all()]}
    return {name: getattr(order, name) for name in FACTS} | chosen | {"seen": order.version}


def _add_list(request: UserRequest, listing: ListForm, grid: Grid, entered: dict[str, Any]) -> dict[str, str]:
    """Fills in the grid. Returns what the list says of the order, where the form says nothing yet."""
    upload = listing.cleaned_data["sample_list"]
    found = read_sample_list(File(upload.name, upload.read()), listing.cleaned_data["date_order"] or None)
    rows, known = {row["lab_name"] or str(place): row for place, row in enumerate(grid.rows)}, _methods()
    for sample in found.samples:
        words = _words(sample.get("methods", ""), known)
        methods = {"methods": "; ".join(dict.fromkeys(_spelled_out(word, known) for word in words))} if words else {}
        rows[sample["lab_name"]] = rows.get(sample["lab_name"], {}) | sample | methods
    grid.fill(rows.values())
    messages.info(request, f"Read {counted(len(found.samples), 'sample')} from {upload.name}. Check them, and save.")
    if found.unread:
        messages.warning(request, f"Columns that were not read: {listed(found.unread)}.")
    for name, value in found.order.items():
        if entered.get(name) and entered[name] != value:
            messages.warning(
                request, f"The list says “{value}”, where the order has “{entered[name]}”, which was kept."
            )
    return {name: value for name, value in found.order.items() if not entered.get(name)}


def _methods() -> dict[str, Method]:
    return {" ".join(method.name.casefold().split()): method for method in Method.objects.all()}


def _words(text: str, known: dict[str, Method]) -> list[str]:
    """Semicolons part the methods, and so do commas that are not in a method's name."""
    parts = [text] if text.casefold() in known else [part.strip() for part in text.split(";")]
    words = (word.strip() for part in parts for word in ([part] if part.casefold() in known else part.split(",")))
    return list(filter(None, words))


def _spelled_out(word: str, known: dict[str, Method]) -> str:
    """A list says 8260 for "Volatiles by 8260D". The table then shows the name, for the person to check."""
    pattern = re.compile(rf"(?<![\w.]){re.escape(word.casefold())}(?![\d.])")
    fitting = [method for name, method in known.items() if pattern.search(name)]
    return fitting[0].name if len(fitting) == 1 and word.casefold() != NONE else word


def _samples(grid: Grid, ticked: Sequence[Method]) -> list[SampleEntry]:
    """What cannot be read becomes an error of the grid."""
    known, samples = _methods(), []
    for place, row in enumerate(grid.rows):
        dates: dict[str, datetime] = {}
        for name in filter(row.get, DATES):
            try:
                dates[name] = read_moment(row[name])
            except InputError as error:
                grid.errors[place, name] = error.cause
        words = _words(row["methods"], known)
        if unknown := [word for word in words if word.casefold() not in (*known, NONE)]:
            grid.errors[place, "methods"] = f"there is no method “{unknown[0]}”. Give its whole name, or “{NONE}”."
        if not row["lab_name"]:
            grid.errors[place, "lab_name"] = "it is needed, since the sample's runs are found by it."
        methods = [known[word.casefold()] for word in words if word.casefold() in known] if words else ticked
        values: dict[str, Any] = {**row, **{name: dates.get(name) for name in DATES}, "methods": methods}
        samples.append(SampleEntry(**values))
    return samples
