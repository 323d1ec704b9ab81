"""A finding or a question as the batch's page shows it."""

from collections.abc import Iterable
from typing import NamedTuple

from labcal.audit.models import Attachment
from labcal.engine.findings import Finding, Question
from labcal.engine.phrases import counted
from labcal.presentation import results
from labcal.presentation.batch import tone
from labcal.presentation.evidence import deciding
from labcal.presentation.table import Table
from labcal.presentation.tones import CONSEQUENCES, Tone
from labcal.review.models import Decision, Deviation, not_abandoned
from labcal.review.remarks import Responses
from labcal.web.batches.viewed import Viewed

_LINKED = 4  # compounds and runs; the sentence names more


class Item(NamedTuple):
    key: str
    title: str  # a question has none
    sentence: str
    label: str
    tone: Tone
    numbers: Table | None
    links: list[tuple[str, str]]
    needs_deviation: bool
    decision: Decision | None
    deviation: Deviation | None
    lapsed: Deviation | None  # the last one, where the finding has changed under it
    files: list[Attachment]

    @property
    def is_question(self) -> bool:
        return not self.title

    @property
    def answered(self) -> bool:
        return bool(self.deviation or (self.decision and not (self.needs_deviation and self.decision.accepted)))


def items(
    viewed: Viewed,
    shown: Iterable[Finding | Question],
    responses: Responses,
    files: list[Attachment],
    *,
    may_qualify: bool,
) -> list[Item]:
    written = not_abandoned(viewed.batch.deviations.select_related("user")) if viewed.changeable else ()
    lapsed = {each.key: each for each in written if each.key not in responses.deviations}
    found = []
    for of in shown:
        finding = of if isinstance(of, Finding) else None
        found.append(
            Item(
                of.key,
                finding.title if finding else "",
                of.sentence,
                CONSEQUENCES[tone(finding)] if finding else "Question",
                tone(finding) if finding else "info",
                deciding(viewed.evaluated, finding) if finding else None,
                _links(viewed, of, may_qualify),
                bool(finding and finding.needs_deviation),
                responses.decisions.get(of.key),
                responses.deviations.get(of.key),
                lapsed.get(of.key),
                [file for file in files if hasattr(file, "finding_file") and file.finding_file.key == of.key],
            )
        )
    return found


def _links(viewed: Viewed, of: Finding | Question, may_qualify: bool) -> list[tuple[str, str]]:
    batch, links = viewed.evaluated, []
    if isinstance(of, Question):
        if of.screen == "manual_integration":
            return [("Reasons, before and after", "#integrations")]
        if len(of.runs) > 1 and any(name in batch.results for name in of.runs):
            links.append((f"All {len(of.runs)} runs", viewed.url("batch-results", finding=of.key, runs="all")))
    else:
        if len(of.checks) == 1:
            links.append(("Show the math", viewed.math_url(check=of.checks[0])))
        else:
            links.append((f"{len(of.checks)} checks", viewed.url("batch-checks", finding=of.key)))
        if of.touches:
            links.append((counted(len(of.touches), "result"), viewed.url("batch-results", finding=of.key)))
        if of.touches and may_qualify:
            links.append(("Change qualifiers", viewed.url("batch-qualifiers", finding=of.key)))
    compounds = [name for name in of.compounds if name in batch.compounds]
    if len(compounds) <= _LINKED:
        links += [(name, viewed.url("compound", name=name)) for name in compounds]
    standards = {name for name in of.runs if name in batch.runs and batch.runs[name].type in results.STANDARDS}
    runs = [name for name in of.runs if name in batch.results and name not in standards]
    if len(runs) <= _LINKED:
        links += [(name, viewed.url("batch-results", run=name)) for name in runs]
    return links
