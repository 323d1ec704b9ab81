"""All that was said and decided about a batch, in order. Nothing drops out when it no longer counts."""

from collections.abc import Iterator
from datetime import datetime
from typing import NamedTuple

from labcal.audit.models import Event
from labcal.review.models import Decision, OnFinding
from labcal.review.remarks import Responses
from labcal.runs.models import Batch


class Said(NamedTuple):
    what: str
    by: str
    at: datetime
    text: str
    about: str = ""


def conversation(batch: Batch, responses: Responses | None) -> list[Said]:
    """Without the `responses` that stand, which the page shows beside what they answer."""
    said = [Said(str(step), str(step.user), step.at, step.text) for step in batch.steps.select_related("user")]
    said += [Said("Comment", str(one.user), one.at, one.text) for one in batch.comments.select_related("user")]
    for proposal in batch.proposals.select_related("user", "answer__user"):
        if answer := getattr(proposal, "answer", None):
            what = f"{'Took' if answer.taken else 'Declined'} the proposal: {proposal}"
            said.append(Said(f"Proposed: {proposal}", str(proposal.user), proposal.at, proposal.text))
            said.append(Said(what, str(answer.user), answer.at, answer.text))
    for event in Event.objects.filter(subject=batch.subject, action="no amendment needed").select_related("user"):
        said.append(Said("No amendment is needed", str(event.user), event.at, event.reason, event.data["affected"]))
    said += _past(batch, responses or Responses({}, {}, [], []))
    return sorted(said, key=lambda each: each.at)


def _past(batch: Batch, standing: Responses) -> Iterator[Said]:
    answers: list[OnFinding] = [*batch.decisions.select_related("user"), *batch.deviations.select_related("user")]
    current = {*standing.decisions.values(), *standing.deviations.values()}
    for one in answers:
        if one not in current:
            what = "Deviation, which no longer counts"
            if isinstance(one, Decision):
                what = "Acceptance, which no longer counts" if one.accepted else "Finding returned to the analyst"
            yield Said(what, str(one.user), one.at, one.text, one.sentence)
    for change in batch.qualifier_changes.select_related("user"):
        if change not in standing.qualifiers:
            restored = change.qualifiers == change.calculated
            what = "labcal's qualifiers restored" if restored else "Change of qualifiers, which no longer counts"
            about = f"{change.compound} in {change.run}, at {change.result}" if restored else str(change)
            yield Said(what, str(change.user), change.at, change.text, about)
    explained = {(each.run, each.compound, each.after, each.reason) for each in standing.integrations}
    for note in batch.integration_notes.select_related("user"):
        if (note.run, note.compound, note.after, note.text) not in explained:
            yield Said("Earlier reason for a manual integration", str(note.user), note.at, note.text, str(note))
