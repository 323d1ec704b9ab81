"""Puts orders and deliverables on the pages of other records."""

from typing import Any

from django import template

from labcal.orders import queues
from labcal.orders.finding import samples_in
from labcal.orders.models import Deliverable, OrderApproval
from labcal.runs.models import Batch

register = template.Library()


@register.inclusion_tag("orders/of_batch.html")
def orders_of(batch: Batch) -> dict[str, Any]:
    resting = OrderApproval.objects.filter(rests_on__batch_approval__batch=batch, replaced_by=None)
    reports = {each.order: each for each in resting.select_related("order", "replaced_by")}
    orders = sorted({*reports, *(sample.order for sample in samples_in(batch))}, key=lambda order: order.pk)
    return {
        "orders": [(order, reports.get(order)) for order in orders],
        "deliverables": Deliverable.objects.filter(subject=batch.subject).select_related("replaced_by").reverse(),
    }


@register.inclusion_tag("orders/on_home.html")
def orders_to_attend_to() -> dict[str, Any]:
    return {"stages": queues.needing_attention()}
