"""An evaluation with its inputs, indexed for the look-ups that every table and figure makes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, tzinfo
from functools import cached_property

from labcal.engine import rounding
from labcal.engine.batch.export_units import in_unit_of
from labcal.engine.batch.names import match_names
from labcal.engine.batch.sequence import addition_parents, lab_zone
from labcal.engine.checks.unjudged import NO_LIMIT
from labcal.engine.context import Context
from labcal.engine.evaluation import Evaluation
from labcal.engine.findings import Check, Finding, Question
from labcal.engine.method import Compound, Method
from labcal.engine.peaks import Peak, PeakTable, Run
from labcal.engine.reporting.reportable import basis_of
from labcal.engine.results import Curve, Result
from labcal.presentation import qualifiers
from labcal.presentation.qualifiers import Reported, Requalified
from labcal.presentation.table import Cell, Ref
from labcal.presentation.text import NOTHING, moment
from labcal.presentation.tones import Tone

_CONSEQUENCE_TONES: dict[str, Tone] = {"reject": "fail", "qualify": "warn", "advise": "info"}
_WORST_FIRST: tuple[Tone, ...] = ("fail", "warn", "info", "muted", "pass", "plain")


def tone(judged: Check | Finding) -> Tone:
    """A failure's tone tells its consequence: ✕ rejects, ▲ qualifies, ● advises."""
    if judged.outcome == "pass":
        return "plain"
    return _CONSEQUENCE_TONES[judged.consequence] if judged.outcome == "fail" else "muted"


def severity(of: Tone) -> int:
    """Sorts the worst first."""
    return _WORST_FIRST.index(of)


def worst(tones: Iterable[Tone]) -> Tone:
    return min(tones, key=severity, default="plain")


def run_of(check: Check) -> str | None:
    """A run of another batch may share its name with one of this batch, so it is never called by that name alone."""
    return f"{check.run} of {check.batch}" if check.batch else check.run


def compound_cell(name: str, of: Tone = "plain") -> Cell:
    return Cell(name, of, Ref("compound", name))


