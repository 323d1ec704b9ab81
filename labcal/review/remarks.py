"""Comments, decisions on findings, and deviations. They are kept beside the record and never change it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting, storable
from labcal.calibrations.models import Evaluation
from labcal.engine.findings import Finding, Question
from labcal.review import guards
from labcal.review.models import Comment, Decision, Deviation, OnFinding, QualifierChange, Step, not_abandoned
from labcal.review.reported import standing_changes
from labcal.review.workflow import WITH_ANALYST, take_step
from labcal.runs.models import Batch

R = TypeVar("R", bound=OnFinding)


@dataclass(frozen=True)
class Responses:
    """What stands of all that was said about one evaluation. Decisions and deviations are by their finding's key."""

    decisions: dict[str, Decision]
    deviations: dict[str, Deviation]
    qualifiers: list[QualifierChange]

    @classmethod
    def to(cls, evaluation: Evaluation) -> "Responses":
        sentences = {key: item.sentence for key, item in _items(evaluation).items()}
        batch = evaluation.batch
        decisions = _latest(not_abandoned(batch.decisions.select_related("user")), sentences)
        if not all(decision.accepted for decision in decisions.values()):
            # Submitting again answers whatever was sent back.
            submission = batch.steps.filter(action=Step.Action.SUBMITTED).last()
            decisions = {k: d for k, d in decisions.items() if d.accepted or not submission or d.at > submission.at}
        deviations = _latest(not_abandoned(batch.deviations.select_related("user")), sentences)
        return cls(decisions, deviations, standing_changes(evaluation))


def comment(user: User, batch: Batch, text: str) -> Comment:
    with acting(user):
        require(user, Right.COMMENT, subject=batch.subject)
        return Comment.objects.create(
            batch=batch, user=user, text=guards.required_text(batch, text, "Write a comment.")
        )


def decide(user: User, batch: Batch, key: str, *, accept: bool, text: str = "", seen: int | None = None) -> Decision:
    """Accepts a finding or question, or sends it back, which returns the batch. `seen` is the evaluation's id."""
    with acting(user):
        require(user, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "decide on its findings", Batch.Status.SUBMITTED, Batch.Status.RETURNED)
        item = _item(batch, key, seen)
        text = storable(text).strip() if accept else guards.required_text(batch, text, "Tell the analyst what to do.")
        decision = Decision.objects.create(
            batch=batch, user=user, key=key, sentence=item.sentence, accepted=accept, text=text
        )
        if not accept and batch.status == Batch.Status.SUBMITTED:
            take_step(user, batch, Step.Action.RETURNED, text)
        return decision


def write_deviation(user: User, batch: Batch, key: str, text: str, *, seen: int | None = None) -> Deviation:
    with acting(user):
        require(user, Right.SUBMIT, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "add a deviation", *WITH_ANALYST, Batch.Status.SUBMITTED)
        item = _item(batch, key, seen)
        text = guards.required_text(batch, text, "Write why the results can be used in spite of this finding.")
        return Deviation.objects.create(batch=batch, user=user, key=key, sentence=item.sentence, text=text)


def _items(evaluation: Evaluation) -> dict[str, Finding | Question]:
    result = evaluation.snapshot.result
    items: list[Finding | Question] = [*result.findings, *result.questions]
    return {item.key: item for item in items}


def _item(batch: Batch, key: str, seen: int | None) -> Finding | Question:
    evaluation = guards.current_evaluation(batch)
    item = _items(evaluation).get(key)
    if item is None:
        raise Refused(f"{batch.number} no longer has this finding.", subject=batch.subject)
    if seen not in (None, evaluation.pk):
        shown = batch.evaluations.filter(pk=seen or 0).first()
        was = _items(shown).get(key) if shown else None
        if was is None or was.sentence != item.sentence:
            raise Refused(f"The finding changed since you opened the page. It now reads: {item.sentence}")
    return item


def _latest(remarks: Iterable[R], sentences: dict[str, str]) -> dict[str, R]:
    return {remark.key: remark for remark in remarks if sentences.get(remark.key) == remark.sentence}
