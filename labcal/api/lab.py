"""Instruments, methods and jobs."""

from datetime import date, datetime
from typing import Any, Literal

from django.db.models import Prefetch
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from ninja import Query, Router, Schema
from pydantic import Field

from labcal.api.access import ApiRequest
from labcal.api.common import Id, Page, Paging, answers, file_of, given
from labcal.jobs.models import Job
from labcal.methods.models import Instrument, Method, MethodVersion
from labcal.methods.models.method import today
from labcal.methods.versions import in_force_by_method
from labcal.web.methods.views import method_file

router = Router()
JobStatus = Literal["waiting", "running", "done", "failed", "cancelled"]


class InstrumentOut(Schema):
    id: int
    name: str
    description: str
    active: bool = Field(description="Only an instrument in use takes new batches.")


class SignatureOut(Schema):
    signer_name: str
    meaning: str
    signed_at: datetime
    manifest_hash: str


class VersionOut(Schema):
    number: int
    status: Literal["draft", "approved", "retired", "discarded"]
    effective: date | None
    retired_on: date | None
    second_approver: bool
    content_hash: str
    signature: SignatureOut | None


class VersionDetail(VersionOut):
    definition: dict[str, Any] = Field(
        description="The keys of the method file, with the version's copy of its preset."
    )

    @staticmethod
    def resolve_definition(version: MethodVersion) -> dict[str, Any]:
        return version.engine_method().model_dump(mode="json", exclude_none=True)


class MethodOut(Schema):
    id: int
    name: str
    in_force: int | None = Field(description="The number of the version that judges today's uploads.")
    versions: list[VersionOut]


class JobOut(Schema):
    id: int
    title: str
    subject: str = Field(description="What it works on, such as batch:12.")
    status: JobStatus
    done: int
    total: int
    error: str
    created_at: datetime
    finished_at: datetime | None


class JobFilter(Paging):
    batch: Id | None = None
    status: JobStatus | None = None


@router.get("/instruments", response=answers(Page[InstrumentOut]), tags=["Instruments"])
def list_instruments(request: ApiRequest, paging: Query[Paging]) -> Any:
    return paging.page(Instrument.objects.all())


@router.get("/methods", response=answers(Page[MethodOut]), tags=["Methods"])
def list_methods(request: ApiRequest, paging: Query[Paging]) -> Any:
    return paging.page(Method.objects.prefetch_related(_versions()), _described)


@router.get("/methods/{id}", response=answers(MethodOut), tags=["Methods"])
def get_method(request: ApiRequest, id: Id) -> Any:
    return _described([get_object_or_404(Method.objects.prefetch_related(_versions()), pk=id)])[0]


@router.get("/methods/{id}/versions/{number}", response=answers(VersionDetail), tags=["Methods"])
def get_method_version(request: ApiRequest, id: Id, number: Id) -> MethodVersion:
    return get_object_or_404(MethodVersion, method=id, number=number)


@router.get("/methods/{id}/versions/{number}/file", tags=["Methods"], **file_of("application/toml"))
def download_method_file(request: ApiRequest, id: Id, number: Id) -> HttpResponse:
    """The version as TOML, which `labcal evaluate --method` takes."""
    return method_file(request.auth, get_object_or_404(MethodVersion, method=id, number=number))


@router.get("/jobs", response=answers(Page[JobOut]), tags=["Jobs"])
def list_jobs(request: ApiRequest, wanted: Query[JobFilter]) -> Any:
    return wanted.page(
        Job.objects.filter(**given(subject=wanted.batch and f"batch:{wanted.batch}", status=wanted.status))
    )


@router.get("/jobs/{id}", response=answers(JobOut), tags=["Jobs"])
def get_job(request: ApiRequest, id: Id) -> Job:
    """Poll it until its status is done, failed or cancelled."""
    return get_object_or_404(Job, pk=id)


def _versions() -> "Prefetch[Any]":
    return Prefetch("versions", MethodVersion.objects.select_related("signature").defer("preset").order_by("number"))


def _described(methods: list[Method]) -> list[dict[str, Any]]:
    numbers = {id: version.number for id, version in in_force_by_method(methods, today()).items()}
    return [
        {"id": each.pk, "name": each.name, "in_force": numbers.get(each.pk), "versions": each.versions.all()}
        for each in methods
    ]
