"""The reports of a batch: issued on approval, or printed as a draft."""

from dataclasses import replace

from labcal.accounts.models import User
from labcal.audit.progress import Progress
from labcal.reports import batch_records
from labcal.reports.documents.batch import batch_report, calibration_report, calibration_verdict, full_batch_report
from labcal.reports.issuing import issue, unissued
from labcal.reports.models import Kind, Report
from labcal.review.models import Approval
from labcal.review.reported import as_signed
from labcal.runs.models import Batch

RENDERERS = {Kind.BATCH: batch_report, Kind.FULL: full_batch_report, Kind.CALIBRATION: calibration_report}


def issue_reports(user: User | None, approval: Approval, progress: Progress) -> None:
    """The batch report, and the calibration report where the batch holds the standards."""
    if approval.replaces:
        issue_reports(user, approval.replaces, progress)  # a report cannot cite one that is still waiting
    _issue(user, approval, Kind.BATCH, approval.batch.number, progress)
    calibration = approval.evaluation.calibration
    if calibration and calibration.batch_id == approval.batch_id:
        _issue(user, approval, Kind.CALIBRATION, calibration.number, progress)


def issue_full_report(user: User | None, approval: Approval, progress: Progress) -> Report:
    """It is issued when first wanted, under the number of the short one."""
    issue_reports(user, approval, progress)
    short, record = approval.reports.get(kind=Kind.BATCH), batch_records.as_approved(approval)
    if short.replaces and short.replaces.approval:
        record = replace(record, replaces=short.replaces.number, replaced=as_signed(short.replaces.approval))
    about = {name: getattr(short, name) for name in ("title", "subject", "batch", "approval", "outcome")}
    report = Report(number=f"{short.number}-FULL", kind=Kind.FULL, **about)
    return issue(user, report, lambda printing: full_batch_report(printing, record, progress))


def draft(batch: Batch, kind: str, progress: Progress) -> bytes:
    return RENDERERS[Kind(kind)](unissued(), batch_records.as_it_stands(batch), progress)


def _issue(user: User | None, approval: Approval, kind: Kind, of: str, progress: Progress) -> None:
    batch = approval.batch
    if approval.reports.filter(kind=kind).exists():
        return
    earlier = list(batch.reports.filter(kind=kind, approval__lt=approval.pk))
    replaces = earlier[0] if earlier else None
    record = batch_records.as_approved(approval)
    if replaces and replaces.approval:
        record = replace(record, replaces=replaces.number, replaced=as_signed(replaces.approval))
    report = Report(
        number=f"{of}-R{len(earlier) + 1}",
        kind=kind,
        title=batch.name,
        subject=batch.subject,
        batch=batch,
        approval=approval,
        replaces=replaces,
        outcome=calibration_verdict(record) if kind == Kind.CALIBRATION else approval.evaluation.verdict,
    )
    issue(user, report, lambda printing: RENDERERS[kind](printing, record, progress))
