"""Puts the records of batches into a package, with all that they rest on."""

import json
from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from labcal.audit.canonical import digest, moment
from labcal.audit.models import Attachment, Signature, StoredFile
from labcal.calibrations.models import Evaluation
from labcal.calibrations.snapshot import Recipe
from labcal.engine.peaks import PeakTable
from labcal.methods.approval import evidence_of
from labcal.methods.models import MethodVersion
from labcal.orders.deliverables.sealing import ENDING
from labcal.orders.models import Deliverable, OrderApproval
from labcal.readers import peak_table
from labcal.readers.method_file import dump_method
from labcal.reports.models import Report, listed_reports, method_number
from labcal.reports.package.archive import Archive, stored_path
from labcal.reports.package.layout import (
    PackedApproval,
    PackedBatch,
    PackedDeliverable,
    PackedMethod,
    PackedOrder,
    PackedReport,
    PackedStudy,
    Withheld,
    corrections_of,
)
from labcal.reports.package.privacy import discloses_others
from labcal.review.models import Approval, Remark
from labcal.runs.models import Batch, BatchVersion, ImportFile
from labcal.studies.citing import cited_by, uncertainties
from labcal.studies.models import Study


class Packer:
    def __init__(self, archive: Archive, packed: set[int]) -> None:
        """`packed` are the ids of all the batches that the package will hold."""
        self.archive, self.packed = archive, packed
        self.methods: dict[int, PackedMethod] = {}
        self.method_subjects: set[str] = set()
        self.studies: set[Study] = set()  # cited so far; `add_study` packs each
        self.signatures: dict[str, None] = {}
        self.withheld: dict[str, Withheld] = {}
        self._sources: set[str] = set()

    def add_batch(self, batch: Batch, *, supporting: bool) -> PackedBatch:
        folder = f"batches/{batch.number}"
        # Approvals are read first: one that is given meanwhile could name an evaluation that was not packed.
        approvals = list(batch.approvals.select_related("signature", "second_signature"))
        for used in ImportFile.objects.filter(source__batch=batch).select_related("file__stored"):
            self._add_source(used.file.name, used.file.sha256)
        evaluations = {one.pk: self._add_evaluation(folder, one) for one in batch.evaluations.all()}
        versions = batch.versions.select_related("user", "evidence__file")
        self.archive.add_json(corrections_of(batch.number), [_version(version) for version in versions])
        self.archive.add_json(f"{folder}/review.json", _review(batch))
        self._add_attachments(Attachment.objects.filter(subject=batch.subject).select_related("file"))
        for signature in Signature.objects.filter(subject=batch.subject):
            self._add_signature(signature)
        reported = batch.reports.values_list("issued_at", flat=True)
        for at in {*(approval.at for approval in approvals), *reported}:
            self.studies |= uncertainties(batch.method_version.method_id, at).studies
        packed = tuple(
            PackedApproval(
                evaluations[approval.evaluation_id],
                tuple(self._add_signature(one) for one in (approval.signature, approval.second_signature) if one),
                self._add_reports(listed_reports().filter(approval=approval)),
                self._add_deliverables(approval.deliverables.all(), f"{batch.number}-R{number}"),
            )
            for number, approval in enumerate(approvals, 1)
        )
        status = batch.get_status_display()
        return PackedBatch(
            batch.number, batch.name, batch.subject, status, tuple(evaluations.values()), packed, supporting
        )

    def add_order(self, approval: OrderApproval) -> PackedOrder:
        content = approval.content
        methods = approval.rests_on.values_list("batch_approval__evaluation__method_version__method", flat=True)
        self.studies |= {each for each in Study.objects.filter(method__in=methods) if each.number in content.studies}
        return PackedOrder(
            approval.number,
            approval.subject,
            content.client,
            self.archive.add(f"orders/{approval.number}.json", approval.file.read()),
            self._add_signature(approval.signature),
            self._add_reports(listed_reports().filter(order_approval=approval)),
            self._add_deliverables(approval.deliverables.all(), approval.number),
        )

    def add_study(self, study: Study) -> PackedStudy:
        assert study.signature  # only an approved study can be cited
        return PackedStudy(
            study.number,
            str(study),
            self.archive.add(f"studies/{study.number}.json", study.file.read()),
            self._add_signature(study.signature),
            self._add_reports(listed_reports().filter(subject=study.subject)),
        )

    def _add_evaluation(self, folder: str, evaluation: Evaluation) -> str:
        snapshot = evaluation.snapshot
        origin, context = snapshot.provenance, snapshot.context
        self._add_method(evaluation.method_version)
        self._add_runs(origin.peaks, snapshot.peaks, "runs")
        for name, sha256 in (file for signal in context.signals for file in signal.files):
            self._add_source(name, sha256)
        if origin.calibration and context.calibration:
            self._add_runs(origin.calibration, context.calibration, "standards")
            self._add_calibration_approval(evaluation, origin.calibration)
        if origin.last_ccv and context.last_ccv:
            self._add_runs(origin.last_ccv, context.last_ccv, "ccv")
        return self.archive.add(f"{folder}/evaluation-{evaluation.number}.json", evaluation.snapshot_bytes())

    def _add_runs(self, recipe: Recipe, table: PeakTable, what: str) -> None:
        for file in (file for source in recipe.sources for file in source.files):
            self._add_source(file.name, file.sha256)
            if withheld := self.withheld.get(file.sha256):
                data = peak_table.write(table).encode()
                path = self.archive.add(stored_path("extracts", digest(data), f"{recipe.batch}-{what}.csv"), data)
                self.withheld[file.sha256] = replace(withheld, extracts=tuple(sorted({*withheld.extracts, path})))

    def _add_source(self, name: str, sha256: str) -> None:
        if sha256 in self._sources:
            return
        self._sources.add(sha256)
        if discloses_others(sha256, self.packed):
            self.withheld[sha256] = Withheld(name, sha256, ())
        else:
            self.archive.add(stored_path("sources", sha256, name), StoredFile.objects.get(sha256=sha256).read())

    def _add_calibration_approval(self, evaluation: Evaluation, recipe: Recipe) -> None:
        """Who approved it, and when. What they signed can name that batch's samples, and is held as its hash."""
        if recipe.batch_id in self.packed:
            return
        same = {"batch": recipe.batch_id, "evaluation__calibration_hash": evaluation.calibration_hash}
        for approval in Approval.objects.filter(**same).select_related("signature", "second_signature"):
            for signature in filter(None, (approval.signature, approval.second_signature)):
                self._add_signature(signature, manifest=None)

    def _add_method(self, version: MethodVersion) -> None:
        if version.pk in self.methods:
            return
        stem, content = f"methods/{method_number(version)}", version.content()
        self.archive.add(f"{stem}.toml", dump_method(content.method).encode())
        self._add_attachments(evidence.attachment for evidence in evidence_of(version))
        self.method_subjects.add(version.subject)
        self.studies.update(study for study, _ in cited_by(version))
        self.methods[version.pk] = PackedMethod(
            version.name,
            version.number,
            self.archive.add(f"{stem}.json", version.stored_text().encode()),
            self._add_signature(version.signature) if version.signature else None,
            self._add_reports(listed_reports().filter(method_version=version)),
        )

    def _add_signature(self, signature: Signature, **instead: None) -> str:
        path = f"signatures/{signature.subject.replace(':', '-')}-{signature.meaning}-{signature.pk}.json"
        self.signatures[path] = None
        return self.archive.add_json(path, signature.export() | instead)

    def _add_reports(self, reports: Iterable[Report]) -> tuple[PackedReport, ...]:
        return tuple(
            PackedReport(one.number, self.archive.add(f"reports/{one.file_name}", one.file.read()), one.caution)
            for one in reports
        )

    def _add_deliverables(self, deliverables: Iterable[Deliverable], report: str) -> tuple[PackedDeliverable, ...]:
        return tuple(
            PackedDeliverable(
                report,
                self.archive.add(f"deliverables/{one.name}", one.file.read()),
                self.archive.add(f"deliverables/{one.name}{ENDING}", one.seal.encode()),
                one.caution,
            )
            for one in deliverables
        )

    def _add_attachments(self, attachments: Iterable[Attachment]) -> None:
        for one in attachments:
            self.archive.add(stored_path("attachments", one.file.sha256, one.name), one.file.read())


