"""Narrowing the trail down."""

from datetime import date
from typing import Any

from django import forms

from labcal.accounts.models import User
from labcal.reports.trail_selection import KINDS, Selection
from labcal.web.fields import PeriodForm


class EventFields(forms.Form):
    """All that narrows the trail but the period."""

    user = forms.ModelChoiceField(User.objects.all(), label="Who", required=False, empty_label="Anyone")
    kind = forms.ChoiceField(label="What", required=False, choices=[(key, kind[0]) for key, kind in KINDS.items()])
    text = forms.CharField(label="Words, in any order", required=False, max_length=200)
    subject = forms.CharField(required=False, max_length=250, widget=forms.HiddenInput)

    def selection_in(self, first_day: date | None, last_day: date | None) -> Selection:
        given: dict[str, Any] = self.cleaned_data
        user = given["user"] and given["user"].pk
        return Selection(first_day, last_day, user, given["kind"], given["text"], given["subject"])


class TrailFilter(EventFields, PeriodForm):
    field_order = ["first_day", "last_day"]

    def selection(self) -> Selection:
        return self.selection_in(self.cleaned_data["first_day"], self.cleaned_data["last_day"])
