"""Approving a batch with an electronic signature."""

from django.db.models import F, Q

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.accounts.signing import Credentials, confirm
from labcal.audit.canonical import dumps
from labcal.audit.signatures import Meaning, Signature, manifest_hash, sign
from labcal.audit.trail import Refused, acting, record
from labcal.calibrations.dependents import live
from labcal.calibrations.in_force import NoCalibration
from labcal.calibrations.inputs import Records
from labcal.calibrations.models import Evaluation
from labcal.calibrations.recalculation import await_recalculation
from labcal.engine.errors import InputError
from labcal.engine.phrases import counted, listed
from labcal.jobs.queue import queue
from labcal.presentation.tones import verdict_name
from labcal.review import guards, sources
from labcal.review.independence import conflict
from labcal.review.manifest import differences, manifest
from labcal.review.models import Approval, Step
from labcal.review.remarks import Responses
from labcal.review.workflow import take_step
from labcal.runs.models import Batch, Sample


class RecordChanged(Refused):
    """The record is no longer what the signer was shown."""

    def __init__(self, batch: Batch, lines: list[str]) -> None:
        self.differences = lines
        super().__init__(
            f"{batch.number} changed since you opened it, so nothing was signed. {' '.join(lines)}",
            subject=batch.subject,
        )


class _OutOfDate(Refused):
    pass


def approve(user: User, batch: Batch, credentials: Credentials, seen: str) -> Approval | None:
    """Signs the manifest `seen`, from `manifest.as_seen`. None means that a second approver must still sign."""
    require(user, Right.REVIEW, subject=batch.subject)
    confirm(user, credentials)
    try:
        with acting(user, "Approved"):
            guards.require_status(batch, "approve it", Batch.Status.SUBMITTED)
            evaluation = guards.current_evaluation(batch)
            responses = Responses.to(evaluation)
            covered = manifest(evaluation, responses)
            if dumps(covered) != seen:
                raise RecordChanged(batch, differences(batch, seen, covered))
            if found := obstacles(user, evaluation, responses):
                raise Refused(" ".join(found), subject=batch.subject)
            _require_same_inputs(batch, evaluation)

            record("trail reviewed", batch.subject, through_version=batch.version)
            first = first_signature(evaluation, responses)
            signature = sign(user, Meaning.SECOND_APPROVAL if first else Meaning.APPROVAL, batch.subject, covered)
            if evaluation.method_version.second_approver and not first:
                return None
            return _complete(user, batch, evaluation, first or signature, signature if first else None)
    except _OutOfDate:
        await_recalculation(user, [batch], "What the batch rests on changed")
        raise


def obstacles(user: User, evaluation: Evaluation, responses: Responses) -> list[str]:
    """Why this person cannot sign the batch now. Pages show these before they ask for a password."""
    batch = evaluation.batch
    found = [own_work] if (own_work := conflict(user, evaluation)) else []
    found += sources.faults(evaluation)
    first = first_signature(evaluation, responses)
    if first and first.signer_id == user.pk:
        found.append("You have signed. The method requires a second approver.")
    findings = evaluation.snapshot.result.findings
    if lacking := [f.title for f in findings if f.needs_deviation and f.key not in responses.deviations]:
        found.append(
            f"The verdict is “{verdict_name(evaluation.verdict)}”, so each finding behind it needs a written "
            f"deviation: {listed(lacking)}."
        )
    if asked := responses.unanswered(evaluation.snapshot.result.questions):
        found.append(f"Each integrity question needs an answer: {counted(len(asked), 'question')} to go.")
    if bare := [f"{each.compound} in {each.run}" for each in responses.unexplained]:
        found.append(f"Each manual integration needs a reason: {listed(bare, most=4)}.")
    calibration = evaluation.calibration
    if calibration and calibration.batch_id != batch.pk:
        approved = Approval.objects.filter(batch=calibration.batch_id).select_related("evaluation").last()
        if approved is None or approved.evaluation.calibration_hash != evaluation.calibration_hash:
            state = "as it now stands " if approved else ""
            found.append(f"Its calibration, {calibration.number}, must be approved {state}first.")
        # A newer calibration is unknown until its batch has been calculated once.
        unread = live(batch.instrument_id, evaluation.method_version.method_id).filter(standing=None)
        if earlier := unread.filter(started__lt=batch.ended, ended__gt=calibration.acquired or batch.started).first():
            found.append(f"{earlier.number} came before it on this instrument, and must be calculated first.")
    # Its blank or LCS reaches this batch only through its evaluation.
    sharing = Sample.objects.filter(prep_batch__in=batch.samples.values("prep_batch")).values("batch")
    others = Batch.objects.filter(pk__in=sharing).exclude(pk=batch.pk).exclude(status=Batch.Status.WITHDRAWN)
    if behind := others.filter(Q(standing=None) | Q(standing__batch_version__lt=F("version"))).first():
        found.append(f"{behind.number} shares a preparation batch with it, and must be calculated first.")
    return found


def first_signature(evaluation: Evaluation, responses: Responses) -> Signature | None:
    """Where the method asks for two: the first approval, as long as it still covers the record."""
    if not evaluation.method_version.second_approver:
        return None
    covered = manifest_hash(manifest(evaluation, responses))
    signatures = Signature.objects.filter(subject=evaluation.subject, meaning=Meaning.APPROVAL, manifest_hash=covered)
    return signatures.last()


def _require_same_inputs(batch: Batch, evaluation: Evaluation) -> None:
    """The last line of defence against a recalculation that was cancelled or has not run yet."""
    try:
        same = Records().inputs(batch).hash == evaluation.inputs_hash
    except (NoCalibration, InputError):
        same = False
    if not same:
        raise _OutOfDate(
            f"Something that {batch.number} rests on has changed, so nothing was signed. It is being recalculated.",
            subject=batch.subject,
        )


def _complete(user: User, batch: Batch, evaluation: Evaluation, first: Signature, second: Signature | None) -> Approval:
    replaces = batch.approvals.last()
    amendment = batch.steps.filter(action=Step.Action.AMENDED).last()
    approval = Approval.objects.create(
        batch=batch,
        evaluation=evaluation,
        signature=first,
        second_signature=second,
        submission=batch.steps.filter(action=Step.Action.SUBMITTED).latest("pk"),
        replaces=replaces,
        amendment_reason=amendment.text if amendment else "",
    )
    take_step(user, batch, Step.Action.APPROVED)
    queue(
        "reports.issue",
        user=user,
        subject=batch.subject,
        title=f"Issue the report of {batch.number}",
        key=f"issue:{approval.pk}",
        approval_id=approval.pk,
    )
    return approval
