"""Asks for a report, a draft, a workbook or a package. Each is slow, so each is a job; see tasks.py."""

import secrets
from typing import Any

from django.db.models import Count, Max, Min

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.models import Event
from labcal.audit.trail import Refused, acting, record
from labcal.calibrations.models import Standing
from labcal.jobs.models import Job
from labcal.jobs.queue import queue
from labcal.methods.models import MethodVersion
from labcal.reports.models import Kind, method_number
from labcal.reports.scope import Scope
from labcal.runs.models import Batch

REPORTS, SELFTEST = "reports", "selftest"  # subjects of jobs, by which pages show their progress
SELFTEST_RIGHTS = (Right.SUBMIT, Right.REVIEW, Right.MANAGE_LAB)
MOST_EVENTS = 50_000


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
    part = Batch.number_of(scope.batch) if scope.batch else scope.period.replace(" ", "-") or "all"
    title, name = f"Audit package of {scope}", f"audit-package-{part}.zip"
    return _order_file(user, "reports.package", title, name, scope.subject, batch_id=scope.batch, start=start, end=end)


def order_trail_report(user: User, scope: Scope) -> Job:
    require(user, Right.EXPORT)
    period = f"Events {scope.period}" if scope.period else "The whole trail"
    span = Event.objects.filter(scope.during("at")).aggregate(first=Min("number"), last=Max("number"), all=Count("*"))
    if not span["all"]:
        raise Refused(f"The trail has no events {scope.period}.")
    if span["all"] > MOST_EVENTS:
        raise Refused(
            f"That is {span['all']:,} events, and a report holds at most {MOST_EVENTS:,}. "
            "Choose a shorter period, or export the trail as CSV."
        )
    with acting(user):
        number = reserve_number(Kind.TRAIL)
        arguments = {"number": number, "period": period, "first": span["first"], "last": span["last"]}
        return queue("reports.trail", user=user, subject=REPORTS, title=f"Audit trail report {number}", **arguments)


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
