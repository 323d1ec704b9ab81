"""Opening and editing an order."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from datetime import datetime, tzinfo
from typing import Any

from django.utils import timezone

from labcal.accounts.models import Lab, User
from labcal.accounts.rights import Right, require
from labcal.audit.records import Editable
from labcal.audit.trail import Refused, acting, head, storable
from labcal.engine.peaks import day_or_moment
from labcal.methods.guards import require_reason
from labcal.methods.models import Method
from labcal.orders.deliverables.layouts import layout_named
from labcal.orders.finding import samples_named
from labcal.orders.models import Analysis, Order, OrderLayout, OrderSample
from labcal.runs.models import Batch

RIGHTS = (Right.SUBMIT, Right.REVIEW, Right.MANAGE_LAB)


@dataclass(frozen=True)
class SampleEntry:
    lab_name: str
    client_name: str = ""
    aliases: str = ""
    matrix: str = ""
    location: str = ""
    collected: datetime | None = None
    received: datetime | None = None
    condition: str = ""
    methods: Sequence[Method] = ()

    def columns(self) -> dict[str, Any]:
        return {each.name: _stored(getattr(self, each.name)) for each in fields(self) if each.name != "methods"}


@dataclass(frozen=True)
class OrderEntry:
    client: str
    samples: Sequence[SampleEntry]
    address: str = ""
    project: str = ""
    reference: str = ""
    left_out: str = ""
    layouts: Sequence[str] = field(default=())  # by name

    def columns(self) -> dict[str, Any]:
        values = {name: _stored(getattr(self, name)) for name in ("client", "address", "project", "reference")}
        return values | {"left_out": " ".join(_batch_numbers(self.left_out))}


def open_order(user: User, entry: OrderEntry) -> Order:
    with acting(user, "New order"):
        require(user, *RIGHTS)
        if not entry.samples:
            raise Refused("An order needs at least one sample. Type them in, or read a sample list.")
        _require_sound(entry, None)
        order = Order.objects.create(**entry.columns())
        _write_samples(order, entry)
        _write_layouts(order, entry)
        return order


def edit_order(user: User, order: Order, entry: OrderEntry, reason: str, *, seen: int) -> None:
    """`seen` is the version that the user was looking at."""
    with acting(user, reason):
        require(user, *RIGHTS, subject=order.subject)
        require_reason(reason)
        require_version(order, seen)
        _require_sound(entry, order)
        before = head()
        _assign(order, entry.columns())
        _write_samples(order, entry)
        if head() != before:  # another deliverable changes nothing that a report says
            order.version += 1
            order.save()
        _write_layouts(order, entry)
        if head() == before:
            raise Refused("Nothing was changed, so there is nothing to save.")


def require_version(order: Order, seen: int) -> None:
    order.refresh_from_db()
    if order.version != seen:
        latest = order.history.latest()
        raise Refused(
            f"{latest.history_user} changed {order.number} while you had it open ({latest.history_change_reason}). "
            "Nothing was saved. Open the order again in another tab, and compare.",
            subject=order.subject,
        )


def local_text(moment: datetime | None, zone: tzinfo | None = None) -> str:
    """In the lab's zone, and without the time where only the day is known."""
    return day_or_moment(moment.astimezone(zone or Lab.current().zone)) if moment else ""


def is_before(earlier: str, later: str) -> bool:
    """For two times as `local_text` writes them. A day alone is not before any time on that day."""
    known = min(len(earlier), len(later))
    return earlier[:known] < later[:known]


def _stored(value: Any) -> Any:
    if isinstance(value, datetime) and timezone.is_naive(value):
        return value.replace(tzinfo=Lab.current().zone)
    return storable(value).strip() if isinstance(value, str) else value


def _batch_numbers(text: str) -> Iterator[str]:
    for word in filter(None, re.split(r"[\s,;]+", text)):
        if not Batch.objects.filter(pk=Batch.id_in(word) or 0).exists():
            raise Refused(f"There is no batch “{word}” to leave out. Give numbers such as B-00012.")
        yield Batch.number_of(Batch.id_in(word) or 0)


def _require_sound(entry: OrderEntry, order: Order | None) -> None:
    if not entry.client.strip():
        raise Refused("Name the client.")
    samples = [OrderSample(**sample.columns()) for sample in entry.samples]
    names = [name.casefold() for sample in samples for name in sample.names]
    called, uses = Counter(sample.name.casefold() for sample in samples), Counter(names)
    now = local_text(timezone.now())
    for sample in samples:
        if not sample.lab_name:
            raise Refused("Each sample needs the lab's name for it, by which its runs are found.")
        if twice := [name for name in sample.names if uses[name.casefold()] > 1]:
            raise Refused(f"“{twice[0]}” is listed twice. Each sample needs a name of its own.")
        if called[sample.name.casefold()] > 1:
            raise Refused(f"Two samples have the client's name “{sample.name}”. Add a date or a depth to each.")
        collected, received = local_text(sample.collected), local_text(sample.received)
        if is_before(received, collected):
            raise Refused(f"{sample} was received on {received}, before it was collected on {collected}.")
        if is_before(now[:10], max(collected, received)):
            raise Refused(f"A date of {sample}, {max(collected, received)}, lies in the future.")
    # Runs are found by name, so a name in two orders would hand one client's results to the other.
    for other in samples_named([name for sample in samples for name in sample.names]):
        if other.order == order:
            continue
        if taken := [name for name in other.names if name.casefold() in uses]:
            raise Refused(
                f"“{taken[0]}” is already a sample of {Order.number_of(other.order_id)}. "
                "The lab's name for a sample is used only once."
            )


def _write_samples(order: Order, entry: OrderEntry) -> None:
    samples = {sample.lab_name: sample for sample in order.samples.all()}
    analyses = {(each.sample_id, each.method_id): each for each in order.analyses.all()}
    for wanted in entry.samples:
        values = wanted.columns()
        sample = samples.pop(values["lab_name"], None) or OrderSample(order=order)
        _assign(sample, values)
        for method in dict.fromkeys(wanted.methods):
            if analyses.pop((sample.pk, method.pk), None) is None:
                Analysis.objects.create(order=order, sample=sample, method=method)
    for spare in (*analyses.values(), *samples.values()):
        spare.delete()


def _write_layouts(order: Order, entry: OrderEntry) -> None:
    layouts = {each.layout.name: each for each in order.layouts.select_related("layout")}
    for name in dict.fromkeys(entry.layouts):
        if layouts.pop(name, None) is None:
            OrderLayout.objects.create(order=order, layout=layout_named(name))
    for spare in layouts.values():
        spare.delete()


def _assign(row: Editable, values: dict[str, Any]) -> None:
    if row.pk is None or any(getattr(row, name) != value for name, value in values.items()):
        for name, value in values.items():
            setattr(row, name, value)
        row.save()
