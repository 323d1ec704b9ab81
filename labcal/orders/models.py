"""Orders, what is decided and signed about them, and the deliverables that go out."""

import json
import re
from functools import cached_property
from typing import Any

from django.conf import settings
from django.db import models
from django.utils import timezone

from labcal.audit.models import StoredFile
from labcal.audit.records import Editable, Permanent
from labcal.audit.trail import Refused
from labcal.methods.models import Method
from labcal.orders.content import Content
from labcal.review.models import Approval
from labcal.runs.models import Batch


class Order(Editable):
    """A client's samples for one project, which are reported together."""

    client = models.CharField(max_length=200)
    address = models.TextField("client's address", blank=True)
    project = models.CharField(max_length=200, blank=True)
    reference = models.CharField("chain of custody", max_length=200, blank=True)
    left_out = models.CharField("batches left out", max_length=200, blank=True)  # their numbers, between spaces
    opened_at = models.DateTimeField("opened", default=timezone.now)
    version = models.PositiveIntegerField(default=1)  # rises with each edit, and each choice of a final result

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return f"{self.number} {self.client}"

    @property
    def number(self) -> str:
        return self.number_of(self.pk)

    @staticmethod
    def number_of(pk: int) -> str:
        return f"O-{pk:05d}"

    @staticmethod
    def id_in(text: str) -> int | None:
        """The id in an order's or its report's number as people type it: O-00012, o12 or O-00012-R1."""
        found = re.fullmatch(r"(?:O-?)?([0-9]{1,12})(?:-R[0-9]+)?", text.strip(), re.IGNORECASE)
        return int(found[1]) if found else None

    def delete(self, *args: Any, **kwargs: Any) -> tuple[int, dict[str, int]]:
        raise Refused("An order is never deleted. Remove its samples instead.")


class OfOrder:
    """Files a record's events under its order."""

    order_id: int

    @property
    def subject(self) -> str:
        return f"order:{self.order_id}"


class OrderSample(OfOrder, Editable):
    """A sample as it was received. Its runs are those that bear one of its `names`, in any batch."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="samples")
    lab_name = models.CharField("lab's name", max_length=200)
    client_name = models.CharField("client's name", max_length=200, blank=True)
    aliases = models.CharField("other names in batches", max_length=400, blank=True)  # between semicolons
    matrix = models.CharField(max_length=200, blank=True)
    location = models.CharField(max_length=200, blank=True)
    collected = models.DateTimeField(null=True)  # midnight stands for a date alone, as in a run
    received = models.DateTimeField(null=True)
    condition = models.CharField(max_length=400, blank=True)

    class Meta:
        ordering = ["id"]
        verbose_name = "sample"

    def __str__(self) -> str:
        return self.lab_name

    @property
    def name(self) -> str:
        """What the client calls it."""
        return self.client_name or self.lab_name

    @property
    def names(self) -> list[str]:
        return [self.lab_name, *filter(None, map(str.strip, self.aliases.split(";")))]


class Analysis(OfOrder, Editable):
    """A method that the client asked for on a sample."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="analyses")
    sample = models.ForeignKey(OrderSample, models.PROTECT, related_name="analyses")
    method = models.ForeignKey(Method, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]
        verbose_name_plural = "analyses"
        constraints = [models.UniqueConstraint(fields=["sample", "method"], name="one_analysis")]

    def __str__(self) -> str:
        return f"{self.sample} by {self.method}"


class FinalChoice(OfOrder, Permanent):
    """The run that an analyst chose to report for a compound. One without a run gives labcal's proposal back."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="choices")
    sample = models.TextField()  # the lab's name
    method = models.ForeignKey(Method, models.PROTECT, related_name="+")
    compound = models.TextField()
    batch = models.ForeignKey(Batch, models.PROTECT, null=True, related_name="+")
    run = models.TextField(blank=True)
    reason = models.TextField()
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]
        verbose_name = "choice of a final result"

    def __str__(self) -> str:
        return f"{self.compound} in {self.sample}"


class Narrative(OfOrder, Permanent):
    """A case narrative as someone left it, and the draft that they started from."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="narratives")
    text = models.TextField()
    draft = models.TextField("labcal's draft")

    class Meta:
        ordering = ["id"]
        verbose_name = "case narrative"

    def __str__(self) -> str:
        return f"of {Order.number_of(self.order_id)}"


