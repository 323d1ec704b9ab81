"""Verifying the trail, and recording a review of it."""

from datetime import date, timedelta

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone

from labcal.accounts import oversight
from labcal.accounts.rights import Right
from labcal.audit.models import Event
from labcal.audit.trail import acting, head
from labcal.jobs.queue import queue
from labcal.web.access import needs, refusals, user_of
from labcal.web.fields import day_field
from labcal.web.signing import SignatureForm


class ReviewForm(SignatureForm):
    first_day = day_field("From", required=True)
    last_day = day_field("To", required=True)
    findings = forms.CharField(
        label="What you looked at, and what you found", max_length=10_000, widget=forms.Textarea(attrs={"rows": 4})
    )


@needs(Right.VIEW)
def verification(request: HttpRequest) -> HttpResponse:
    if request.method == "POST":
        user = user_of(request)
        with acting(user):
            queue("audit.verify", user=user, subject=oversight.SUBJECT, title="Verify the trail", key="audit.verify")
        return redirect("trail-verify")
    runs = list(oversight.verifications().select_related("user")[:10])
    context = {"last": runs[0] if runs else None, "earlier": runs[1:], "head": head(), "failed": oversight.FAILED}
    return render(request, "trail/verify.html", context)


@needs(Right.REVIEW, Right.MANAGE_LAB)
def review(request: HttpRequest) -> HttpResponse:
    reviews = list(oversight.reviews().select_related("user")[:20])
    period = {"first_day": _first_unreviewed_day(reviews), "last_day": timezone.localdate()}
    form = ReviewForm(request.POST if request.method == "POST" else None, initial=period)
    if form.is_valid():
        with refusals(form):
            given = [form.cleaned_data[name] for name in ("first_day", "last_day", "findings")]
            oversight.record_review(user_of(request), form.credentials(request), *given)
            messages.success(request, "Your review is signed, and in the trail.")
            return redirect("trail")
    return render(request, "trail/review.html", {"form": form, "reviews": reviews})


def _first_unreviewed_day(reviews: list[Event]) -> date:
    if not reviews:
        first = Event.objects.first()
        return timezone.localdate(first.at if first else None)
    last_day = date.fromisoformat(reviews[0].data["last_day"])
    # A review that ran up to its own day has not seen the rest of that day.
    return min(last_day + timedelta(days=1), timezone.localdate(reviews[0].at))
