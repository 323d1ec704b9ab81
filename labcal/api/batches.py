"""Uploading exports, and following the batches that they become."""

from datetime import datetime
from typing import Any, Literal

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.shortcuts import get_object_or_404
from django.utils import timezone
from ninja import File, Form, Query, Router, Schema, Status, UploadedFile
from pydantic import AwareDatetime, Field, field_validator

from labcal.accounts.rights import Right, require
from labcal.api.access import ApiRequest
from labcal.api.common import Id, Page, Paging, Text, answers, given
from labcal.audit.trail import Refused
from labcal.calibrations.models import Standing
from labcal.engine.errors import InputError
from labcal.engine.findings import Verdict
from labcal.jobs.models import Job
from labcal.methods.models import Instrument, Method
from labcal.methods.versions import version_in_force
from labcal.readers import Ambiguous
from labcal.readers.signals.unzipping import check_upload
from labcal.review import queues
from labcal.review.models import Approval
from labcal.runs.importing import AlreadyImported, earlier_batch, import_batch, read_files, store_uploads
from labcal.runs.models import Batch
from labcal.runs.saved_options import saved_options

router = Router(tags=["Batches"])
BatchStatus = Literal["draft", "submitted", "returned", "approved", "amending", "withdrawn"]


class Upload(Schema):
    """An answer left out is the one saved for the instrument."""

    method: Id
    instrument: Id
    name: Text = Field("", description="By default the first file's.")
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal["point", "comma"] | None = None
    sheet: Text | None = Field(None, description="The sheet of a workbook that holds the batch.")
    encoding: Text | None = None
    rows: Literal["runs", "compounds"] | None = Field(None, description="What a table's rows are, if nothing shows it.")
    right_method: bool = Field(
        False, description="Needed for standards that have under half of the method's compounds."
    )

    @field_validator("date_order", "decimal", "rows", mode="before")
    @classmethod
    def _empty_is_no_answer(cls, value: object) -> object:
        return value or None  # a form has no other way to send a null


class BatchOut(Schema):
    id: int
    number: str
    name: str
    method: int
    method_version: int
    instrument: int
    status: BatchStatus
    status_since: datetime
    version: int
    calculated: bool = Field(description="False until the calculation of the batch as it stands has ended.")
    verdict: Verdict | None = Field(description="Null unless it is calculated and could be evaluated.")
    problem: str = Field(description="Why it cannot be evaluated, such as that no calibration is in force.")
    affected: str = Field(description="Of an approved batch: the later change that would alter its results.")
    reopened: bool = Field(description="It was approved, and an amendment is open, in whatever status.")


class Uploaded(Schema):
    batch: BatchOut
    job: int | None = Field(description="The batch's latest calculation.")


class BatchFilter(Paging):
    status: BatchStatus | None = None
    method: Id | None = None
    instrument: Id | None = None
    since: AwareDatetime | None = Field(
        None, description="Only batches whose status was reached at or after this time."
    )
    affected: bool | None = Field(None, description="Whether a later change would alter its approved results.")
    reopened: bool | None = Field(None, description="Whether it was approved and an amendment is open.")


def batches() -> QuerySet[Batch]:
    # An amendment is "amending" only until it is submitted, which a LIMS that polls can miss.
    reopened = Exists(Approval.objects.filter(batch=OuterRef("pk"))) & ~Q(status=Batch.Status.APPROVED)
    return queues.batches().annotate(reopened=reopened)


def standing_of(batch: Batch) -> Standing | None:
    return getattr(batch, "standing", None)


def described(batch: Batch) -> dict[str, Any]:
    standing = standing_of(batch)
    current = standing if standing and standing.is_current else None
    return {key: getattr(batch, key) for key in ("id", "number", "name", "status", "status_since", "version")} | {
        "method": batch.method_version.method_id,
        "method_version": batch.method_version.number,
        "instrument": batch.instrument_id,
        "calculated": current is not None,
        "verdict": current.evaluation.verdict if current and current.evaluation else None,
        "problem": current.problem if current else "",
        "affected": standing.affected if standing else "",
        "reopened": batch.reopened,  # type: ignore[attr-defined]
    }


@router.post("/batches", response=answers(Uploaded, 200, 201))
def upload_export(request: ApiRequest, upload: Form[Upload], files: File[list[UploadedFile]]) -> Status[Any]:
    """Makes one batch of the files, and answers 201. The same injections sent again answer 200 with that batch."""
    user = request.auth
    require(user, Right.SUBMIT)
    method = get_object_or_404(Method, pk=upload.method)
    instrument = get_object_or_404(Instrument, pk=upload.instrument)
    answered = upload.model_dump(exclude={"method", "instrument", "name", "right_method"})
    for file in files:
        check_upload(file.name or "", file)
    stored = [each for file in files for each in store_uploads(user, file.name or "", file)]
    options = saved_options(instrument, method, stored, **{key: answer for key, answer in answered.items() if answer})

    status, batch = 200, earlier_batch(stored, options, method)
    if batch is None:
        # A person would be asked on the preview page. A program gets the question, and no batch without times.
        for question in read_files(stored, options, version_in_force(method, timezone.localdate())).questions:
            raise Ambiguous(question, file=stored[0].name)
        try:
            batch = import_batch(
                user,
                method=method,
                instrument=instrument,
                files=stored,
                options=options,
                name=upload.name,
                right_method=upload.right_method,
            )
            status = 201
        except AlreadyImported as error:
            batch = error.batch
    if batch.instrument_id != instrument.pk:
        raise Refused(f"This export was already imported as {batch}, for {batch.instrument}.")
    job = Job.objects.filter(subject=batch.subject, name="calibrations.evaluate").order_by("pk").last()
    return Status(status, {"batch": described(batches().get(pk=batch.pk)), "job": job and job.pk})


@router.get("/batches", response=answers(Page[BatchOut]))
def list_batches(request: ApiRequest, wanted: Query[BatchFilter]) -> Any:
    found = batches().filter(
        **given(
            status=wanted.status,
            method_version__method=wanted.method,
            instrument=wanted.instrument,
            reopened=wanted.reopened,
        )
    )
    if wanted.since:
        if not 1900 < wanted.since.year < 9000:  # the ends of the calendar overflow on the way to UTC
            raise InputError("give a time between the years 1901 and 8999.", place="since")
        found = found.filter(status_since__gte=wanted.since)
    if wanted.affected is not None:
        found = (found.filter if wanted.affected else found.exclude)(standing__affected__gt="")
    return wanted.page(found, lambda page: map(described, page))


@router.get("/batches/{id}", response=answers(BatchOut))
def get_batch(request: ApiRequest, id: Id) -> Any:
    return described(get_object_or_404(batches(), pk=id))
