"""Gathers what a batch's reports say. An issued one takes it from the signed manifest, never from later records."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from typing import Any

from labcal.accounts.models import Lab
from labcal.audit import keyring
from labcal.audit.models import Attachment, Signature
from labcal.audit.seals import signature_fault
from labcal.audit.trail import Refused
from labcal.calibrations.models import Evaluation
from labcal.calibrations.signals import Pictures, pictures_before
from labcal.presentation.peaks import Peaks
from labcal.presentation.text import moment
from labcal.reports.documents.batch_record import BatchRecord, Change, Remark
from labcal.reports.documents.common import Filed, Signed
from labcal.reports.package.privacy import holds_samples
from labcal.reports.queueing import standing_of
from labcal.reports.uncertainty import uncertainty_table
from labcal.review.approval import first_signature
from labcal.review.integrations import integrations_in_manifest
from labcal.review.manifest import manifest
from labcal.review.models import Approval, Step
from labcal.review.remarks import Responses
from labcal.review.reported import as_in_manifest
from labcal.review.trail_review import Changes
from labcal.runs.models import Batch, BatchVersion
from labcal.studies.citing import uncertainties

# Of the changes to a calibration's batch, these can only concern curves.
CURVE_CHANGES = ("trim", "exclude", "restore", "curve", "lots", "method")


def as_approved(approval: Approval) -> BatchRecord:
    given = filter(None, (approval.signature, approval.second_signature))
    signatures = [signed(one, evaluation=approval.evaluation.sha256) for one in given]
    record = _record(approval.evaluation, approval.signature.contents, approval.submission, approval.at)
    return replace(record, signatures=[*record.signatures, *signatures], amendment=approval.amendment_reason)


def as_it_stands(batch: Batch) -> BatchRecord:
    standing = standing_of(batch)
    assert standing.evaluation
    submission = (
        batch.steps.filter(action=Step.Action.SUBMITTED).last() if batch.status == Batch.Status.SUBMITTED else None
    )
    responses = Responses.to(standing.evaluation)
    record = _record(standing.evaluation, manifest(standing.evaluation, responses), submission, None)
    if submission and (first := first_signature(standing.evaluation, responses)):
        record = replace(record, signatures=[*record.signatures, signed(first)])
    if batch.status == Batch.Status.WITHDRAWN:
        return replace(record, caution="This batch has been withdrawn.")
    if not standing.is_current:
        return replace(record, caution="The batch is being recalculated. These are its numbers from before.")
    return record


def signed(signature: Signature, **covers: str) -> Signed:
    """Refuses one that does not verify or has not signed `covers`, since the lab's key would then certify it."""
    fault = signature_fault(signature.export(), keyring.folder().certificates())
    if fault or any(signature.contents.get(key) != value for key, value in covers.items()):
        raise Refused(
            f"The signature “{signature}” is not valid: {fault or 'it was made on another record'}. "
            "No report is issued. Verify the audit trail.",
            subject=signature.subject,
        )
    return Signed(
        signature.get_meaning_display(),
        signature.signer_name,
        signature.signer_username,
        signature.signed_at,
        signature.manifest_hash,
    )


def filed(attachments: Iterable[Attachment]) -> list[Filed]:
    return [
        Filed(one.name, one.file.sha256, f"{one.description} Attached by {one.user}.".strip()) for one in attachments
    ]


def _record(
    evaluation: Evaluation, covered: Mapping[str, Any], submission: Step | None, at: datetime | None
) -> BatchRecord:
    batch, zone, changes = evaluation.batch, Lab.current().zone, Changes.behind(evaluation)
    versions, reviewed = sorted(changes.every, key=lambda each: each.pk), as_in_manifest(evaluation, covered)
    every = Attachment.objects.filter(subject=batch.subject).select_related("file", "user")
    attachments = list(every[: len(covered["attachments"])])  # they are only ever added
    peaks = Peaks(reviewed, Pictures(evaluation.snapshot), pictures_before(batch, evaluation.snapshot))
    return BatchRecord(
        number=batch.number,
        name=batch.name,
        analyst=f"{submission.user},\nsubmitted {moment(submission.at.astimezone(zone))}"
        if submission
        else str(batch.analyst),
        snapshot=evaluation.snapshot,
        reviewed=reviewed,
        uncertainty=uncertainty_table(reviewed, uncertainties(evaluation.method_version.method_id, at)),
        evaluation=f"Number {evaluation.number}, of version {evaluation.batch_version} of {batch.number}, "
        f"made {moment(evaluation.at.astimezone(zone))}",
        sha256=evaluation.sha256,
        calibration=_calibration(evaluation, at),
        signatures=[signed(one.signature) for one in versions if one.signature and one.batch_id == batch.pk],
        remarks=_remarks(covered, attachments),
        changes=[_change(version, batch) for version in versions],
        changes_in_words=changes.in_words,
        integrations=integrations_in_manifest(reviewed, covered),
        peaks=peaks.figures(peaks.to_report()),
        attachments=filed(attachments),
    )


def _calibration(evaluation: Evaluation, at: datetime | None) -> str:
    calibration = evaluation.calibration
    if calibration is None:
        return ""
    if calibration.batch_id == evaluation.batch_id:
        return f"{calibration.number}, in this batch"
    approvals = Approval.objects.filter(
        batch=calibration.batch_id, evaluation__calibration_hash=evaluation.calibration_hash
    )
    approval = (approvals.filter(at__lte=at) if at else approvals).last()
    if approval is None:
        return f"{calibration.number}, not approved"
    day = approval.at.astimezone(Lab.current().zone)
    return f"{calibration.number}, approved by {approval.signature.signer_name} on {day:%Y-%m-%d}"


def _change(version: BatchVersion, batch: Batch) -> Change:
    own = version.batch_id == batch.pk
    cautions = ["Made after QC had failed."] if version.after_qc_failure else []
    if version.cleared:
        cautions.append(f"It cleared: {'; '.join(version.cleared_lines)}" if own else "It cleared a failure.")
    name = str(version.number) if own else f"{version.number} of {Batch.number_of(version.batch_id)}"
    if not own and version.kind not in CURVE_CHANGES and holds_samples(version.batch):
        line = (
            f"A change of the kind “{version.kind}”. It may name that batch's samples, whose report gives it in full."
        )
        return Change(name, version.at, str(version.user), [line], "", cautions)
    return Change(name, version.at, str(version.user), version.lines, version.reason, cautions)


def _remarks(covered: Mapping[str, Any], attachments: list[Attachment]) -> dict[str, list[Remark]]:
    remarks = defaultdict(list)
    for one in (*covered["deviations"], *covered["decisions"]):
        label = "Deviation" if "accepted" not in one else "Accepted" if one["accepted"] else "Returned"
        remarks[one["key"]].append(Remark(label, one["text"], one["by"], datetime.fromisoformat(one["at"])))
    for one, file in zip(covered["attachments"], attachments, strict=False):
        if "key" in one:
            text = f"{file.name}. {file.description}" if file.description else file.name
            remarks[one["key"]].append(Remark("File attached", text, str(file.user), file.attached_at))
    return dict(remarks)
