"""Drafts the case narrative: each exception in a paragraph, with the client's samples that it touches and its effect.

A finding's own sentence can name anybody's sample, so these are written afresh from its checks.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

from labcal.engine import rounding
from labcal.engine.checks import registry
from labcal.engine.findings import Check, Finding
from labcal.engine.peaks import RUN_TYPE_NAMES, Run
from labcal.engine.phrases import counted, listed
from labcal.orders.collection_dates import holding_checks
from labcal.orders.content import BATCH_QC, Content, Injection, Line
from labcal.orders.finding import Held
from labcal.orders.gathering import Gathered
from labcal.orders.privacy import FROM_CLIENTS
from labcal.presentation.verdict import summary

NOT_JUDGED = "Holding times were not judged"  # how the engine's note starts; the order may know better
MOST_CHECKS, MOST_COMPOUNDS = 6, 6  # named in one sentence
_RUNS = {"blank": "method blank", "ms": "matrix spike", "msd": "matrix spike duplicate", "duplicate": "duplicate"}
_RUNS |= {
    "calibration": "calibration standard",
    "tune": "tune",
    "lcs": "laboratory control sample",
    "lcsd": "laboratory control duplicate",
}
# What a reader outside the lab would not take from the check's title.
_SUBJECTS = {
    "ccv.difference": "The calibration check",
    "ccv.closing": "The closing calibration check",
    "icv.difference": "The second-source check",
    "ccv.clock": "The time since the last calibration check",
    "is.area": "The internal standard's response",
    "is.area_mean": "The internal standard's response",
    "holding.analysis": "The time from collection to analysis",
    "holding.preparation": "The time from collection to preparation",
    "holding.extract": "The time from preparation to analysis",
    "confirmation.rpd": "The difference between the two columns",
    "lcs.recovery": "The recovery",
    "ms.recovery": "The recovery",
    "surrogate.recovery": "The surrogate recovery",
    "duplicate.rpd": "The relative percent difference",
}

K = TypeVar("K")
V = TypeVar("V")
Touched = list[tuple[Injection, Line]]


def draft(gathered: Gathered) -> str:
    """Paragraphs, with an empty line between them."""
    content = gathered.content
    paragraphs = list(_receipt(content))
    for method in sorted({source.method for source in content.sources}):
        batches = [_Batch(gathered, gathered.held[each.number]) for each in content.sources if each.method == method]
        exceptions = [paragraph for batch in batches for paragraph in batch.exceptions()]
        if not exceptions:
            checked = all(summary(batch.results).criteria for batch in batches)
            exceptions = [
                "No check that bears on these samples failed." if checked else "The method sets no QC limits to check."
            ]
        remarks = [paragraph for batch in batches for paragraph in batch.remarks()]
        remarks[:0] = _holding([each for batch in batches for each in batch.holding()])
        finals = [(run, line) for run, line in content.finals() if run.method == method]
        paragraphs += [f"{method}: {text}" for text in dict.fromkeys((*exceptions, *remarks, *_on_results(finals)))]
    return gathered.strangers.struck_from("\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs))


def brought_up_to_date(text: str, its_draft: str, now: str) -> str:
    """An edited narrative without the paragraphs that have left the draft, and with those that have joined it."""
    old, new = paragraphs_of(its_draft), paragraphs_of(now)
    kept = [each for each in paragraphs_of(text) if each in new or each not in old]
    return "\n\n".join([*kept, *(each for each in new if each not in old and each not in kept)])


def paragraphs_of(text: str) -> list[str]:
    lines = "\n".join(line.strip() for line in text.splitlines())
    return [part.strip() for part in lines.split("\n\n") if part.strip()]


def _receipt(content: Content) -> Iterator[str]:
    days = sorted({sample.received[:10] for sample in content.samples} - {""})
    when = f" on {_all(days)}" if days and all(sample.received for sample in content.samples) else ""
    text = f"The laboratory received {counted(len(content.samples), 'sample')}{when}."
    conditions = _grouped((sample.condition.rstrip("."), sample.name) for sample in content.samples if sample.condition)
    for condition, names in conditions.items():
        text += f" Condition{f' of {_all(names)}' * (len(names) < len(content.samples))} on receipt: {condition}."
    if idle := [sample.name for sample in content.samples if not sample.methods]:
        text += f" Not analysed: {_all(idle)}."
    yield text


def _holding(outcomes: list[tuple[str, str]]) -> Iterator[str]:
    """A failure has a paragraph of its own."""
    if unjudged := list(dict.fromkeys(sample for sample, outcome in outcomes if outcome == "not_evaluated")):
        yield f"Holding times could not be judged for {_all(unjudged)}, for lack of a date or a time."
    elif {outcome for _, outcome in outcomes} == {"pass"}:
        yield "Holding times were met."


def _on_results(finals: Touched) -> Iterator[str]:
    for (sample, dilution), found in _grouped(((run.sample, run.dilution), line) for run, line in finals).items():
        if float(dilution) > 1:
            whole = len(found) == sum(run.sample == sample for run, _ in finals) > 1
            what = f"All results of {sample} are" if whole else f"{_compounds(found)} in {sample} {_verb(found)}"
            yield f"{what} reported from a {dilution}-fold dilution, with limits raised to match."
    for (sample, why), found in _grouped(
        ((run.sample, line.why), line) for run, line in finals if line.chosen_by
    ).items():
        yield f"Of the runs of {sample}, the analyst chose the one to report for {_compounds(found)}: {_sentence(why)}"
    lacking = ((run.sample, line) for run, line in finals if line.unanswered)
    for sample, found in _grouped(lacking).items():
        yield f"No result can be given for {_compounds(found)} in {sample}."


class _Batch:
    """What one batch has to say about an order's samples."""

    def __init__(self, gathered: Gathered, held: Held) -> None:
        assert held.results
        self.results, self.number, self.content = held.results, held.batch.number, gathered.content
        self.finals = {
            (run.run, line.compound): (run, line) for run, line in self.content.finals() if run.batch == self.number
        }
        dates = gathered.undated.get(held, {})
        self.holding_checks = [
            c
            for c in self.results.evaluation.checks
            if c.id.startswith("holding.") and not c.batch and c.run not in dates
        ]
        self.holding_checks += holding_checks(held, dates) if dates else ()
        evaluation = self.results.evaluation
        rejecting = (each for each in evaluation.findings if (each.outcome, each.consequence) == ("fail", "reject"))
        lost = (evaluation.results[place] for finding in rejecting for place in finding.touches)
        self.rejected = {(result.run, result.compound) for result in lost}
        self.totals = Counter((run.sample, run.method) for run, _ in self.content.finals())
        self.signed: Mapping[str, Any] = held.approval.signature.contents if held.approval else {}
        # By batch and name, the runs that the report shows. Batch QC has lost its name in the content.
        self.shown = {(run.batch, run.run): run for run, _ in self.content.finals()}
        self.shown |= {(made.batch, each.run.name): made for each, made in gathered.qc}

    def exceptions(self) -> Iterator[str]:
        deviations = {each["key"]: each for each in self.signed.get("deviations", ())}
        for finding in self.results.evaluation.findings:
            if finding.consequence == "advise" or (finding.check.startswith("holding.") and finding.outcome != "fail"):
                continue
            every = (self.results.evaluation.results[place] for place in finding.touches)
            touched = [self.finals[key] for result in every if (key := (result.run, result.compound)) in self.finals]
            if checks := self._bearing(finding, touched):
                parts = [*map(self._statement, checks[:MOST_CHECKS])]
                if more := checks[MOST_CHECKS:]:
                    others = listed(dict.fromkeys(check.compound for check in more if check.compound), MOST_COMPOUNDS)
                    parts.append(f"There are {len(more)} more of the kind{f', for {others}' * bool(others)}.")
            elif touched:
                parts = [f"The check “{registry.title(finding.check)}” was not met in batch {self.number}."]
            else:
                continue
            parts.append(self._effect(finding, touched))
            if deviation := deviations.get(finding.key):
                said = (deviation["cause"], deviation["effect"]) if "effect" in deviation else (deviation["text"],)
                parts.append(f"The laboratory's assessment: {' '.join(map(_sentence, said))}")
            yield " ".join(dict.fromkeys(parts))

    def holding(self) -> Iterator[tuple[str, str]]:
        """The samples with the outcomes of their holding times. Nothing where the method sets none."""
        unjudged = any(note.startswith(NOT_JUDGED) for note in self.results.evaluation.notes)
        for name, sample in {run.run: run.sample for run, _ in self.finals.values()}.items():
            outcomes = [check.outcome for check in self.holding_checks if check.run == name]
            yield from ((sample, outcome) for outcome in outcomes or ["not_evaluated"] * unjudged)

    def remarks(self) -> Iterator[str]:
        if self.finals:
            yield from (note for note in self.results.evaluation.notes if not note.startswith(NOT_JUDGED))
        changed = (
            ((" ".join(each.calculated) or "none", " ".join(each.qualifiers) or "none", each.reason), found)
            for each in self.results.changes
            if (found := self.finals.get((each.run, each.compound)))
        )
        for (was, now, reason), touched in _grouped(changed).items():
            places = self._places(touched)
            yield f"The reviewer changed the qualifier of {places} from {was} to {now}: {_sentence(reason)}"

    def _bearing(self, finding: Finding, touched: Touched) -> list[Check]:
        """Its checks of the runs that the report shows, and those of the lab's own runs that reach its results."""
        targets = {name for name, compound in self.results.compounds.items() if compound.role == "target"}
        ours = {line.compound for _, line in touched}
        open_for_all = finding.outcome == "not_evaluated" and not finding.touches and bool(self.finals)
        found = []
        for check in (self.results.evaluation.checks[place] for place in finding.checks):
            run = self._run(check)
            if (check.batch or self.number, check.run) in self.shown:
                found.append(check)
            elif run and run.type in FROM_CLIENTS:
                continue
            elif open_for_all or (touched and (check.compound in ours or check.compound not in targets)):
                found.append(check)
        return [check for check in found if check.consequence != "advise"]

    def _run(self, check: Check) -> Run | None:
        """None too for a standard of an earlier batch."""
        if not check.batch:
            return self.results.runs.get(check.run or "")
        linked = self.results.context.linked
        return next((each.run for each in linked if (each.batch, each.run.name) == (check.batch, check.run)), None)

    def _where(self, check: Check) -> str:
        shown, run = self.shown.get((check.batch or self.number, check.run or "")), self._run(check)
        if shown and shown.type == "sample":
            return f" {'of' if check.id.startswith('holding.') else 'in'} {shown.sample}"
        if shown:
            of = BATCH_QC if shown.batch_qc else shown.parent and f"of {shown.parent}"
            kind = _RUNS.get(shown.type, RUN_TYPE_NAMES[shown.type])
            return f" in the {kind} {f'({of})' if shown.batch_qc else of or shown.sample}"
        if run and not check.id.startswith(("ccv.", "icv.", "tune.")):
            return f" in the {_RUNS.get(run.type, RUN_TYPE_NAMES[run.type])} of batch {self.number}"
        return f" in batch {self.number}"

    def _statement(self, check: Check) -> str:
        subject = _SUBJECTS.get(check.id, registry.title(check.id))
        subject += f" for {check.compound}" * bool(check.compound) + self._where(check)
        if check.outcome == "not_evaluated":
            how = "is missing" if check.id.startswith("required.") else "could not be checked"
            return f"{subject} {how}{f': {check.note}' * bool(check.note)}."
        shown = self.shown.get((check.batch or self.number, check.run or ""))
        if check.id == "blank.level" and shown:
            line = next((line for line in shown.lines if line.compound == check.compound and line.number), None)
            if line:
                found = f"{line.number} {shown.unit} of {line.compound}"
                return f"The method blank {shown.sample} held {found}. The limit is {check.limit}."
        if check.value is None:
            return f"{subject} failed{f': {check.note}' * bool(check.note)}."
        return f"{subject} was {rounding.check_value(check)}; the limit is {check.limit}."

    def _effect(self, finding: Finding, touched: Touched) -> str:
        if finding.outcome == "not_evaluated":
            return f"This bears on {self._places(touched)}." if touched else ""
        if finding.consequence != "reject":  # what another finding rejects is not this one's doing
            touched = [(run, line) for run, line in touched if (run.run, line.compound) not in self.rejected]
        if not touched:
            return "This qualifies no result in this report."
        rejected = [(run, line) for run, line in touched if line.rejected]
        others = _grouped((" ".join(line.qualifiers), (run, line)) for run, line in touched if not line.rejected)
        effects = [f"Rejected, and not to be used: {self._places(rejected)}."] if rejected else []
        effects += [f"Flagged {letters}: {self._places(found)}." for letters, found in others.items() if letters]
        return " ".join(effects) or "The results are reported without a qualifier."

    def _places(self, touched: Touched) -> str:
        """Such as "Benzene in MW-1, MW-2; every compound in MW-3"."""
        method = touched[0][0].method
        named = {}
        for sample, found in _grouped((run.sample, line) for run, line in touched).items():
            named[sample] = "every compound" if len(found) == self.totals[sample, method] > 2 else _compounds(found)
        return "; ".join(
            f"{what} in {_all(samples)}" for what, samples in _grouped((v, k) for k, v in named.items()).items()
        )


def _grouped(pairs: Iterable[tuple[K, V]]) -> dict[K, list[V]]:
    groups = defaultdict(list)
    for key, value in pairs:
        groups[key].append(value)
    return groups


def _all(names: list[str]) -> str:
    return f"{listed(names[:-1], len(names))} and {names[-1]}" if names[1:] else names[0]


def _compounds(found: list[Line]) -> str:
    names = [line.compound for line in found]
    return _all(names) if len(names) <= MOST_COMPOUNDS else counted(len(names), "compound")


def _verb(found: list[Line]) -> str:
    return "are" if found[1:] else "is"


def _sentence(text: str) -> str:
    text = text.strip()
    return text if not text or text[-1] in ".!?" else f"{text}."
