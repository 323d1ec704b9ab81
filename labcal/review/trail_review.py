"""The changes that an approver must look at."""

from typing import NamedTuple

from django.db.models import Exists, OuterRef, Q, QuerySet

from labcal.accounts.models import User
from labcal.calibrations.models import Evaluation
from labcal.runs.models import Batch, BatchVersion

SAMPLE_CHANGES = ("dilution", "samples", "rename")  # of a calibration's batch, these cannot concern its curves


class Changes(NamedTuple):
    """The versions behind an evaluation. Its page and its reports list and count the same ones."""

    since_import: list[BatchVersion]  # as `changes_to_review` gives them, with the import itself
    earlier: list[BatchVersion]  # of the calibration, from before this batch was imported

    @classmethod
    def behind(cls, evaluation: Evaluation) -> "Changes":
        since, recipe = changes_to_review(evaluation), evaluation.snapshot.provenance.calibration
        if recipe is None or recipe.version == 1:
            return cls(since, [])
        versions = BatchVersion.objects.filter(batch=recipe.batch_id, number__range=(2, recipe.version))
        versions = versions.exclude(kind__in=SAMPLE_CHANGES).select_related("batch", "user", "evidence", "signature")
        return cls(since, [each for each in versions.defer("text").reverse() if each not in since])

    @property
    def every(self) -> list[BatchVersion]:
        return [*self.since_import, *self.earlier]

    @property
    def doubtful(self) -> int:
        return sum(bool(each.cleared or each.after_qc_failure) for each in self.since_import)

    @property
    def in_words(self) -> str:
        made = len(self.since_import) - 1
        parts = (
            f"Changes since the import: {made}." if made else "Nothing was changed after the import.",
            self.doubtful and f"Those that cleared a failure or followed failed QC: {self.doubtful}.",
            self.earlier and f"Changes to its calibration before the import: {len(self.earlier)}.",
        )
        return " ".join(str(part) for part in parts if part)


def changes_to_review(evaluation: Evaluation) -> list[BatchVersion]:
    """Newest first, with those on top that cleared a failure or came after QC had failed.

    They include what was done to the calibration since the batch was imported, which is how a CCV is made to pass,
    and changes to any other batch that cleared a failure here, such as voiding the blank of a shared extraction.
    """
    batch = evaluation.batch
    meanwhile = Q(number__gt=1, at__range=(batch.imported_at, evaluation.at))
    relevant = Q(batch=batch, number__lte=evaluation.batch_version)
    relevant |= Q(pk__in=_clearing().filter(meanwhile, cleared__contains=f"{batch.number}: "))
    if evaluation.calibration and evaluation.calibration.batch_id != batch.pk:
        relevant |= meanwhile & Q(batch=evaluation.calibration.batch_id)
    versions = BatchVersion.objects.filter(relevant).select_related("batch", "user", "evidence", "signature")
    return sorted(
        versions.defer("text"), key=lambda each: (bool(each.cleared), each.after_qc_failure, each.pk), reverse=True
    )


def changed_beneath(user: User) -> Q:
    """The batches in whose `changes_to_review` this user would meet a change that they made to another batch."""
    to_calibration = BatchVersion.objects.filter(
        user=user,
        batch=OuterRef("standing__evaluation__calibration__batch"),
        number__gt=1,
        at__range=(OuterRef("imported_at"), OuterRef("standing__evaluation__at")),
    )
    lines = "\n".join(_clearing().filter(user=user).values_list("cleared", flat=True)).splitlines()
    rescued = {Batch.id_in(line.partition(":")[0]) for line in lines} - {None}
    return Q(Exists(to_calibration)) | Q(pk__in=rescued)


def _clearing() -> QuerySet[BatchVersion]:
    return BatchVersion.objects.filter(cleared__gt="")  # spelt as the index is
