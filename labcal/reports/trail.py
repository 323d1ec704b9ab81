"""Issues the report of a stretch of the audit trail."""

from django.utils import timezone

from labcal.accounts.models import Lab, User
from labcal.audit import history
from labcal.audit.labels import capital
from labcal.audit.progress import Progress
from labcal.audit.subjects import names_of
from labcal.audit.verification import verify
from labcal.reports.documents.trail import Logged, TrailRecord, trail_report
from labcal.reports.issuing import issue
from labcal.reports.models import Kind, Report
from labcal.reports.trail_selection import Selection


def issue_trail_report(
    user: User | None, number: str, period: str, selection: Selection, span: tuple[int, int], progress: Progress
) -> Report:
    """Its verdict is that of the whole trail, since a stretch proves nothing if the rest was rewritten."""
    found, (first, last) = verify(progress), span
    with timezone.override(Lab.current().zone):
        events = []
        for entry in history.stream(selection.events().reverse().filter(number__range=span)):
            progress(entry.number - first, last - first + 1, "Reading the events")
            lines = [entry.what, *(["; ".join(map(str, entry.changes))] if entry.changes else [])]
            kind = capital(f"{entry.kind} {entry.action}".strip())
            events.append(Logged(entry.number, entry.at, entry.who, kind, entry.subject, lines, entry.reason))
    names = names_of(event.subject for event in events)
    events = [event._replace(subject=names[event.subject]) for event in events]
    record = TrailRecord(
        period, str(user or "labcal"), events, found.sound, found.summary(), [str(one) for one in found.problems]
    )
    outcome = "passed" if found.sound else "failed"
    report = Report(number=number, kind=Kind.TRAIL, title=period, subject="lab", outcome=outcome)
    return issue(user, report, lambda printing: trail_report(printing, record, progress))
