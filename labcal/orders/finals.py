"""One final result for each sample, method and compound, among its runs in any batch."""

from collections.abc import Mapping
from datetime import UTC, datetime
from functools import cache, lru_cache
from typing import NamedTuple

from labcal.accounts.models import User
from labcal.accounts.rights import Right, require
from labcal.audit.trail import Refused, acting, storable
from labcal.engine.combined import sums
from labcal.engine.method import Compound
from labcal.engine.peaks import Run
from labcal.engine.quantified import ABOVE_RANGE, NOT_DETECTED, STATUSES
from labcal.engine.reporting.reruns import Candidate, choose
from labcal.engine.results import Result
from labcal.engine.rounding import undetected
from labcal.orders.finding import Held, Progress, progress_of
from labcal.orders.models import Analysis, FinalChoice, Order
from labcal.orders.ordering import require_version
from labcal.presentation import totals
from labcal.presentation.batch import Evaluated
from labcal.presentation.qualifiers import Reported

Choices = Mapping[tuple[str, int, str], FinalChoice]  # by the lab's name for the sample, the method, and the compound


class Measured(NamedTuple):
    """A run, in its batch."""

    held: Held
    batch: Evaluated
    run: Run

    @property
    def key(self) -> str:
        return f"{self.held.batch.number} {self.run.name}"

    @property
    def results(self) -> dict[str, Result]:
        return self.batch.results.get(self.run.name, {})

    def reported(self, compound: str) -> Reported:
        return self.batch.reported(self.results[compound])


class Final(NamedTuple):
    compound: str
    among: list[Measured]
    proposed: Measured
    why: str  # labcal proposes it
    chosen: Measured
    choice: FinalChoice | None  # where an analyst overruled the proposal
    lapsed: FinalChoice | None  # a choice whose run has been voided or left out since
    is_sum: bool = False  # it follows the final results of its parts, so nobody chooses it
    total: Result | None = None  # that sum, where it is not what any one run gives

    @property
    def result(self) -> Result:
        return self.total or self.chosen.results[self.compound]

    @property
    def reported(self) -> Reported:
        return self.chosen.batch.reported(self.result)

    @property
    def as_proposed(self) -> Reported:
        return self.proposed.reported(self.compound)


def measured(progress: Progress) -> list[Measured]:
    """The sample's runs by this method, the earliest first."""
    runs = [
        Measured(held, held.results, run)
        for held in progress.held
        if held.results
        for run in held.runs_of(progress.sample)
    ]
    return sorted(runs, key=lambda each: each.batch.acquired(each.run) or datetime.max.replace(tzinfo=UTC))


@lru_cache(maxsize=32)
def reported_compounds(batch: Evaluated) -> frozenset[str]:
    """Those that a client gets a result for."""
    targets = frozenset(name for name, compound in batch.compounds.items() if compound.role == "target")
    return targets - batch.method.unreported()


def choices_of(order: Order) -> Choices:
    return {(each.sample, each.method_id, each.compound): each for each in order.choices.select_related("user")}


def finals(progress: Progress, choices: Choices) -> list[Final]:
    runs = measured(progress)
    compounds = dict.fromkeys(name for each in runs for name in each.results if name in reported_compounds(each.batch))

    @cache
    def final(compound: str) -> Final:
        among = [each for each in runs if compound in each.results]
        total = among[-1].batch.compounds[compound]
        if sums.applies(total) and compounds.keys() >= set(total.parts):
            return _sum(total, among, [final(part) for part in total.parts])
        return _chosen(compound, among, choices.get((progress.sample.lab_name, progress.method_id, compound)))

    return list(map(final, compounds))


def progress_with(analysis: Analysis) -> Progress:
    every = progress_of([analysis.order])[analysis.order_id]
    return next(each for each in every if (each.sample.pk, each.method_id) == (analysis.sample_id, analysis.method_id))


