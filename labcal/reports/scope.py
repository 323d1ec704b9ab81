"""What a package or a report of the trail is to cover."""

from dataclasses import dataclass
from datetime import date, datetime, time

from django.db.models import Q, QuerySet

from labcal.accounts.models import Lab
from labcal.audit.trail import Refused
from labcal.orders.models import BatchUse, Order
from labcal.review.models import Approval
from labcal.runs.models import Batch


@dataclass(frozen=True)
class Scope:
    """One batch, those behind an order's reports, or those approved in a period of the lab's days, ends included.

    By default, everything approved.
    """

    batch: int | None = None
    start: date | None = None
    end: date | None = None
    order: int | None = None

    def __str__(self) -> str:
        if self.order is not None:
            return f"order {self.record}"
        if self.batch is not None:
            return f"batch {Batch.number_of(self.batch)}"
        return f"batches approved {self.period}" if self.period else "every approved batch"

    @property
    def subject(self) -> str:
        if self.order is not None:
            return f"order:{self.order}"
        return "lab" if self.batch is None else f"batch:{self.batch}"

    @property
    def record(self) -> str:
        """The number of the order or the batch, if it is one."""
        return Order.number_of(self.order) if self.order else Batch.number_of(self.batch) if self.batch else ""

    @property
    def period(self) -> str:
        if self.start and self.end:
            return f"on {self.start}" if self.start == self.end else f"from {self.start} to {self.end}"
        return f"from {self.start}" if self.start else f"up to {self.end}" if self.end else ""

    def during(self, field: str) -> Q:
        if self.start and self.end and self.start > self.end:
            raise Refused(f"The period ends on {self.end}, before it starts on {self.start}.")
        if any(day and not 1900 < day.year < 9999 for day in (self.start, self.end)):
            raise Refused("Give days between the years 1901 and 9998.")
        zone = Lab.current().zone
        ends = (("gte", self.start, time.min), ("lte", self.end, time.max))
        return Q(**{f"{field}__{side}": datetime.combine(day, hour, zone) for side, day, hour in ends if day})

    def batches(self) -> QuerySet[Batch]:
        """Refuses a scope that holds none."""
        found = Batch.objects.order_by("pk")
        if self.order is not None:
            found = found.filter(pk__in=BatchUse.objects.filter(order=self.order).values("batch_approval__batch"))
            if not found.exists():
                raise Refused(f"{self.record} has not been signed yet, so there is nothing to package.")
            return found
        if self.batch is not None:
            found = found.filter(pk=self.batch)
            if not found.exists():
                raise Refused(f"There is no {self}.")
        if self.batch is None or self.period:
            found = found.filter(pk__in=Approval.objects.filter(self.during("at")).values("batch"))
        if not found.exists():
            who = "No batch was" if self.batch is None else f"{Batch.number_of(self.batch)} was not"
            raise Refused(f"{who} approved {self.period or 'yet'}, so there is nothing to package.")
        return found