class OrderApproval(OfOrder, Permanent):
    """A signature on all that a client is told. The report and the deliverables are made from `content` alone."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="approvals")
    number = models.CharField("report", max_length=40, unique=True)
    order_version = models.PositiveIntegerField()
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+", verbose_name="content")
    signature = models.OneToOneField("audit.Signature", models.PROTECT, related_name="+")
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replaced_by")
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]
        verbose_name = "approval"

    def __str__(self) -> str:
        return f"Approval of {self.number}"

    @cached_property
    def content(self) -> Content:
        if self.signature.contents["content"] != self.file.sha256:
            raise Refused(f"The results of {self.number} are not those that were signed. Verify the audit trail.")
        return Content.decode(self.file.read())

    @property
    def caution(self) -> str:
        """Why the client should no longer rely on what this approval released, or nothing."""
        if hasattr(self, "replaced_by"):
            return f"Superseded by report {self.replaced_by.number}."
        for use in self.rests_on.select_related("batch_approval__replaced_by", "batch_approval__batch__standing"):
            if caution := batch_caution(use.batch_approval):
                return caution
        return "Its order has been changed since." if self.order.version != self.order_version else ""


def batch_caution(approval: Approval) -> str:
    """Why results that were taken from this approval of a batch may no longer hold, or nothing."""
    batch = approval.batch
    if hasattr(approval, "replaced_by"):
        return f"It rests on {batch.number}, which has been amended since."
    if batch.status == Batch.Status.WITHDRAWN:
        return f"It rests on {batch.number}, which has been withdrawn."
    if batch.status != Batch.Status.APPROVED:
        return f"It rests on {batch.number}, which is being amended."
    return f"It rests on {batch.number}, which a later change affects." if batch.standing.affected else ""


class BatchUse(OfOrder, Permanent):
    """An approval of a batch that a client's report rests on."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="+")
    approval = models.ForeignKey(OrderApproval, models.PROTECT, related_name="rests_on")
    batch_approval = models.ForeignKey(Approval, models.PROTECT, related_name="uses")

    class Meta:
        ordering = ["id"]
        verbose_name = "batch used"

    def __str__(self) -> str:
        return Batch.number_of(self.batch_approval.batch_id)


class Layout(Editable):
    """What a deliverable looks like, and where it goes."""

    class Format(models.TextChoices):
        EQUIS = "equis", "EQuIS, version 3"
        CSV = "csv", "CSV"
        XLSX = "xlsx", "Excel (XLSX)"

    class Rows(models.TextChoices):
        FINAL = "final", "The final results"
        SURROGATES = "surrogates", "The final results and their surrogates"
        QC = "qc", "The final results, surrogates and QC"
        ALL = "all", "Every run, reportable or not, and QC"

    class Separator(models.TextChoices):
        COMMA = "comma", "Comma"
        SEMICOLON = "semicolon", "Semicolon"
        TAB = "tab", "Tab"

    class Dates(models.TextChoices):
        ISO = "iso", "2026-03-31 14:30"
        MDY = "mdy", "03/31/2026 14:30"
        DMY = "dmy", "31/03/2026 14:30"
        DOTTED = "dotted", "31.03.2026 14:30"

    name = models.CharField(max_length=100, unique=True)
    format = models.CharField(max_length=10, choices=Format)
    rows = models.CharField(max_length=10, choices=Rows, default=Rows.FINAL)
    separator = models.CharField(max_length=10, choices=Separator, default=Separator.COMMA)
    dates = models.CharField(max_length=10, choices=Dates, default=Dates.ISO)
    # JSON objects, kept as text for their order: each heading's field, and each field's codes by labcal's value.
    columns = models.TextField(default="{}")
    codes = models.TextField(default="{}")
    folder = models.CharField(max_length=500, blank=True)
    every_batch = models.BooleanField("for every batch", default=False)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def column_fields(self) -> dict[str, str]:
        return dict(json.loads(self.columns))

    @property
    def field_codes(self) -> dict[str, dict[str, str]]:
        return dict(json.loads(self.codes))


class OrderLayout(OfOrder, Editable):
    """A deliverable that goes out with each of the order's reports."""

    order = models.ForeignKey(Order, models.PROTECT, related_name="layouts")
    layout = models.ForeignKey(Layout, models.PROTECT, related_name="+")

    class Meta:
        ordering = ["id"]
        verbose_name = "deliverable asked for"

    def __str__(self) -> str:
        return self.layout.name


class Deliverable(Permanent):
    """A file of results that was issued, for the approval of an order or else of a batch. It is stored once."""

    name = models.CharField(max_length=200, unique=True)
    subject = models.CharField(max_length=100, db_index=True)
    layout = models.ForeignKey(Layout, models.PROTECT, related_name="deliverables")
    approval = models.ForeignKey(OrderApproval, models.PROTECT, null=True, related_name="deliverables")
    batch_approval = models.ForeignKey(Approval, models.PROTECT, null=True, related_name="deliverables")
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replaced_by")
    file = models.ForeignKey(StoredFile, models.PROTECT, related_name="+")
    seal = models.TextField()  # the text of the file that goes beside it: see `sealing`
    issued_at = models.DateTimeField(default=timezone.now)

    secret_fields = ("seal",)  # no secret, but it tells a reader nothing

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return self.name

    @property
    def caution(self) -> str:
        """Why it should no longer be relied on, or nothing."""
        if hasattr(self, "replaced_by"):
            return f"Superseded by {self.replaced_by.name}."
        if self.batch_approval:
            return batch_caution(self.batch_approval)
        return self.approval.caution if self.approval else ""
