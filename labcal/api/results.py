"""What labcal found in a batch, and its results once they are approved."""

from datetime import datetime
from typing import Any

from django.shortcuts import get_object_or_404
from ninja import Router, Schema
from pydantic import Field

from labcal.api.access import ApiRequest
from labcal.api.batches import BatchOut, batches, described, standing_of
from labcal.api.common import Id, answers
from labcal.api.lab import SignatureOut
from labcal.audit.trail import Refused
from labcal.engine.findings import Consequence, Outcome
from labcal.engine.peaks import Run, RunType
from labcal.engine.results import Status
from labcal.presentation import reruns
from labcal.presentation.batch import Evaluated
from labcal.reports.downloads import note_download
from labcal.review.remarks import Responses
from labcal.review.reported import as_signed
from labcal.runs.models import Batch

router = Router(tags=["Batches"])


class QuestionOut(Schema):
    key: str = Field(description="The same cause keeps its key when the batch is recalculated.")
    sentence: str
    compounds: list[str]
    runs: list[str]


class FindingOut(QuestionOut):
    check: str
    outcome: Outcome
    consequence: Consequence
    title: str
    needs_deviation: bool
    deviation: str | None = Field(description="Why the batch may be approved in spite of it.")


class Findings(Schema):
    batch: BatchOut
    findings: list[FindingOut] = Field(description="Worst first.")
    questions: list[QuestionOut] = Field(description="From the integrity screens. They do not bear on the verdict.")
    warnings: list[str]


class ResultOut(Schema):
    run: str
    sample: str
    type: RunType
    acquired: datetime | None
    compound: str
    cas: str | None
    surrogate: bool
    text: str = Field(description="As the report prints it, such as “2.00 J” or “< 3.00 U”.")
    value: float | None = Field(description="Unrounded, carried back to the sample. Null where there is no number.")
    lloq: float | None = Field(description="The limit of quantitation, on the same basis.")
    unit: str = Field(description="Of `value` and `lloq`. It can differ from run to run.")
    qualifiers: list[str] = Field(description="As reported: the reviewer's where they changed any, else labcal's.")
    labcal_qualifiers: list[str]
    qualifier_reason: str | None = Field(description="Why the reviewer changed labcal's qualifiers.")
    rejected: bool = Field(description="A failed check or the reviewer rejects it. Do not report it.")
    status: Status
    dilution: float
    preferred: bool = Field(
        description="False where the sample was rerun and another run is proposed for this compound."
    )
    note: str | None


class Results(Schema):
    batch: BatchOut
    approval: int = Field(description="An amendment that is approved has a new one.")
    evaluation_hash: str = Field(description="The SHA-256 that the signatures bind.")
    signatures: list[SignatureOut]
    legend: dict[str, str] = Field(description="What each qualifier means.")
    notes: list[str]
    results: list[ResultOut]


@router.get("/batches/{id}/findings", response=answers(Findings))
def get_findings(request: ApiRequest, id: Id) -> Any:
    """409 while the batch is being calculated, or if it cannot be evaluated: an empty list would read as a pass."""
    batch = get_object_or_404(batches(), pk=id)
    standing = standing_of(batch)
    if not (standing and standing.is_current):
        raise Refused(f"{batch.number} is not calculated yet. Its jobs say how far that is.")
    if standing.evaluation is None:
        raise Refused(f"{batch.number} cannot be evaluated. {standing.problem}")
    result, deviations = standing.evaluation.snapshot.result, Responses.to(standing.evaluation).deviations
    findings = [
        {key: getattr(finding, key) for key in FindingOut.model_fields if key != "deviation"}
        | {"deviation": deviations[finding.key].text if finding.key in deviations else None}
        for finding in result.findings
    ]
    return {"batch": described(batch), "findings": findings, "questions": result.questions, "warnings": result.warnings}


@router.get("/batches/{id}/results", response=answers(Results))
def get_results(request: ApiRequest, id: Id, type: RunType | None = None) -> Any:
    """The signed results, of every run or of one type. 409 unless the batch is approved."""
    batch = get_object_or_404(batches(), pk=id)
    approval = batch.approvals.select_related("evaluation", "signature", "second_signature").last()
    if batch.status != Batch.Status.APPROVED or approval is None:
        raise Refused(f"{batch.number} has no approved results. Its status is: {batch.get_status_display().lower()}.")
    snapshot = approval.evaluation.snapshot
    note_download(request.auth, batch.subject, "Results, through the API")
    return {
        "batch": described(batch),
        "approval": approval.pk,
        "evaluation_hash": approval.evaluation.sha256,
        "signatures": [each for each in (approval.signature, approval.second_signature) if each],
        "legend": snapshot.method.reporting.legend(),
        "notes": snapshot.result.notes,
        "results": [row for row in _rows(as_signed(approval)) if type in (None, row["type"])],
    }


def _rows(batch: Evaluated) -> list[dict[str, Any]]:
    method, evaluation = batch.method, batch.evaluation
    compounds = {compound.name: compound for compound in method.compound}
    runs = {run.name: run for run in evaluation.runs}
    # The sample of a standard addition has a result and no injection of its own.
    runs |= {result.run: Run(result.run) for result in evaluation.results if result.run not in runs}
    proposed = {(rerun.sample, rerun.compound): reruns.proposed(batch, rerun) for rerun in evaluation.reruns}
    unreported = method.unreported()
    rows = []
    for own in (each for each in evaluation.results if each.compound not in unreported):
        run, compound = runs[own.run], compounds[own.compound]
        sample = run.sample or run.name
        best = proposed.get((sample, compound.name), own) if run.type == "sample" else own
        # A sum of parts from several runs stands in the row of the run that is proposed for it.
        result = best if best and best.run == run.name else own
        reported = batch.reported(result)
        rows.append(
            {
                "run": run.name,
                "sample": sample,
                "type": run.type,
                "acquired": run.acquired,
                "compound": compound.name,
                "cas": compound.cas,
                "surrogate": compound.role == "surrogate",
                "text": reported.text,
                "value": result.final,
                "lloq": result.final_limit,
                "unit": reported.unit,
                "qualifiers": reported.qualifiers,
                "labcal_qualifiers": reported.calculated,
                "qualifier_reason": reported.change and reported.change.reason,
                "rejected": method.reporting.letter("R") in result.qualifiers,
                "status": result.status,
                "dilution": run.dilution,
                "preferred": result is best,
                "note": result.note,
            }
        )
    return rows
