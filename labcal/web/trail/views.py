"""The lab-wide trail, and the history of one record."""

from collections.abc import Iterator
from itertools import groupby
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, StreamingHttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import render
from django.urls import reverse
from django.utils import timezone
from django.utils.http import content_disposition_header

from labcal.accounts import oversight
from labcal.accounts.rights import Right
from labcal.audit import exporting, search
from labcal.audit.history import Entry, describe
from labcal.audit.models import Attachment, Event, Signature
from labcal.audit.subjects import names_of
from labcal.audit.trail import acting, record
from labcal.presentation import csv
from labcal.web.access import needs, user_of
from labcal.web.paging import page_of
from labcal.web.trail.filters import TrailFilter

PATIENCE_SECONDS = 5  # for the search to take in new events


@needs(Right.VIEW)
def trail(request: HttpRequest) -> HttpResponse:
    form = TrailFilter(request.GET)
    context = {
        "form": form,
        "verified": oversight.last_verification(),
        "reviewed": oversight.reviews().first(),
        **_listing(request, form),
    }
    return render(request, "trail/trail.html", context)


@needs(Right.VIEW)
def history(request: HttpRequest, subject: str) -> HttpResponse:
    if "\0" in subject or not Event.objects.filter(subject=subject).exists():
        raise Http404
    form = TrailFilter({**request.GET.dict(), "subject": subject})
    kind, _, key = subject.partition(":")
    context = {
        "form": form,
        "subject": subject,
        "name": names_of([subject])[subject],
        "its_page": reverse(kind, args=[key]) if kind in ("batch", "method", "study") and key.isdecimal() else "",
        "signatures": Signature.objects.filter(subject=subject).defer("manifest"),
        "attachments": Attachment.objects.filter(subject=subject).select_related("user", "file"),
        **_listing(request, form),
    }
    return render(request, "trail/history.html", context)


@needs(Right.EXPORT)
def export(request: HttpRequest) -> HttpResponseBase:
    form = TrailFilter(request.GET)
    if not form.is_valid():
        return render(request, "trail/trail.html", {"form": form}, status=400)
    with acting(user_of(request)):
        end = record("trail exported", oversight.SUBJECT, filter=str(form.selection()))
    rows = exporting.rows(form.selection().events().filter(number__lte=end.number), timezone.get_current_timezone())
    response = StreamingHttpResponse(csv.lines(rows), content_type="text/csv; charset=utf-8")
    response["Content-Disposition"] = content_disposition_header(True, f"audit-trail-{timezone.localdate()}.csv") or ""
    return response


def _listing(request: HttpRequest, form: TrailFilter) -> dict[str, Any]:
    """A filter that is wrong gives nothing, which cannot be mistaken for a filtered trail."""
    if not form.is_valid():
        return {"rows": []}
    selection = form.selection()
    unsearched = search.catch_up(PATIENCE_SECONDS) if selection.text else 0
    page = page_of(request, selection.events(caught_up=True), 100)
    entries = describe(page)
    names = names_of(entry.subject for entry in entries)
    rows = [(run[0], names[run[0].subject], run, _hides(run, names, selection.text)) for run in _folded(entries)]
    return {"page": page, "rows": rows, "unsearched": unsearched}


def _hides(run: list[Entry], names: dict[str, str], text: str) -> bool:
    """Whether a word that was searched for shows only once the row is opened."""
    first = run[0]
    closed = " ".join((first.who, names[first.subject], first.reason, first.kind if run[1:] else first.what))
    return bool(text) and any(word not in closed.casefold() for word in search.words_of(text))


def _folded(entries: list[Entry]) -> Iterator[list[Entry]]:
    """The forty runs of one import make one line, which opens. Changes, deletions and signatures never fold."""

    def likeness(entry: Entry) -> object:
        folds = entry.action == "created" and entry.kind
        return (entry.kind, entry.who, entry.subject, entry.reason) if folds else entry.number

    return (list(run) for _, run in groupby(entries, likeness))
