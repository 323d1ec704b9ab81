"""MDL studies, control limits and measurement uncertainty, as the lab has kept them."""

from datetime import date, datetime
from typing import Any, Literal

import msgspec
from django.shortcuts import get_object_or_404
from ninja import Query, Router, Schema
from pydantic import Field

from labcal.api.access import ApiRequest
from labcal.api.common import Id, Page, Paging, answers, given
from labcal.api.lab import SignatureOut
from labcal.engine.studies.record import Kind
from labcal.methods.models import Method
from labcal.studies.citing import uncertainties
from labcal.studies.models import Study

router = Router(tags=["Studies"])


class StudyOut(Schema):
    id: int
    number: str = Field(description="Its signed report has the same number.")
    method: int = Field(validation_alias="method_id")
    kind: Kind
    version: int
    status: Literal["submitted", "approved", "withdrawn"]
    first_day: date
    last_day: date
    matrix: str
    at: datetime
    sha256: str = Field(validation_alias="file.sha256")
    signature: SignatureOut | None


class StudyDetail(StudyOut):
    record: dict[str, Any] = Field(description="What was chosen, and for each compound its results and outcome.")

    @staticmethod
    def resolve_record(study: Study) -> Any:
        return msgspec.to_builtins(study.record)


class StudyFilter(Paging):
    method: Id | None = None
    kind: Kind | None = None


class UncertaintyOut(Schema):
    matrix: str = Field(description="Empty for samples that state none.")
    compound: str
    percent: float = Field(description="U as a share of the result, with k = 2. It does not hold below the LLOQ.")
    study: int


@router.get("/studies", response=answers(Page[StudyOut]))
def list_studies(request: ApiRequest, wanted: Query[StudyFilter]) -> Any:
    studies = Study.objects.select_related("file", "signature")
    return wanted.page(studies.filter(**given(method=wanted.method, kind=wanted.kind)))


@router.get("/studies/{id}", response=answers(StudyDetail))
def get_study(request: ApiRequest, id: Id) -> Study:
    return get_object_or_404(Study, pk=id)


@router.get("/methods/{id}/uncertainty", response=answers(list[UncertaintyOut]))
def get_uncertainty(request: ApiRequest, id: Id) -> Any:
    """The measurement uncertainties that a report issued now would give."""
    found = uncertainties(get_object_or_404(Method, pk=id)).by_matrix_and_compound
    return [
        {"matrix": cited.study.matrix, "compound": compound, "percent": cited.percent, "study": cited.study.pk}
        for (_, compound), cited in found.items()
    ]
