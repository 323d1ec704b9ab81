"""An issued report. Drafts are not records, and are not kept."""

from django.conf import settings
from django.db import models

from labcal.audit.models import StoredFile
from labcal.audit.records import Permanent
from labcal.methods.models import MethodVersion
from labcal.orders.models import OrderApproval
from labcal.review.models import Approval
from labcal.runs.models import Batch
from labcal.studies.models import Study


class Kind(models.TextChoices):
    BATCH = "batch", "Batch report"
    FULL = "full", "Full batch report"
    CLIENT = "client", "Client's report"
    CALIBRATION = "calibration", "Calibration report"
    METHOD = "method", "Method report"
    STUDY = "study", "Study report"
    TRAIL = "trail", "Audit trail report"
    INSTALLATION = "installation", "Installation report"


class Report(Permanent):
    """A signed PDF, stored once. It is never rendered again: `file.read()` gives the bytes that were signed."""

    Kind = Kind

    number = models.CharField(max_length=40, unique=True)
    kind = models.CharField(max_length=20, choices=Kind)
    title = models.TextField(help_text="What it is about.")
    subject = models.CharField(max_length=100, db_index=True)
    batch = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="reports")
    approval = models.ForeignKey(Approval, models.PROTECT, null=True, related_name="reports")
    method_version = models.ForeignKey(MethodVersion, models.PROTECT, null=True, related_name="reports")
    order_approval = models.OneToOneField(OrderApproval, models.PROTECT, null=True, related_name="report")
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replaced_by")
    outcome = models.CharField(max_length=20, blank=True)  # a verdict, or "passed" or "failed"

    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    issued_at = models.DateTimeField(db_index=True)
    user = models.ForeignKey(
        settings.AUTH_USER_MODEL, models.PROTECT, null=True, related_name="+", verbose_name="asked for by"
    )
    signer = models.CharField("fingerprint of the certificate", max_length=64)
    timestamped = models.BooleanField()

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.get_kind_display()} {self.number}"

    @property
    def file_name(self) -> str:
        return f"{self.number}.pdf"

    @property
    def caution(self) -> str:
        """Why a reader should no longer rely on this report, or nothing."""
        if hasattr(self, "replaced_by"):
            return f"Superseded by report {self.replaced_by.number}."
        if self.order_approval:
            return self.order_approval.caution
        if self.approval and hasattr(self.approval, "replaced_by"):
            return "Superseded: an amendment of its batch has been approved."
        if self.batch and self.batch.status == Batch.Status.WITHDRAWN:
            return "Its batch has been withdrawn."
        if self.batch and self.batch.status != Batch.Status.APPROVED:
            return "Its batch is being amended."
        if self.batch and self.batch.standing.affected:
            return "A later change affects its batch, which has not been amended yet."
        if self.method_version and self.method_version.status == MethodVersion.Status.RETIRED:
            return "Its method version has been retired."
        if self.kind == Kind.STUDY and Study.objects.get(pk=self.subject.partition(":")[2]).withdrawn_at:
            return "Its study has been withdrawn."
        return ""


def listed_reports() -> models.QuerySet[Report]:
    """Reports with what `caution` reads, in one query. That of a client's report also asks for its batches."""
    of_orders = ("order_approval__replaced_by", "order_approval__order")
    return Report.objects.select_related(
        "replaced_by", "approval__replaced_by", "batch__standing", "method_version", *of_orders
    )


def method_number(version: MethodVersion) -> str:
    return f"M-{version.method_id:03d}-V{version.number}"
