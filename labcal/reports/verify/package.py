"""Verifies an audit package: that its files are the sealed ones, that they belong together, and that they add up."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

from cryptography import x509

from labcal.audit.extracts import Extract
from labcal.audit.progress import Progress
from labcal.audit.seals import seal_holds, signature_fault
from labcal.calibrations.snapshot import Provenance, Snapshot
from labcal.engine.phrases import counted
from labcal.engine.studies.record import StudyRecord
from labcal.orders.content import Content
from labcal.orders.deliverables.sealing import opened
from labcal.reports.package.layout import (
    CERTIFICATES,
    PackedBatch,
    PackedDeliverable,
    PackedMethod,
    PackedOrder,
    PackedReport,
    PackedStudy,
    corrections_of,
)
from labcal.reports.pdf.signature import BadSignature, check
from labcal.reports.verify.contents import Contents, Unusable
from labcal.reports.verify.orders import misreported
from labcal.reports.verify.outcome import Verification
from labcal.reports.verify.recompute import Recomputation


def verify_package(file: IO[bytes], trusted: Sequence[x509.Certificate] | None, progress: Progress) -> Verification:
    found = Verification("Audit package")
    try:
        contents = Contents(file)
        found.identify(contents.certificates, trusted)
        _Package(contents, found).verify(progress)
    except Unusable as fault:
        found.faults.append(str(fault))
    return found


class _Package:
    def __init__(self, contents: Contents, found: Verification) -> None:
        self.contents, self.manifest, self.found = contents, contents.manifest, found
        self.signed: dict[str, tuple[str, dict[str, Any]]] = {}  # by path, a sound signature's subject and manifest
        self.listed = set(self.manifest.files.values())
        self.withheld = {file.sha256 for file in self.manifest.withheld}
        self.recomputation = Recomputation(contents)
        self.differences: list[str] = []

    def verify(self, progress: Progress) -> None:
        manifest, found, total = self.manifest, self.found, len(self.manifest.batches) + 1
        found.what = f"Audit package of {manifest.lab}: {manifest.scope}, made on {manifest.made_at[:10]}"
        progress(0, total, "Hashing the files")
        found.faults += self.contents.faults()
        self._is_sound(CERTIFICATES)
        for path in manifest.signatures:
            self._signature(path)
        for method in manifest.methods:
            with self._reading(method.path):
                self._method(method)
        for study in manifest.studies:
            with self._reading(study.path):
                self._study(study)
        for done, batch in enumerate(manifest.batches, 1):
            progress(done, total, "Recomputing")
            self._batch(batch)
        for order in manifest.orders:
            with self._reading(order.content):
                self._order(order)
        found.checked[:0] = [
            f"The manifest is sealed, and all {counted(len(manifest.files), 'file')} have the hashes that it lists.",
            f"Valid, and bound to the records beside them: {counted(len(manifest.signatures), 'electronic signature')}"
            f" and {counted(len(found.reports), 'signed report')}.",
            f"{counted(self._trail(), 'audit event')} lead, link by link, to checkpoints that the lab sealed.",
        ]
        found.checked += [
            f"{file.name} is withheld, as it holds other batches' samples. Its hash and the runs used are here."
            for file in manifest.withheld
        ]
        found.checked += [f"{batch.number} has no approval." for batch in manifest.batches if not batch.approvals]
        if found.deliverables:
            found.checked.append(f"Sealed as they are here: {counted(len(found.deliverables), 'deliverable')}.")
        self.recomputation.conclude(found)
        found.differences += self.differences
        if manifest.orders:
            numbers = ", ".join(order.number for order in manifest.orders)
            found.recomputed.append(f"Held against the evaluations that they come from: the results of {numbers}.")
        if manifest.studies:
            numbers = ", ".join(study.number for study in manifest.studies)
            found.recomputed.append(f"Worked out again from the results that each holds: study {numbers}.")

    def _trail(self) -> int:
        events = 0
        for path in filter(self._is_sound, self.manifest.trail):
            with self._reading(path):
                extract = Extract.decode(self.contents.read(path))
                self.found.faults += [f"{path}: {fault}" for fault in extract.faults(self.contents.certificates)]
                events += len(extract.events())
        return events

    def _signature(self, path: str) -> None:
        if not self._is_sound(path):
            return
        with self._reading(path):
            signature = json.loads(self.contents.read(path))
            statement, certificates = signature["statement"], self.contents.certificates
            if signature["manifest"] is None:  # it speaks of another batch's samples
                if not seal_holds(statement, signature["seal"], certificates):
                    self.found.faults.append(f"{path}: its seal was not made by the lab's key.")
            elif fault := signature_fault(signature, certificates):
                self.found.faults.append(f"{path}: {fault}.")
            else:
                self.signed[path] = statement["subject"], json.loads(signature["manifest"])

    def _method(self, method: PackedMethod) -> None:
        self._is_sound(method.path)
        if method.signature in self.signed:
            _, signed = self.signed[method.signature]
            if signed["content"] != self.manifest.files.get(method.path):
                self.found.faults.append(f"{method.path} is not the method version that {method.signature} approves.")
            self._require_evidence(method.signature, signed["evidence"])
        elif method.signature is None or method.signature not in self.manifest.signatures:
            self.found.faults.append(f"{method.path} has no approval.")
        for report in method.reports:
            self._report(report, "")

    def _study(self, study: PackedStudy) -> None:
        _, signed = self.signed.get(study.signature, ("", {}))
        if (signed.get("study"), signed.get("content")) != (study.number, self.manifest.files.get(study.path)):
            self.found.faults.append(f"{study.path} is not the study that {study.signature} approves.")
        for report in study.reports:
            self._report(report, "")
        if self._is_sound(study.path):
            record = StudyRecord.decode(self.contents.read(study.path))
            self.differences += [f"{study.number}: {difference}." for difference in record.differences()]

    def _order(self, order: PackedOrder) -> None:
        sha256 = self.manifest.files.get(order.content, "")
        subject, signed = self.signed.get(order.signature, ("", {}))
        if (subject, signed.get("report"), signed.get("content")) != (order.subject, order.number, sha256):
            self.found.faults.append(f"{order.content} is not what {order.signature} approves.")
        for report in order.reports:
            self._report(report, sha256)
        for deliverable in order.deliverables:
            self._deliverable(deliverable, sha256)
        if not self._is_sound(order.content):
            return
        content = Content.decode(self.contents.read(order.content))
        approved = {each.evaluation for batch in self.manifest.batches for each in batch.approvals}
        for source in content.sources:
            if (path := self.contents.by_hash.get(source.evaluation)) in approved:
                found = misreported(content, source.number, Snapshot.decode(self.contents.read(path or "")))
                self.differences += [f"{order.number}: {difference}." for difference in found]
            else:
                self.found.faults.append(
                    f"{order.number} rests on an approval of {source.number} that is not in the package."
                )

    def _deliverable(self, deliverable: PackedDeliverable, content: str | None = None) -> None:
        if not (self._is_sound(deliverable.path) and self._is_sound(deliverable.seal)):
            return
        try:
            statement, certificates = opened(self.contents.read(deliverable.seal), self.contents.read(deliverable.path))
        except ValueError as fault:
            self.found.faults.append(f"{deliverable.path}: {fault}.")
            return
        if certificates[0] not in self.contents.certificates:
            self.found.faults.append(f"{deliverable.path} is sealed with a key that is not the lab's.")
        elif statement["report"] != deliverable.report or content not in (None, statement["content"]):
            self.found.faults.append(f"{deliverable.path} is not a deliverable of the record that it is filed with.")
        else:
            self.found.deliverables[statement["name"]] = statement["sha256"]
            if deliverable.caution:
                self.found.checked.append(f"{statement['name']}: {deliverable.caution}")

    def _batch(self, batch: PackedBatch) -> None:
        self._is_sound(corrections_of(batch.number))
        for approval in batch.approvals:
            sha256 = self.manifest.files.get(approval.evaluation, "")
            if approval.evaluation not in batch.evaluations or not approval.signatures:
                self.found.faults.append(f"An approval of {batch.number} lacks its evaluation or its signature.")
            for path in approval.signatures:
                with self._reading(path):
                    self._approval(path, batch, approval.evaluation, sha256)
            for report in approval.reports:
                self._report(report, sha256)
            for deliverable in approval.deliverables:
                self._deliverable(deliverable)
            if not approval.reports:
                self.found.checked.append(f"The report of {approval.evaluation} had not been issued yet.")
        for path in filter(self._is_sound, batch.evaluations):
            name = f"{batch.number}, {path.rpartition('/')[2].removesuffix('.json')}"
            if origin := self.recomputation.add(name, self.contents.read(path)):
                self._require_inputs(path, origin)

    def _approval(self, path: str, batch: PackedBatch, evaluation: str, sha256: str) -> None:
        if path in self.signed:
            subject, signed = self.signed[path]
            if (subject, signed["evaluation"]) != (batch.subject, sha256):
                self.found.faults.append(f"{evaluation} is not the evaluation that {path} signs.")
            self._require_evidence(path, signed["attachments"])
        elif not self.found.faults:
            self.found.faults.append(f"{path} does not say what it signs.")

    def _report(self, report: PackedReport, evaluation: str) -> None:
        if not self._is_sound(report.path):
            return
        try:
            pdf = check(self.contents.read(report.path))
        except BadSignature as fault:
            self.found.faults.append(f"{report.path}: {fault}.")
            return
        if pdf.certificate not in self.contents.certificates:
            self.found.faults.append(f"{report.path} is signed with a key that is not the lab's.")
        elif (pdf.title.partition(" ")[0], pdf.evaluation) != (report.number, evaluation):
            self.found.faults.append(f"{report.path} is not the report of the record that it is filed with.")
        else:
            self.found.reports[report.number] = self.manifest.files[report.path]
            if report.caution:
                self.found.checked.append(f"Report {report.number}: {report.caution}")

    def _require_inputs(self, path: str, origin: Provenance) -> None:
        if origin.method_hash not in self.listed:
            self.found.faults.append(f"{path} was judged by a method version that is not in the package.")
        for recipe in filter(None, (origin.peaks, origin.calibration, origin.last_ccv)):
            for file in (file for source in recipe.sources for file in source.files):
                if file.sha256 not in self.listed and file.sha256 not in self.withheld:
                    self.found.faults.append(f"{path} was made from a {file.name} that is not in the package.")

    def _require_evidence(self, path: str, files: list[dict[str, str]]) -> None:
        for file in files:
            if file["sha256"] not in self.listed:
                self.found.faults.append(f"{path} signs an attachment {file['name']} that is not in the package.")

    def _is_sound(self, path: str) -> bool:
        if path not in self.manifest.files:
            self.found.faults.append(f"{path} is not among the manifest's files.")
        return path in self.contents.sound

    @contextmanager
    def _reading(self, path: str) -> Iterator[None]:
        """A file that has the sealed hash and cannot be understood was sealed that way, or by a later release."""
        try:
            yield
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
            self.found.faults.append(f"{path} cannot be read by this release of labcal: {error}")