def choose_finals(user: User, analysis: Analysis, runs: Mapping[str, str], reason: str, *, seen: int) -> int:
    """`runs` gives the `Measured.key` to report for some compounds. Returns how many final results that changed."""
    order, reason = analysis.order, storable(reason).strip()
    with acting(user, reason):
        require(user, Right.SUBMIT, subject=order.subject)
        require_version(order, seen)
        if sum(map(str.isalpha, reason)) < 4:
            raise Refused("Say in words why another run is reported. The client's report prints it.")
        now = {final.compound: final for final in finals(progress_with(analysis), choices_of(order))}
        changed = 0
        for compound, key in runs.items():
            final = now.get(compound)
            wanted = next((each for each in final.among if each.key == key), None) if final else None
            if final is None or wanted is None:
                raise Refused(f"{analysis.sample} has no result for {compound} in {key}.", subject=order.subject)
            if key != final.chosen.key:
                if final.is_sum:
                    raise Refused(
                        f"{compound} is the sum of its parts. Choose the runs of those.", subject=order.subject
                    )
                own = {} if key == final.proposed.key else {"batch": wanted.held.batch, "run": wanted.run.name}
                about = {"sample": analysis.sample.lab_name, "method": analysis.method, "compound": compound}
                FinalChoice.objects.create(order=order, reason=reason, user=user, **about, **own)
                changed += 1
        if not changed:
            raise Refused("These are the final results already, so there is nothing to save.")
        order.version += 1
        order.save()
        return changed


def _chosen(compound: str, among: list[Measured], choice: FinalChoice | None) -> Final:
    best, why = choose([_candidate(place, each, compound) for place, each in enumerate(among)])
    proposed = among[best.column]
    final = Final(compound, among, proposed, why if among[1:] else "The only run.", proposed, None, None)
    if choice is None or not choice.run:
        return final
    chosen = next(
        (each for each in among if (each.held.batch.pk, each.run.name) == (choice.batch_id, choice.run)), None
    )
    return final._replace(chosen=chosen, choice=choice) if chosen else final._replace(lapsed=choice)


def _sum(total: Compound, among: list[Measured], parts: list[Final]) -> Final:
    """It stands under the run of its largest part."""
    own = {each.key: each for each in among}
    largest = max(parts, key=lambda part: (part.chosen.key in own, part.result.final or 0))
    chosen = own.get(largest.chosen.key, among[-1])
    final = Final(total.name, among, chosen, "The sum of the final results of its parts.", chosen, None, None, True)
    as_calculated = all(part.chosen.key == chosen.key and not (part.total or part.reported.change) for part in parts)
    if as_calculated:
        return final
    terms = [totals.Term(part.chosen.batch.method, part.result, part.reported.unit) for part in parts]
    # What the reviewer added to the total itself, in a run that goes into it, stays.
    changes = (own[part.chosen.key].reported(total.name).change for part in parts if part.chosen.key in own)
    added = {letter for change in changes if change for letter in change.qualifiers if letter not in change.calculated}
    whole = totals.Term(chosen.batch.method, chosen.results[total.name], chosen.batch.units[chosen.run.name])
    return final._replace(total=totals.summed(whole, terms, sums.SHARE[total.non_detects], added))


def _candidate(place: int, each: Measured, compound: str) -> Candidate:
    result, method = each.results[compound], each.batch.method
    status = STATUSES.index(result.status)
    if undetected(result, method):
        status = NOT_DETECTED
    elif method.reporting.letter("E") in result.qualifiers:
        status = ABOVE_RANGE
    rejected = method.reporting.letter("R") in result.qualifiers
    return Candidate(place, each.run.dilution, status, rejected, (result.run, compound) in _doubted(each.batch))


@lru_cache(maxsize=8)
def _doubted(batch: Evaluated) -> frozenset[tuple[str, str]]:
    """The runs and compounds of the results that a failed check touches, or that the reviewer gave a qualifier."""
    evaluation = batch.evaluation
    places = {place for finding in evaluation.findings if finding.outcome == "fail" for place in finding.touches}
    touched = {(evaluation.results[place].run, evaluation.results[place].compound) for place in places}
    added = {(each.run, each.compound) for each in batch.changes if set(each.qualifiers) - set(each.calculated)}
    return frozenset(touched | added)
