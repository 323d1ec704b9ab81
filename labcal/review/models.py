"""What is said and signed about a batch. None of it changes the batch's numbers."""

from typing import TypeVar

from django.conf import settings
from django.db import models
from django.db.models.functions import Coalesce
from django.db.models.lookups import Exact
from django.utils import timezone

from labcal.audit.records import Editable, Permanent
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
        ABANDONED = "abandoned", "Amendment abandoned"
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
    """Why the batch may be approved in spite of a finding. `text` gives its cause and its effect on the data."""

    CAUSE, EFFECT = "Cause: ", "\nEffect on the data: "

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="deviations")

    @property
    def cause(self) -> str:
        """The whole text, for one that was written before the two were asked for apart."""
        return self.text.partition(self.EFFECT)[0].removeprefix(self.CAUSE)

    @property
    def effect(self) -> str:
        return self.text.partition(self.EFFECT)[2]


class FindingFile(OnFinding):
    """Says which finding or question one of the batch's attachments is evidence for."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="finding_files")
    attachment = models.OneToOneField("audit.Attachment", models.PROTECT, related_name="finding_file")

    def __str__(self) -> str:
        return self.attachment.name


class QualifierChange(Remark):
    """A reviewer's qualifiers for one result, with the reason as `text`. It lapses once that result reads otherwise."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="qualifier_changes")
    run = models.TextField()
    compound = models.TextField()
    result = models.TextField()  # as labcal reported it then, with its unit and without its qualifiers
    calculated = models.TextField("labcal's qualifiers", blank=True)  # with spaces between them
    qualifiers = models.TextField("reviewer's qualifiers", blank=True)

    def __str__(self) -> str:
        return f"{self.compound} in {self.run}: {self.calculated or 'no qualifier'} → {self.qualifiers or 'none'}"


class IntegrationNote(Remark):
    """What an export does not say about a manual integration: the reason, as `text`, and the response before it."""

    batch = models.ForeignKey(Batch, models.PROTECT, related_name="integration_notes")
    run = models.TextField()
    compound = models.TextField()
    before = models.FloatField("response before", null=True)  # 0 where the software found no peak
    after = models.FloatField("response after")  # the note lapses when the peak is integrated again

    def __str__(self) -> str:
        return f"{self.compound} in {self.run}"


class StandardText(Editable):
    """One of the lab's own wordings for deviations. A deviation copies it, so the list is free to change."""

    class Kind(models.TextChoices):
        CAUSE = "cause", "Cause"
        EFFECT = "effect", "Effect on the data"

    kind = models.CharField(max_length=10, choices=Kind)
    text = models.TextField()

    class Meta:
        ordering = ["text"]

    def __str__(self) -> str:
        return self.text

    @property
    def subject(self) -> str:
        return "lab"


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


R = TypeVar("R", bound=Remark)


def not_abandoned(remarks: models.QuerySet[R]) -> models.QuerySet[R]:
    """Without those that were made during an amendment which was then abandoned."""
    endings = Step.objects.filter(
        batch=models.OuterRef("batch"),
        at__gte=models.OuterRef("at"),
        action__in=(Step.Action.APPROVED, Step.Action.ABANDONED),
    )
    ending = Coalesce(models.Subquery(endings.values("action")[:1]), models.Value(""))
    return remarks.exclude(Exact(ending, Step.Action.ABANDONED.value))
