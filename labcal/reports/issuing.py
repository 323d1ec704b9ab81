"""Signs a rendered report and stores it, once."""

from collections.abc import Callable
from dataclasses import replace

from django.conf import settings
from django.db.models import Q
from django.utils import timezone

from labcal.accounts.models import Lab, User
from labcal.audit import keyring, restores, store
from labcal.audit.checkpoints import write_checkpoint
from labcal.audit.keys import LabKey
from labcal.audit.trail import Refused, acting
from labcal.reports.documents.common import Issue
from labcal.reports.models import Report
from labcal.reports.pdf.sheet import Letterhead
from labcal.reports.pdf.signature import certify
from labcal.reports.verify.outcome import name_of
from labcal.review.sources import require_raw_files


def unissued() -> Issue:
    """What a draft is printed with."""
    lab = Lab.current()
    return Issue(Letterhead(lab.name, lab.address, bytes(lab.logo), lab.paper), timezone.now(), lab.zone)


def signing_key() -> LabKey:
    key = keyring.lab_key()
    if key.expires <= timezone.now():
        raise Refused(
            f"The lab's signing certificate expired on {key.expires:%Y-%m-%d}. "
            "An administrator must replace it. Then try again."
        )
    return key


def issue(user: User | None, report: Report, render: Callable[[Issue], bytes]) -> Report:
    """`report` is unsaved, and says what it is about. If its number has been issued, that one stands."""
    earlier = Report.objects.filter(Q(number=report.number) | Q(number__startswith=report.number + restores.MARK))
    if issued := earlier.first():
        return issued
    key = signing_key()
    if report.approval:
        require_raw_files(report.approval.evaluation)
    report.number += restores.number_mark()
    printing = replace(
        unissued(),
        number=report.number,
        signer=name_of(key.certificate),
        fingerprint=key.fingerprint,
        checkpoint=write_checkpoint(),
    )
    pdf = certify(render(printing), key, f"Issued as {report}", settings.LABCAL_TIMESTAMP_URL)
    store.keep(pdf)
    with acting(user):
        if issued := earlier.first():
            return issued
        report.file, report.user, report.issued_at = store.put(pdf), user, printing.at
        report.signer, report.timestamped = key.fingerprint, bool(settings.LABCAL_TIMESTAMP_URL)
        report.save()
    write_checkpoint()
    return report
