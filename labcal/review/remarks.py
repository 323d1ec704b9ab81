"""Comments, decisions on findings, deviations and files. They are kept beside the record and never change it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeVar

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.attachments import attach
from labcal.audit.canonical import digest
from labcal.audit.models import Attachment
from labcal.audit.trail import Refused, acting, storable
from labcal.calibrations.models import Evaluation
from labcal.engine.findings import Finding, Question
from labcal.presentation.integrations import Integration
from labcal.review import guards
from labcal.review.integrations import integrations_of
from labcal.review.models import (
    Comment,
    Decision,
    Deviation,
    FindingFile,
    OnFinding,
    QualifierChange,
    Step,
    not_abandoned,
)
from labcal.review.reported import standing_changes
from labcal.review.workflow import take_step
from labcal.runs.models import Batch

R = TypeVar("R", bound=OnFinding)


@dataclass(frozen=True)
class Responses:
    """What stands of all that was said about one evaluation. Decisions and deviations are by their finding's key."""

    decisions: dict[str, Decision]
    deviations: dict[str, Deviation]
    qualifiers: list[QualifierChange]
    integrations: list[Integration]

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
        return cls(decisions, deviations, standing_changes(evaluation), integrations_of(evaluation))

    def unanswered(self, questions: Iterable[Question]) -> list[Question]:
        return [each for each in questions if not (each.key in self.decisions and self.decisions[each.key].accepted)]

    @property
    def unexplained(self) -> list[Integration]:
        return [each for each in self.integrations if not each.reason]


def comment(user: User, batch: Batch, text: str) -> Comment:
    with acting(user):
        require(user, Right.COMMENT, subject=batch.subject)
        text = guards.required_text(batch, text, "Write a comment.")
        last = batch.comments.filter(at__gte=batch.status_since).last()
        if last and (last.user, last.text) == (user, text):  # the form was sent again
            return last
        return Comment.objects.create(batch=batch, user=user, text=text)


def decide(user: User, batch: Batch, key: str, *, accept: bool, text: str = "", seen: int | None = None) -> Decision:
    """Accepts a finding or question, or returns the batch over it. `seen` is the evaluation's id."""
    with acting(user):
        require(user, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "decide on its findings", Batch.Status.SUBMITTED, Batch.Status.RETURNED)
        item = _item(batch, key, seen)
        text = storable(text).strip() if accept else guards.required_text(batch, text, "Tell the analyst what to do.")
        if accept and isinstance(item, Question):
            text = guards.required_words(batch, text, "Answer the question: say what you looked at, or were told.")
        last = Responses.to(guards.current_evaluation(batch)).decisions.get(key)
        if last and (last.user, last.accepted, last.text) == (user, accept, text):  # the form was sent again
            return last
        decision = Decision.objects.create(
            batch=batch, user=user, key=key, sentence=item.sentence, accepted=accept, text=text
        )
        if not accept and batch.status == Batch.Status.SUBMITTED:
            take_step(user, batch, Step.Action.RETURNED, text)
        return decision


def write_deviation(
    user: User, batch: Batch, key: str, cause: str, effect: str, *, seen: int | None = None
) -> Deviation:
    """`effect` is what the finding means for the data."""
    with acting(user):
        require(user, Right.SUBMIT, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "add a deviation", *guards.UNDER_WAY)
        item = _item(batch, key, seen)
        cause = guards.required_words(batch, " ".join(cause.split()), "Give the cause of the deviation.")
        effect = guards.required_words(batch, effect, "Give the deviation's effect on the data.")
        text = f"{Deviation.CAUSE}{cause}{Deviation.EFFECT}{effect}"
        last = Responses.to(guards.current_evaluation(batch)).deviations.get(key)
        if last and (last.user, last.text) == (user, text):  # the form was sent again
            return last
        return Deviation.objects.create(batch=batch, user=user, key=key, sentence=item.sentence, text=text)


def attach_file(
    user: User, batch: Batch, name: str, data: bytes, description: str = "", *, key: str = "", seen: int | None = None
) -> Attachment:
    """Evidence for the batch, or with `key` for one finding or question. The approval covers it."""
    with acting(user):
        require(user, Right.SUBMIT, Right.REVIEW, subject=batch.subject)
        guards.require_status(batch, "attach a file to it", *guards.UNDER_WAY)
        item, description = _item(batch, key, seen) if key else None, storable(description).strip()
        same = Attachment.objects.filter(subject=batch.subject, file__sha256=digest(data), description=description)
        if again := (same.filter(finding_file__key=key) if key else same.filter(finding_file=None)).first():
            return again
        attachment = attach(user, batch.subject, name, data, description)
        if item:
            FindingFile.objects.create(batch=batch, user=user, key=key, sentence=item.sentence, attachment=attachment)
        return attachment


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
