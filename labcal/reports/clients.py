"""The client's report of an order: issued on its approval, or printed as a draft."""

from labcal.accounts.models import User
from labcal.audit.progress import Progress
from labcal.orders.approval import NextReport
from labcal.orders.models import Order, OrderApproval
from labcal.reports.batch_records import signed
from labcal.reports.documents.client import client_report
from labcal.reports.issuing import issue, unissued
from labcal.reports.models import Kind, Report


def issue_client_report(user: User | None, approval: OrderApproval, progress: Progress) -> Report:
    if issued := Report.objects.filter(order_approval=approval).first():
        return issued
    # A report cannot cite one that is still waiting.
    replaces = issue_client_report(user, approval.replaces, progress) if approval.replaces else None
    content, sha256 = approval.content, approval.file.sha256
    signature = signed(approval.signature, content=sha256, report=approval.number)
    report = Report(
        number=approval.number,
        kind=Kind.CLIENT,
        title=", ".join(filter(None, (content.client, content.project))),
        subject=approval.subject,
        order_approval=approval,
        replaces=replaces,
    )
    return issue(user, report, lambda printing: client_report(printing, content, sha256, signature, progress))


def draft(order: Order, narrative: str, correction: str, progress: Progress) -> bytes:
    report = NextReport(order)
    report.require_approved_batches()
    return client_report(unissued(), report.content(narrative, correction), "", None, progress)
