"""The report of an approved study."""

from labcal.accounts.models import User
from labcal.audit.progress import Progress
from labcal.audit.trail import Refused
from labcal.reports.batch_records import signed
from labcal.reports.documents.common import Issue
from labcal.reports.documents.study import KeptStudy, study_report
from labcal.reports.issuing import issue
from labcal.reports.models import Kind, Report
from labcal.runs.models import Batch
from labcal.studies.models import Study


def issue_study_report(user: User | None, study: Study, progress: Progress) -> Report:
    if study.signature is None:
        raise Refused(f"{study} is not approved, so it has no report.", subject=study.subject)
    signature = signed(study.signature, content=study.file.sha256)

    def render(printing: Issue) -> bytes:
        by = f"{study.user}, {printing.when(study.at)}"
        kept = KeptStudy(study.record, study.version, study.file.sha256, by, study.reason, signature, Batch.number_of)
        return study_report(printing, kept, progress)

    title = f"{study.get_kind_display()} of {study.record.method}, version {study.version}"
    return issue(user, Report(number=study.number, kind=Kind.STUDY, title=title, subject=study.subject), render)
