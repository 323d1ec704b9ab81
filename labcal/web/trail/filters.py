"""Narrowing the trail down."""

from datetime import date, datetime, time, timedelta
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator
from django.db.models import Q, QuerySet
from django.utils import timezone

from labcal.accounts import lockout
from labcal.accounts.models import User
from labcal.audit.models import Event
from labcal.runs.models import Batch

KINDS = {
    "": ("Everything", Q()),
    "changes": ("Changes and deletions", Q(action__in=("changed", "deleted"))),
    "signatures": ("Signatures", Q(table="audit.signature")),
    "refusals": (
        "Refusals and failures",
        Q(action__in=("refused", lockout.LOGIN_FAILED, lockout.CONFIRMATION_FAILED, lockout.LOCKED)),
    ),
    "batches": ("Batches", Q(subject__startswith="batch:")),
    "methods": ("Methods", Q(subject__startswith="method:")),
    "accounts": ("Log-ins and accounts", Q(subject__startswith="user:") | Q(subject__startswith="unknown:")),
    "roles": ("Changes of role", Q(action="roles changed")),
    "downloads": ("Downloads and exports", Q(action__in=("downloaded", "trail exported"))),
}


def day_field(label: str, *, required: bool) -> forms.DateField:
    return forms.DateField(
        label=label,
        required=required,
        widget=forms.DateInput(attrs={"type": "date"}),
        validators=[MinValueValidator(date(1970, 1, 2)), MaxValueValidator(date(9000, 1, 1))],
    )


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
        given = [(self.fields[name].label or "Record", value) for name, value in self.cleaned_data.items() if value]
        return "; ".join(f"{label}: {value}" for label, value in given) or "none"


def _start_of(day: date) -> datetime:
    return datetime.combine(day, time(), timezone.get_current_timezone())


def _matching(text: str) -> Q:
    if text[0] in "Bb" and (batch := Batch.id_in(text)):
        return Q(subject=f"batch:{batch}")
    return Q(reason__icontains=text) | Q(action__icontains=text) | Q(table="", details__icontains=text)
