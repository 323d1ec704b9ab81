"""What a package or a report of the trail is to cover."""

from dataclasses import dataclass
from datetime import date, datetime, time

from django.db.models import Q, QuerySet

from labcal.accounts.models import Lab
from labcal.audit.trail import Refused
from labcal.review.models import Approval
from labcal.runs.models import Batch


@dataclass(frozen=True)
class Scope:
    """One batch, or those approved in a period of the lab's days, ends included. By default, everything approved."""

    batch: int | None = None
    start: date | None = None
    end: date | None = None

    def __str__(self) -> str:
        if self.batch is not None:
            return f"batch {Batch.number_of(self.batch)}"
        return f"batches approved {self.period}" if self.period else "every approved batch"

    @property
    def subject(self) -> str:
        return "lab" if self.batch is None else f"batch:{self.batch}"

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
