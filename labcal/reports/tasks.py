"""The reports' jobs. Each imports what it needs when it runs: reportlab and pyHanko are slow to load."""

from datetime import date

import msgspec

from labcal.calibrations.models import Evaluation
from labcal.jobs.registry import job, periodic
from labcal.jobs.running import Progress
from labcal.methods.models import MethodVersion
from labcal.orders.models import Order, OrderApproval
from labcal.reports import downloads
from labcal.reports.scope import Scope
from labcal.reports.trail_selection import Selection
from labcal.review.models import Approval
from labcal.runs.models import Batch
from labcal.studies.models import Study


@job("reports.issue")
def issue(progress: Progress, approval_id: int) -> None:
    from labcal.orders.deliverables.issuing import queue_for_batch
    from labcal.reports.batches import issue_reports

    approval = Approval.objects.get(pk=approval_id)
    queue_for_batch(progress.user, approval.batch)
    issue_reports(progress.user, approval, progress)


@job("reports.full")
def full(progress: Progress, approval_id: int) -> None:
    from labcal.reports.batches import issue_full_report

    issue_full_report(progress.user, Approval.objects.get(pk=approval_id), progress)


@job("reports.client")
def client(progress: Progress, approval_id: int) -> None:
    from labcal.reports.clients import issue_client_report

    issue_client_report(progress.user, OrderApproval.objects.get(pk=approval_id), progress)


@job("reports.client_draft")
def client_draft(progress: Progress, download: dict[str, str], order_id: int, narrative: str, correction: str) -> None:
    from labcal.reports import clients

    with downloads.writing(download["token"]) as file:
        file.write(clients.draft(Order.objects.get(pk=order_id), narrative, correction, progress))


@job("reports.draft")
def draft(progress: Progress, download: dict[str, str], batch_id: int, kind: str) -> None:
    from labcal.reports import batches

    with downloads.writing(download["token"]) as file:
        file.write(batches.draft(Batch.objects.get(pk=batch_id), kind, progress))


@job("reports.workbook")
def workbook(progress: Progress, download: dict[str, str], evaluation_id: int) -> None:
    from labcal.reports.workbook import workbook

    evaluation = Evaluation.objects.get(pk=evaluation_id)
    signed = "approved" if evaluation.approvals.exists() else "not approved"
    title, stored = f"{evaluation.batch}, evaluation {evaluation.number} ({signed})", evaluation.snapshot
    with downloads.writing(download["token"]) as file:
        file.write(workbook(stored.method, stored.peaks, stored.context, stored.result, title))


@job("reports.method")
def method(progress: Progress, version_id: int) -> None:
    from labcal.reports.methods import issue_method_report

    issue_method_report(progress.user, MethodVersion.objects.get(pk=version_id), progress)


@job("reports.method_draft")
def method_draft(progress: Progress, download: dict[str, str], version_id: int) -> None:
    from labcal.reports import methods

    with downloads.writing(download["token"]) as file:
        file.write(methods.draft(MethodVersion.objects.get(pk=version_id), progress))


@job("reports.study")
def study(progress: Progress, study_id: int) -> None:
    from labcal.reports.studies import issue_study_report

    issue_study_report(progress.user, Study.objects.get(pk=study_id), progress)


@job("reports.trail")
def trail(
    progress: Progress, number: str, period: str, first: int, last: int, selection: dict[str, object] | None = None
) -> None:
    from labcal.reports.trail import issue_trail_report

    wanted = msgspec.convert(selection or {}, Selection)
    issue_trail_report(progress.user, number, period, wanted, (first, last), progress)


@job("reports.selftest")
def selftest(progress: Progress, number: str) -> None:
    from labcal.reports.selftest import issue_installation_report, run_selftest

    issue_installation_report(progress.user, number, run_selftest(progress), progress)


@job("reports.package")
def package(
    progress: Progress,
    download: dict[str, str],
    batch_id: int | None,
    start: str | None,
    end: str | None,
    order_id: int | None = None,
) -> None:
    from labcal.reports.package.write import write_package

    first, last = (date.fromisoformat(day) if day else None for day in (start, end))
    with downloads.writing(download["token"]) as file:
        write_package(progress.user, file, Scope(batch_id, first, last, order_id), progress)


@job("reports.verify")
def verify(progress: Progress, token: str, name: str) -> None:
    from labcal.reports.uploads import verify_stored

    verify_stored(progress.user, token, name, progress)


@periodic(3600)
def remove_old_downloads() -> None:
    downloads.remove_old()
