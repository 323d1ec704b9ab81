"""Samples across batches, and the samples and QC of one extraction."""

from django.db.models import Exists, OuterRef, QuerySet
from django.http import HttpResponse
from django.shortcuts import get_object_or_404, render

from labcal.accounts.rights import Right
from labcal.runs.models import PrepBatch, Run, Sample
from labcal.web.access import UserRequest, needs
from labcal.web.filtering import holding, typed
from labcal.web.paging import page_of


@needs(Right.VIEW)
def samples(request: UserRequest) -> HttpResponse:
    text = typed(request, "q")
    found = _listed().filter(holding(text, "name", "prep_batch__name")) if text else _field_samples()
    return render(request, "samples/list.html", {"page": page_of(request, found.order_by("-id")), "q": text})


@needs(Right.VIEW)
def prep_batch(request: UserRequest, id: int) -> HttpResponse:
    extraction = get_object_or_404(PrepBatch.objects.select_related("method"), pk=id)
    page = page_of(request, _listed().filter(prep_batch=extraction).order_by("batch__started", "id"), 100)
    return render(request, "samples/list.html", {"page": page, "prep_batch": extraction})


def _field_samples() -> QuerySet[Sample]:
    return _listed().filter(Exists(Run.objects.filter(sample=OuterRef("pk"), type__in=("sample", "addition"))))


def _listed() -> QuerySet[Sample]:
    return Sample.objects.select_related("batch__method_version", "prep_batch").prefetch_related("runs")
