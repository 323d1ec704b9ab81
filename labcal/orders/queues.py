"""How far orders have got, and which of them wait for a signature."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from django.db.models import F, Q

from labcal.engine.phrases import counted
from labcal.orders.finding import progress_of
from labcal.orders.models import Order, OrderApproval
from labcal.presentation.tones import Tone
from labcal.runs.models import Batch

MOST_OPEN = 200


Status = Literal["waiting", "ready", "reported", "to_correct"]
_SHOWN: dict[Status, tuple[str, Tone]] = {
    "waiting": ("Waiting", "muted"),
    "ready": ("Ready to sign", "info"),
    "reported": ("Reported", "pass"),
    "to_correct": ("To be corrected", "warn"),
}


class Stage(NamedTuple):
    order: Order
    status: Status
    detail: str

    @property
    def name(self) -> str:
        return _SHOWN[self.status][0]

    @property
    def tone(self) -> Tone:
        return _SHOWN[self.status][1]

    @property
    def needs_signature(self) -> bool:
        return self.status in ("ready", "to_correct")


def stages(orders: Sequence[Order]) -> list[Stage]:
    standing = OrderApproval.objects.filter(order__in=orders, replaced_by=None)
    reports = {each.order_id: each for each in standing.select_related("order", "replaced_by")}
    cautions = {each.order_id: each.caution for each in standing.filter(_MARKED).distinct()}
    progress = progress_of([order for order in orders if order.pk not in reports])
    found = []
    for order in orders:
        analyses = progress.get(order.pk, [])
        waiting = sum(bool(each.waits) for each in analyses)
        if order.pk in cautions:
            found.append(Stage(order, "to_correct", f"{reports[order.pk].number}: {cautions[order.pk]}"))
        elif order.pk in reports:
            found.append(Stage(order, "reported", reports[order.pk].number))
        elif analyses and not waiting:
            found.append(Stage(order, "ready", counted(len({each.sample for each in analyses}), "sample")))
        else:
            detail = f"{waiting} of {len(analyses)} analyses" if analyses else "No method is chosen"
            found.append(Stage(order, "waiting", detail))
    return found


def needing_attention() -> list[Stage]:
    """Those that can be signed, and those whose report no longer stands. The oldest come first."""
    marked = OrderApproval.objects.filter(_MARKED, replaced_by=None).values("order")
    orders = list(Order.objects.filter(Q(approvals=None) | Q(pk__in=marked)).distinct()[:MOST_OPEN])
    return [stage for stage in stages(orders[::-1]) if stage.needs_signature] if orders else []


# The approvals that `OrderApproval.caution` has something to say of.
_MARKED = (
    Q(order_version__lt=F("order__version"))
    | Q(rests_on__batch_approval__replaced_by__isnull=False)
    | Q(rests_on__batch_approval__batch__status__in=set(Batch.Status) - {Batch.Status.APPROVED})
    | Q(rests_on__batch_approval__batch__standing__affected__gt="")
)