@dataclass(frozen=True, eq=False)
class Evaluated:
    method: Method
    peaks: PeakTable
    context: Context
    evaluation: Evaluation  # its results carry the reviewer's qualifiers
    changes: tuple[Requalified, ...] = ()
    unchanged: "Evaluated | None" = None  # as labcal calculated it, where there are `changes`

    def requalified(self, changes: tuple[Requalified, ...]) -> "Evaluated":
        """The same batch with a reviewer's qualifiers."""
        own = self.calculated
        if not changes:
            return own
        evaluation = qualifiers.with_changes(own.method, own.evaluation, changes)
        return Evaluated(own.method, own.peaks, own.context, evaluation, changes, own)

    @property
    def calculated(self) -> "Evaluated":
        return self.unchanged or self

    def reported(self, result: Result) -> Reported:
        """The value, rounding and qualifiers of one of `results`, for every page, PDF and file."""
        return qualifiers.reported(self.method, result, self.units[result.run], self.change_to(result))

    def change_to(self, result: Result) -> Requalified | None:
        return self._changes.get((result.run, result.compound))

    @cached_property
    def compounds(self) -> dict[str, Compound]:
        return {compound.name: compound for compound in self.method.compound}

    @cached_property
    def targets(self) -> set[str]:
        """The compounds that a client gets. A second column and an Aroclor's peaks only go into another's result."""
        return {name for name, each in self.compounds.items() if each.role == "target"} - self.method.unreported()

    @cached_property
    def standards(self) -> list[str]:
        """The internal standards."""
        return [name for name, compound in self.compounds.items() if compound.role == "internal_standard"]

    @cached_property
    def runs(self) -> dict[str, Run]:
        return {run.name: run for run in self.evaluation.runs}

    @cached_property
    def injections(self) -> list[Run]:
        """The runs without those that only stand for the sample of a standard addition."""
        injected = {run.name for run in self.peaks.runs}
        return [run for run in self.evaluation.runs if run.name in injected]

    @cached_property
    def curves(self) -> dict[str, Curve]:
        """The calibrations. Series of standard additions are not among them."""
        return {curve.compound: curve for curve in self.evaluation.curves if curve.series is None}

    @cached_property
    def results(self) -> dict[str, dict[str, Result]]:
        """By run, then by compound."""
        found: dict[str, dict[str, Result]] = defaultdict(dict)
        for result in self.evaluation.results:
            found[result.run][result.compound] = result
        return dict(found)

    @cached_property
    def units(self) -> dict[str, str]:
        """The unit of each run's results. A soil's may be µg/kg dry where the CCV beside it is in µg/L."""
        runs = (*addition_parents(self.evaluation.runs), *self.evaluation.runs)
        return {run.name: basis_of(self.method, run, self.context.revision).unit for run in runs}

    @cached_property
    def reporting_unit(self) -> str:
        """That of the field samples, or each of theirs."""
        units = {unit for name, unit in self.units.items() if self.is_sample(name)}
        return " or ".join(sorted(units)) if units else self.method.unit

    def is_sample(self, run: str) -> bool:
        """The result of a standard addition stands under its sample's name, which need not be that of a run."""
        return run not in self.runs or self.runs[run].type == "sample"

    @cached_property
    def places(self) -> dict[str, dict[tuple[str | None, str | None], int]]:
        """Where each check is in the evaluation: by its id, then by compound and run. A failure hides a pass."""
        places: dict[str, dict[tuple[str | None, str | None], int]] = defaultdict(dict)
        for place, check in enumerate(self.evaluation.checks):
            key = (check.compound, run_of(check))
            if check.outcome == "fail" or key not in places[check.id]:
                places[check.id][key] = place
        return dict(places)

    @cached_property
    def troubles(self) -> list[int]:
        """The places of the checks that did not pass."""
        return [place for place, check in enumerate(self.evaluation.checks) if check.outcome != "pass"]

    @cached_property
    def calibration_faults(self) -> dict[str, list[Check]]:
        faults = defaultdict(list)
        for check in (self.evaluation.checks[place] for place in self.troubles):
            if check.compound and check.id.startswith("ical."):
                faults[check.compound].append(check)
        return dict(faults)

    @cached_property
    def manual(self) -> list[tuple[str, str]]:
        """The run and compound of each manual integration, in sequence order."""
        if not any(peak.manual for peak in self.peaks.peaks):
            return []
        places = ((run, compound) for run in self.runs for compound in self.compounds)
        return [place for place in places if (peak := self.peak(*place)) and peak.manual]

    def excluded(self, compound: str, run: str) -> bool:
        return any(exclusion.run == run for exclusion in self.compounds[compound].exclude)

    def finding(self, key: str | None) -> Finding | None:
        return next((finding for finding in self.evaluation.findings if finding.key == key), None)

    def question(self, key: str | None) -> Question | None:
        return next((question for question in self.evaluation.questions if question.key == key), None)

    def curve_tone(self, curve: Curve) -> Tone:
        if curve.coefficients is None:
            return "fail"
        return "plain" if curve.series else worst(map(tone, self.calibration_faults.get(curve.compound, ())))

    def check(self, check_id: str, compound: str | None, run: str | None = None) -> Check | None:
        place = self._place(check_id, compound, run)
        return None if place is None else self.evaluation.checks[place]

    def judged(
        self, check_id: str, compound: str | None, run: str | None = None, otherwise: Cell | None = None
    ) -> Cell:
        """The cell of a check's value, or `otherwise` where there is no such check."""
        place = self._place(check_id, compound, run)
        return (otherwise or Cell(NOTHING)) if place is None else self.check_cell(place)

    def check_cell(self, place: int, *, unit: bool = False) -> Cell:
        check = self.evaluation.checks[place]
        lacking = "absent" if check.id.startswith("required.") else "not evaluated"
        lacking = (
            "not judged" if check.limit == NO_LIMIT.text else "diluted out" if check.note == "diluted out" else lacking
        )
        bare = {"pass": "passes", "fail": "fails", "not_evaluated": lacking}[check.outcome]
        text = rounding.check_value(check, unit=unit)
        if text and check.outcome == "not_evaluated":
            text = f"{text} ({bare})"
        hint = ". ".join(filter(None, (check.limit and f"Limit: {check.limit}", check.note)))
        return Cell(text or bare, tone(check), Ref("check", number=place), hint)

    def peak(self, run: str, compound: str) -> Peak | None:
        return self._peaks.get((run, compound))

    def by_height(self, compound: str) -> bool:
        return (self.compounds[compound].response or self.method.response) == "height"

    def response(self, run: str, compound: str) -> float | None:
        peak = self.peak(run, compound)
        return ((peak.height if self.by_height(compound) else peak.area) or None) if peak else None

    def acquired(self, run: Run) -> datetime | None:
        """In the lab's zone."""
        if run.acquired is None:
            return None
        return run.acquired.astimezone(self._zone) if run.acquired.tzinfo else run.acquired.replace(tzinfo=self._zone)

    def when(self, run: Run) -> str:
        return moment(self.acquired(run))

    def _place(self, check_id: str, compound: str | None, run: str | None) -> int | None:
        if run and check_id.startswith("ical."):
            return self._of_standards.get((check_id, compound, run))
        return self.places.get(check_id, {}).get((compound, run))

    @cached_property
    def _of_standards(self) -> dict[tuple[str, str | None, str | None], int]:
        """A curve names its standards plainly, whichever batch they were run in."""
        checks = self.evaluation.checks
        return {
            (check_id, compound, checks[place].run): place
            for check_id, places in self.places.items()
            if check_id.startswith("ical.")
            for (compound, _), place in places.items()
        }

    @cached_property
    def _changes(self) -> dict[tuple[str, str], Requalified]:
        return {(change.run, change.compound): change for change in self.changes}

    @cached_property
    def _zone(self) -> tzinfo:
        return lab_zone(self.context.time_zone or self.method.time_zone, self.peaks.runs)

    @cached_property
    def _peaks(self) -> dict[tuple[str, str], Peak]:
        rows = match_names(self.method.compound, {peak.compound for peak in self.peaks.peaks}, self.context.revision)
        names = {exported: self.method.compound[row].name for exported, row in rows.items()}
        table = in_unit_of(self.method, self.peaks) if self.context.revision >= 2 else self.peaks
        return {(peak.run, names[peak.compound]): peak for peak in table.peaks if peak.compound in names}
