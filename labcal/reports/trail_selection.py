"""Which events of the trail are wanted. The page, its CSV file and its signed PDF all take them from here."""

from dataclasses import dataclass
from datetime import date

from django.db.models import Q, QuerySet

from labcal.accounts.models import User
from labcal.audit import search
from labcal.audit.actions import Kind, of_kind
from labcal.audit.models import Event
from labcal.audit.subjects import names_of
from labcal.reports.scope import Scope
from labcal.runs.models import Batch, BatchVersion

_ALSO = {
    Kind.ACCOUNT: Q(subject__startswith="user:") | Q(subject__startswith="unknown:"),
    Kind.DECISION: Q(table__startswith="review."),
}
KINDS = {
    "": ("Everything", Q()),
    "corrections": (
        "Corrections to batches",
        Q(table="runs.batchversion", row__in=BatchVersion.objects.filter(number__gt=1).values("pk")),
    ),
    # A batch's standing is labcal's own note of its latest evaluation, and would outnumber what people changed.
    "changes": ("Changes and deletions", Q(action__in=("changed", "deleted")) & ~Q(table="calibrations.standing")),
    "signatures": ("Signatures", Q(table="audit.signature")),
    "batches": ("Batches", Q(subject__startswith="batch:")),
    "methods": ("Methods", Q(subject__startswith="method:")),
    "studies": ("Studies", Q(subject__startswith="study:")),
    **{kind.value: (kind.label, of_kind(kind) | _ALSO.get(kind, Q())) for kind in Kind},
}


@dataclass(frozen=True)
class Selection:
    first_day: date | None = None
    last_day: date | None = None
    user: int | None = None
    kind: str = ""  # a key of KINDS
    text: str = ""
    subject: str = ""

    @property
    def _scope(self) -> Scope:
        return Scope(start=self.first_day, end=self.last_day)

    def __str__(self) -> str:
        period = f"Events {self._scope.period}" if self._scope.period else ""
        narrowed = (
            ("Who", self.user and User.objects.get(pk=self.user)),
            ("What", self.kind and KINDS[self.kind][0]),
            ("Words", self.text),
            ("Record", self.subject and names_of([self.subject])[self.subject]),
        )
        parts = [period, *(f"{label}: {value}" for label, value in narrowed if value)]
        return "; ".join(filter(None, parts)) or "The whole trail"

    def events(self, *, caught_up: bool = False) -> QuerySet[Event]:
        """Newest first. A page that cannot wait has called `search.catch_up` itself, and says what is left."""
        events = Event.objects.filter(KINDS[self.kind][1], self._scope.during("at")).order_by("-number")
        if self.user:  # failed log-ins have nobody acting, and belong here too
            events = events.filter(Q(user=self.user) | Q(user=None, subject=f"user:{self.user}"))
        if self.subject:
            events = events.filter(subject=self.subject)
        if self.text and not caught_up:
            search.catch_up()
        for word in search.words_of(self.text) if self.text else ():
            # "B12" may be short for B-00012, and may as well be a vitamin.
            batch = Batch.id_in(word) if word.startswith("b") else None
            events = events.filter(search.showing(word) | (Q(subject=f"batch:{batch}") if batch else Q()))
        return events
