"""Narrowing the trail down."""

from datetime import date, datetime, time, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Q, QuerySet
from django.utils import timezone

from labcal.accounts.models import User
from labcal.audit.actions import Kind, of_kind
from labcal.audit.models import Event
from labcal.runs.models import Batch, BatchVersion
from labcal.web.fields import DateField
from labcal.web.filtering import holding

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
    **{kind.value: (kind.label, of_kind(kind) | _ALSO.get(kind, Q())) for kind in Kind},
}


def day_field(label: str, *, required: bool) -> DateField:
    ends = [MinValueValidator(date(1970, 1, 2)), MaxValueValidator(date(9000, 1, 1))]
    return DateField(label=label, required=required, validators=ends)


class TrailFilter(forms.Form):
    first_day = day_field("From", required=False)
    last_day = day_field("To", required=False)
    user = forms.ModelChoiceField(User.objects.all(), label="Who", required=False, empty_label="Anyone")
    kind = forms.ChoiceField(label="What", required=False, choices=[(key, kind[0]) for key, kind in KINDS.items()])
    text = forms.CharField(label="Batch number or words", required=False, max_length=200)
    subject = forms.CharField(required=False, max_length=250, widget=forms.HiddenInput)

    def events(self) -> QuerySet[Event]:
        """Newest first. A filter that is wrong gives nothing, which cannot be mistaken for a filtered trail."""
        if not self.is_valid():
            return Event.objects.none()
        given: dict[str, Any] = self.cleaned_data
        events = Event.objects.filter(KINDS[given["kind"]][1]).order_by("-number")
        if given["first_day"]:
            events = events.filter(at__gte=_start_of(given["first_day"]))
        if given["last_day"]:
            events = events.filter(at__lt=_start_of(given["last_day"] + timedelta(days=1)))
        if given["user"]:  # failed log-ins have nobody acting, and belong here too
            events = events.filter(Q(user=given["user"]) | Q(user=None, subject=given["user"].subject))
        if given["subject"]:
            events = events.filter(subject=given["subject"])
        return events.filter(_matching(given["text"])) if given["text"] else events

    def words(self) -> str:
        chosen = self.cleaned_data | {"kind": self.cleaned_data["kind"] and KINDS[self.cleaned_data["kind"]][0]}
        given = [(self.fields[name].label or "Record", value) for name, value in chosen.items() if value]
        return "; ".join(f"{label}: {value}" for label, value in given) or "none"


def _start_of(day: date) -> datetime:
    return datetime.combine(day, time(), timezone.get_current_timezone())


def _matching(text: str) -> Q:
    if text[0] in "Bb" and (batch := Batch.id_in(text)):
        return Q(subject=f"batch:{batch}")
    return holding(text, "reason", "action") | (Q(table="") & holding(text, "details"))
