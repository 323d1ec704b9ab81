"""Writes an audit package, one batch at a time."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from typing import IO

import msgspec
from django.utils import timezone

from labcal import __version__
from labcal.accounts.models import Lab, User
from labcal.accounts.rights import Right, require
from labcal.audit import exporting, keyring
from labcal.audit.canonical import digest, dumps, moment
from labcal.audit.checkpoints import write_checkpoint
from labcal.audit.extracting import extract
from labcal.audit.models import Event
from labcal.audit.progress import Progress, unwatched
from labcal.audit.seals import make_seal, pem
from labcal.audit.trail import Refused, acting, record
from labcal.calibrations.models import Evaluation
from labcal.methods.models import MethodVersion
from labcal.orders.models import BatchUse, OrderApproval
from labcal.presentation import csv
from labcal.reports.methods import issue_method_report
from labcal.reports.package.archive import Archive
from labcal.reports.package.guide import guide
from labcal.reports.package.layout import CERTIFICATES, FORMAT, GUIDE, MANIFEST, SEAL, Manifest
from labcal.reports.package.packer import Packer
from labcal.reports.package.privacy import holds_samples
from labcal.reports.pdf.timestamps import NoTimestamp
from labcal.reports.scope import Scope
from labcal.runs.models import Batch

__all__ = ["Scope", "write_package"]

SUBJECTS_IN_AN_EXTRACT = 100


def write_package(
    user: User | None,
    output: IO[bytes],
    scope: Scope,
    progress: Progress = unwatched,
) -> Manifest:
    """No user means the command line, whose operator has the database anyway. Call it outside `acting`."""
    if user is not None:
        require(user, Right.EXPORT, subject=scope.subject)
    asked = set(scope.batches().values_list("pk", flat=True))
    packed = sorted(asked | _supporting(scope, asked))
    _issue_method_reports(user, scope, progress)
    archive = Archive(output)
    with archive.zip:
        packer, batches = Packer(archive, set(packed)), []
        for done, pk in enumerate(packed):
            progress(done, len(packed), "Packing batches")
            batches.append(packer.add_batch(Batch.objects.get(pk=pk), supporting=pk not in asked))
        whole, in_part = _order_approvals(scope, set(packed))
        orders = tuple(map(packer.add_order, whole))
        cited = sorted(packer.studies, key=lambda study: study.pk)
        studies = tuple(map(packer.add_study, cited))
        subjects = [*(one.subject for one in batches), *sorted(packer.method_subjects), *(one.subject for one in cited)]
        subjects += dict.fromkeys(one.subject for one in orders)
        trail = tuple(_add_trail(archive, subjects))

        key = keyring.lab_key()
        known = [key.certificate, *(one for chain in keyring.folder().chains() for one in chain)]
        archive.add(CERTIFICATES, pem(dict.fromkeys(known)))
        manifest = Manifest(
            format=FORMAT,
            software=f"labcal {__version__}",
            lab=Lab.current().name,
            made_at=moment(timezone.now()),
            scope=str(scope),
            batches=tuple(batches),
            methods=tuple(packer.methods.values()),
            signatures=tuple(packer.signatures),
            trail=trail,
            withheld=tuple(packer.withheld.values()),
            files={},
            studies=studies,
            orders=orders,
            orders_left_out=tuple(one.number for one in in_part),
        )
        archive.add(GUIDE, guide(manifest, key.fingerprint).encode())
        manifest = msgspec.structs.replace(manifest, files=dict(archive.hashes))
        statement = msgspec.to_builtins(manifest)
        archive.add(MANIFEST, dumps(statement).encode())
        archive.add(SEAL, make_seal(statement, key.private_key, key.certificate).encode())
    with acting(user):
        record("audit package made", scope.subject, of=str(scope), manifest_hash=digest(dumps(statement)))
    write_checkpoint()  # a command has no scheduler to do it
    return manifest


def _supporting(scope: Scope, asked: set[int]) -> set[int]:
    """The calibrations' own batches come whole, with their reports and signatures, if they hold no samples."""
    used = Evaluation.objects.filter(batch__in=scope.batches()).values("calibration__batch")
    return {
        batch.pk for batch in Batch.objects.filter(pk__in=used) if batch.pk not in asked and not holds_samples(batch)
    }


def _order_approvals(scope: Scope, packed: set[int]) -> tuple[list[OrderApproval], list[OrderApproval]]:
    """Those that rest on the packed batches alone, and those that would also disclose the samples of others."""
    batches_of = defaultdict(set)
    uses = BatchUse.objects.filter(batch_approval__batch__in=scope.batches())
    using = OrderApproval.objects.filter(pk__in=uses.values("approval"))
    for approval, batch in BatchUse.objects.filter(approval__in=using).values_list("approval", "batch_approval__batch"):
        batches_of[approval].add(batch)
    approvals = list((using.filter(order=scope.order) if scope.order else using).select_related("file", "signature"))
    whole = [each for each in approvals if each.pk in batches_of and batches_of[each.pk] <= packed]
    return whole, [each for each in approvals if each not in whole]


def _issue_method_reports(user: User | None, scope: Scope, progress: Progress) -> None:
    """They are issued when first wanted. Without a timestamp or a valid key, the guide says that they are lacking."""
    used = Evaluation.objects.filter(batch__in=scope.batches()).values("method_version")
    with suppress(Refused, NoTimestamp):
        for version in MethodVersion.objects.filter(pk__in=used, reports=None):
            issue_method_report(user, version, progress)


def _add_trail(archive: Archive, subjects: list[str]) -> Iterable[str]:
    zone = Lab.current().zone
    for number, start in enumerate(range(0, len(subjects), SUBJECTS_IN_AN_EXTRACT), 1):
        some = subjects[start : start + SUBJECTS_IN_AN_EXTRACT]
        proof = extract(some)
        yield archive.add(f"trail/events-{number}.json", proof.encode())
        proven = Event.objects.filter(subject__in=some, number__lte=proof.events()[-1].number)
        archive.add(f"trail/events-{number}.csv", csv.write(exporting.rows(proven, zone)))
