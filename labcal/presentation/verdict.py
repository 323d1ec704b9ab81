"""A batch's verdict and its counts in words, for its page and for the first page of its reports."""

from collections import Counter, defaultdict
from functools import lru_cache
from typing import NamedTuple

from labcal.engine.findings import Verdict
from labcal.engine.phrases import counted, listed
from labcal.engine.presets import loading
from labcal.presentation.batch import Evaluated
from labcal.presentation.qualifiers import usable
from labcal.presentation.tones import Tone, state_name, tone_of

OF_THE_CALIBRATION = ("ical.", "icv.", "tune.")
_OUTCOMES = {"pass": "passed", "fail": "failed", "not_evaluated": "not evaluated"}


class Summary(NamedTuple):
    verdict: str  # such as "QC failed"
    caution: str  # what must follow that word, if anything
    meaning: str  # what follows from it for this batch
    tone: Tone
    criteria: str  # empty where the method sets no limits
    samples: str  # empty where there are none
    checks: dict[str, str]  # such as "3 failed", by outcome
    scope: str
    findings: str

    @property
    def checks_in_words(self) -> str:
        return ", ".join([*self.checks.values(), self.scope])


class _Samples(NamedTuple):
    """Field samples and their target compounds. A compound that was run twice counts once, by its better result."""

    names: list[str]
    results: int
    unusable: Counter[str]  # by sample
    flagged: Counter[str]
    lost: list[str]  # those without one usable result


@lru_cache(maxsize=32)
def summary(batch: Evaluated) -> Summary:
    evaluation, samples, criteria = batch.evaluation, _samples(batch), _criteria(batch)
    outcomes: Counter[str] = Counter(evaluation.checks[place].outcome for place in batch.troubles)
    outcomes["pass"] = len(evaluation.checks) - len(batch.troubles)
    checks = {key: f"{outcomes[key]:,} {word}" for key, word in _OUTCOMES.items() if outcomes[key] or key == "pass"}
    compounds = len(batch.compounds) - len(batch.standards)
    unchecked = evaluation.verdict == "accepted" and not criteria
    return Summary(
        state_name(evaluation.verdict),
        ", but hardly checked" * unchecked,
        "the method sets no limits" if unchecked else _meaning(batch, evaluation.verdict, samples),
        "warn" if unchecked else tone_of(evaluation.verdict),
        criteria,
        _in_words(samples),
        checks,
        f"over {counted(compounds, 'compound')} in {counted(len(batch.injections), 'run')}",
        f"{counted(len(evaluation.findings), 'finding')}, {counted(len(evaluation.questions), 'question')} and "
        f"{counted(len(batch.manual), 'manual integration')}".capitalize(),
    )


def _criteria(batch: Evaluated) -> str:
    """So that "accepted" is never read without knowing by what."""
    method = batch.method
    own = method.limits.given() or any(compound.limits.given() for compound in method.compound)
    if method.criteria == "none":
        return "The method's own limits" if own else ""
    preset = loading.preset_of(method)
    return (preset.title or preset.name) + (", with the method's own limits" if own else "")


def _samples(batch: Evaluated) -> _Samples:
    plain = {batch.method.reporting.letter(usual) for usual in ("U", "D", "M")}
    best: dict[str, dict[str, int]] = defaultdict(dict)  # 0 is usable as it is, 1 flagged, 2 unusable
    for run, results in batch.results.items():
        if batch.is_sample(run):
            of_sample = best[(batch.runs[run].sample or run) if run in batch.runs else run]
            for name, result in results.items():
                if name in batch.targets:
                    state = int(not plain.issuperset(result.qualifiers)) if usable(batch.method, result) else 2
                    of_sample[name] = min(state, of_sample.get(name, 2))
    unusable, flagged = (
        Counter(sample for sample, states in best.items() for state in states.values() if state == wanted)
        for wanted in (2, 1)
    )
    lost = [sample for sample, count in unusable.items() if count == len(best[sample])]
    return _Samples(list(best), sum(map(len, best.values())), unusable, flagged, lost)


def _in_words(samples: _Samples) -> str:
    if not samples.names:
        return ""
    unusable, flagged = (f"{each.total():,}" if each else "none" for each in (samples.unusable, samples.flagged))
    results = f"{samples.results:,} target result{'s' * (samples.results != 1)}"
    return f"{len(samples.names):,}, with {results}: {unusable} unusable, {flagged} flagged"


def _meaning(batch: Evaluated, verdict: Verdict, samples: _Samples) -> str:
    def of(names: list[str], what: str) -> str:
        return f"{len(names)} of {counted(len(samples.names), 'sample')} {what}: {listed(names, most=6)}"

    if verdict == "incomplete":
        return "required QC is absent, or a check lacks its data"
    if verdict == "accepted":
        return "the findings only advise" if batch.evaluation.findings else "no check failed"
    if verdict == "qualified":
        return "a failed check flags some results"
    failed = (batch.evaluation.checks[place] for place in batch.troubles)
    if any((c.outcome, c.consequence) == ("fail", "reject") and c.id.startswith(OF_THE_CALIBRATION) for c in failed):
        return "the calibration failed"
    partly = [name for name in samples.unusable if name not in samples.lost]
    if samples.lost:
        return of(samples.lost, "cannot be reported") + (f", and {len(partly)} more only in part" if partly else "")
    return of(partly, "can be reported only in part") if partly else "a check that the batch must pass has failed"
