"""The report of a method version: issued once it is signed, and a draft until then."""

from labcal.accounts.models import User
from labcal.audit.progress import Progress
from labcal.audit.trail import Refused
from labcal.methods import history
from labcal.methods.approval import evidence_of
from labcal.methods.differences import content_differences
from labcal.methods.models import MethodVersion
from labcal.presentation.studies import name_of
from labcal.reports.batch_records import filed, signed
from labcal.reports.documents.common import Filed, Issue, text_table
from labcal.reports.documents.method import MethodRecord, method_report
from labcal.reports.issuing import issue, unissued
from labcal.reports.models import Kind, Report, method_number
from labcal.studies.citing import cited_by


def issue_method_report(user: User | None, version: MethodVersion, progress: Progress) -> Report:
    if version.signature is None:
        raise Refused(f"{version} is not approved, so its report can only be a draft.", subject=version.subject)
    report = Report(
        number=method_number(version),
        kind=Kind.METHOD,
        title=str(version),
        subject=version.subject,
        method_version=version,
    )
    return issue(user, report, lambda printing: _render(printing, version, progress))


def draft(version: MethodVersion, progress: Progress) -> bytes:
    return _render(unissued(), version, progress)


def _render(printing: Issue, version: MethodVersion, progress: Progress) -> bytes:
    content, before = version.content(), history.predecessor(version)
    entries = [entry for entry in reversed(history.entries(version.method)) if entry.version == version]
    rows = [(printing.when(one.at), str(one.user or "labcal"), one.what, one.reason) for one in entries]
    record = MethodRecord(
        content=content,
        sha256=version.content_hash,
        version=version.number,
        status=version.status,
        effective=version.effective,
        retired_on=version.retired_on,
        signatures=[signed(version.signature, content=version.content_hash)] if version.signature else [],
        predecessor=before.number if before else None,
        differences=[str(one) for one in content_differences(before.content(), content)] if before else [],
        history=text_table("History of this version", ("When", "Who", "What", "Reason"), rows),
        evidence=filed(evidence.attachment for evidence in evidence_of(version)),
        studies=[
            Filed(str(study), study.file.sha256, "; ".join(map(name_of, entries)))
            for study, entries in cited_by(version)
        ],
    )
    return method_report(printing, record, progress)
