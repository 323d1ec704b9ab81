"""What is said and signed about a batch. None of it changes the batch's numbers."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from labcal.audit.records import Permanent
from labcal.calibrations.models import Evaluation
from labcal.runs.models import Batch, OfBatch


class Remark(OfBatch, Permanent):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="+")
    at = models.DateTimeField(default=timezone.now)
    text = models.TextField(blank=True)

    class Meta:
        abstract = True
        ordering = ["id"]

    def __str__(self) -> str:
        return self.text


class Step(Remark):
    """A move of the batch from one person to the next."""

    class Action(models.TextChoices):
        SUBMITTED = "submitted", "Submitted for review"
        RETURNED = "returned", "Returned to the analyst"
        APPROVED = "approved", "Approved"
        AMENDED = "amended", "Amendment opened"
        WITHDRAWN = "withdrawn", "Withdrawn"

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="steps")
    action = models.CharField(max_length=10, choices=Action)
    batch_version = models.PositiveIntegerField()

    def __str__(self) -> str:
        return self.get_action_display()


class Comment(Remark):
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="comments")


class OnFinding(Remark):
    """It answers the finding or question as it read then. Once the sentence changes, it no longer counts."""

    key = models.TextField()
    sentence = models.TextField()

    class Meta(Remark.Meta):
        abstract = True


class Decision(OnFinding):
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="decisions")
    accepted = models.BooleanField()  # else sent back


class Deviation(OnFinding):
    """Why the batch may be approved in spite of a finding."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="deviations")


class Proposal(Remark):
    """A reviewer's suggestion to exclude or restore a standard. Only the analyst can make the change."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="proposals")
    compound = models.TextField(blank=True)  # empty for every curve
    run = models.TextField()
    restore = models.BooleanField(default=False)

    def __str__(self) -> str:
        curve = self.compound or "every curve"
        return f"Restore {self.run} to {curve}" if self.restore else f"Exclude {self.run} from {curve}"


class Answer(Remark):
    batch = models.ForeignKey(Batch, models.PROTECT, related_name="+")
    proposal = models.OneToOneField(Proposal, models.PROTECT, related_name="answer")
    taken = models.BooleanField()


class Approval(OfBatch, Permanent):
    """A batch with all the signatures that its method asks for. Their manifest says what they cover."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="approvals")
    evaluation = models.ForeignKey(Evaluation, models.PROTECT, related_name="approvals")
    signature = models.OneToOneField("audit.Signature", models.PROTECT, related_name="+")
    second_signature = models.OneToOneField("audit.Signature", models.PROTECT, null=True, related_name="+")
    submission = models.ForeignKey(Step, models.PROTECT, related_name="+")
    replaces = models.OneToOneField("self", models.PROTECT, null=True, related_name="replaced_by")
    amendment_reason = models.TextField(blank=True)
    at = models.DateTimeField(default=timezone.now)

    class Meta:
        ordering = ["id"]

    def __str__(self) -> str:
        return f"Approval of {Batch.number_of(self.batch_id)}"
