"""What is waiting, for whom. Oldest first."""

from django.db.models import CharField, Exists, IntegerField, OuterRef, QuerySet, Subquery, Value
from django.db.models.functions import Cast, Coalesce, Concat
from django.db.models.lookups import Exact

from labcal.accounts.models import User
from labcal.audit.signatures import Meaning, Signature
from labcal.calibrations import in_force
from labcal.calibrations.models import Calibration
from labcal.review.independence import conflict
from labcal.review.models import Approval, Step
from labcal.review.trail_review import changed_beneath
from labcal.review.workflow import WITH_ANALYST
from labcal.runs.models import Batch, BatchVersion


def batches() -> QuerySet[Batch]:
    """With all that a list shows, and no snapshot. An open batch that `was_approved` is an amendment."""
    shown = Batch.objects.select_related(
        "standing__evaluation", "method_version", "instrument", "analyst", "calibration"
    )
    return shown.annotate(was_approved=Exists(Approval.objects.filter(batch=OuterRef("pk"))))


def awaiting_review(reviewer: User | None = None) -> QuerySet[Batch]:
    """For a reviewer, without the batches that they worked on, or that await a signature after theirs."""
    waiting = batches().filter(status=Batch.Status.SUBMITTED).order_by("status_since")
    if reviewer is None:
        return waiting
    submitted = Step.objects.filter(user=reviewer, action=Step.Action.SUBMITTED)
    # Not filtered by signer, or the database would go through all that this reviewer ever signed.
    signatures = Signature.objects.filter(
        subject=Concat(Value("batch:"), Cast(OuterRef("pk"), CharField())),
        meaning=Meaning.APPROVAL,
        signed_at__gte=OuterRef("status_since"),
    )
    last_signer = Coalesce(Subquery(signatures.order_by("-pk").values("signer")[:1]), 0, output_field=IntegerField())
    others = waiting.exclude(pk__in=submitted.values("batch")).exclude(Exact(last_signer, reviewer.pk))
    others = others.exclude(pk__in=BatchVersion.objects.filter(user=reviewer).values("batch"))
    doubtful = (batch.standing.evaluation for batch in others.filter(changed_beneath(reviewer), standing__isnull=False))
    return others.exclude(pk__in=[each.batch_id for each in doubtful if each and conflict(reviewer, each)])


def with_analysts() -> QuerySet[Batch]:
    return batches().filter(status__in=WITH_ANALYST).order_by("status_since")


def affected() -> QuerySet[Batch]:
    return batches().filter(status=Batch.Status.APPROVED, standing__affected__gt="").order_by("status_since")


def calibrations_in_force() -> QuerySet[Calibration]:
    """The latest for each instrument in use and each method. `ended_at` is set where maintenance has ended it."""
    return in_force.latest().select_related("batch__instrument", "batch__method_version")
