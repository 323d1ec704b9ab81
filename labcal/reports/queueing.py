"""Asks for a report, a draft, a workbook or a package. Each is slow, so each is a job; see tasks.py."""

import secrets
from typing import Any

import msgspec

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting, record
from labcal.calibrations.models import Standing
from labcal.jobs.models import Job
from labcal.jobs.queue import queue
from labcal.methods.models import MethodVersion
from labcal.orders.models import Order
from labcal.reports.models import Kind, method_number
from labcal.reports.scope import Scope
from labcal.reports.trail_selection import Selection
from labcal.review.models import Approval
from labcal.runs.models import Batch

REPORTS, SELFTEST = "reports", "selftest"  # subjects of jobs, by which pages show their progress
SELFTEST_RIGHTS = (Right.SUBMIT, Right.REVIEW, Right.MANAGE_LAB)
EVENTS_IN_A_PART = 50_000


def standing_of(batch: Batch) -> Standing:
    """Refuses a batch that has no evaluation to show."""
    standing = Standing.objects.select_related("evaluation", "batch").filter(batch=batch).first()
    if standing is None or standing.evaluation is None:
        why = f"cannot be evaluated. {standing.problem}" if standing else "has not been calculated yet."
        raise Refused(f"{batch.number} {why}", subject=batch.subject)
    return standing


def order_draft(user: User, batch: Batch, kind: Kind = Kind.BATCH) -> Job:
    require(user, Right.VIEW, subject=batch.subject)
    evaluation = standing_of(batch).evaluation
    number = batch.number
    if kind == Kind.CALIBRATION:
        if not (evaluation and evaluation.calibration and evaluation.calibration.batch_id == batch.pk):
            raise Refused(f"{batch.number} holds no calibration standards.", subject=batch.subject)
        number = evaluation.calibration.number
    title, name = f"Draft report of {number}", f"{number}-DRAFT.pdf"
    return _order_file(user, "reports.draft", title, name, batch.subject, batch_id=batch.pk, kind=kind.value)


def order_full_report(user: User, approval: Approval) -> Job:
    require(user, Right.VIEW, subject=approval.subject)
    subject, title = full_subject(approval), f"Issue the full report of {approval.batch.number}"
    return queue("reports.full", user=user, subject=subject, title=title, key=subject, approval_id=approval.pk)


def full_subject(approval: Approval) -> str:
    return f"full-report:{approval.pk}"


def order_client_draft(user: User, order: Order, narrative: str, correction: str) -> Job:
    require(user, Right.VIEW, subject=order.subject)
    title, name = f"Draft report of {order.number}", f"{order.number}-DRAFT.pdf"
    words = {"narrative": narrative, "correction": correction}
    return _order_file(user, "reports.client_draft", title, name, order.subject, order_id=order.pk, **words)


def order_workbook(user: User, batch: Batch) -> Job:
    require(user, Right.EXPORT, subject=batch.subject)
    evaluation = standing_of(batch).evaluation
    assert evaluation
    title, name = f"Workbook of {batch.number}", f"{batch.number}-evaluation-{evaluation.number}.xlsx"
    return _order_file(user, "reports.workbook", title, name, batch.subject, evaluation_id=evaluation.pk)


def order_method_draft(user: User, version: MethodVersion) -> Job:
    require(user, Right.VIEW, subject=version.subject)
    title, name = f"Draft report of {version}", f"{method_number(version)}-DRAFT.pdf"
    return _order_file(user, "reports.method_draft", title, name, version.subject, version_id=version.pk)


def order_method_report(user: User, version: MethodVersion) -> Job:
    require(user, Right.VIEW, subject=version.subject)
    subject, title = method_subject(version), f"Issue the report of {version}"
    return queue("reports.method", user=user, subject=subject, title=title, key=subject, version_id=version.pk)


def method_subject(version: MethodVersion) -> str:
    return f"method-report:{version.pk}"


def order_package(user: User, scope: Scope) -> Job:
    require(user, Right.EXPORT)
    scope.batches()
    start, end = (day and day.isoformat() for day in (scope.start, scope.end))
    part = scope.record or scope.period.replace(" ", "-") or "all"
    title, name = f"Audit package of {scope}", f"audit-package-{part}.zip"
    ids = {"batch_id": scope.batch, "order_id": scope.order}
    return _order_file(user, "reports.package", title, name, scope.subject, start=start, end=end, **ids)


def order_trail_report(user: User, selection: Selection) -> list[Job]:
    """A report of every event that is selected now. More than one report can hold are issued in numbered parts."""
    require(user, Right.EXPORT)
    numbers = list(selection.events().reverse().values_list("number", flat=True))
    if not numbers:
        raise Refused(f"The trail has no events that match. {selection}. Widen the filter.")
    parts = [numbers[start : start + EVENTS_IN_A_PART] for start in range(0, len(numbers), EVENTS_IN_A_PART)]
    jobs = []
    with acting(user):
        for place, part in enumerate(parts, 1):
            number = reserve_number(Kind.TRAIL)
            period = f"{selection} (part {place} of {len(parts)})" if parts[1:] else str(selection)
            arguments: dict[str, Any] = {"number": number, "period": period, "first": part[0], "last": part[-1]}
            arguments["selection"] = msgspec.to_builtins(selection)
            title = f"Audit trail report {number}"
            jobs.append(queue("reports.trail", user=user, subject=REPORTS, title=title, **arguments))
    return jobs


def order_selftest(user: User) -> Job:
    with acting(user):
        require(user, *SELFTEST_RIGHTS)
        number = reserve_number(Kind.INSTALLATION)
        return queue("reports.selftest", user=user, subject=SELFTEST, title="Self-test", number=number)


def reserve_number(kind: Kind) -> str:
    """A report that is about no record takes the number of the event that ordered it, which nothing else has."""
    return f"{kind.name[0]}-{record('report ordered', 'lab', kind=kind.label).number:06d}"


def _order_file(user: User, job: str, title: str, name: str, about: str, **arguments: Any) -> Job:
    token = secrets.token_hex(16)
    download = {"token": token, "name": name, "about": about}
    return queue(job, user=user, subject=f"download:{token}", title=title, download=download, **arguments)