def _version(version: BatchVersion) -> dict[str, Any]:
    return {
        "version": version.number,
        "at": moment(version.at),
        "by": str(version.user),
        "changes": version.lines,
        "reason": version.reason,
        "failures_cleared": version.cleared_lines,
        "after_qc_failure": version.after_qc_failure,
        "evidence": version.evidence.file.sha256 if version.evidence else None,
        "state": json.loads(version.text),
    }


def _review(batch: Batch) -> list[dict[str, Any]]:
    """All that was said about the batch, in the order that it was said."""
    said: list[tuple[Remark, str, str]] = [
        *((one, str(one), "") for one in batch.steps.all()),
        *((one, "Comment", "") for one in batch.comments.all()),
        *((one, "Accepted" if one.accepted else "Sent back", one.sentence) for one in batch.decisions.all()),
        *((one, "Deviation", one.sentence) for one in batch.deviations.all()),
        *((one, "Qualifiers changed", str(one)) for one in batch.qualifier_changes.all()),
        *((one, "Manual integration", str(one)) for one in batch.integration_notes.all()),
        *((one, f"Attached {one}", one.sentence) for one in batch.finding_files.all()),
        *((one, "Proposal", str(one)) for one in batch.proposals.all()),
    ]
    return [
        {"at": moment(remark.at), "by": str(remark.user), "what": what, "about": about, "text": remark.text}
        for remark, what, about in sorted(said, key=lambda each: each[0].at)
    ]
